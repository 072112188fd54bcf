import random
from itertools import combinations

import cantools
import pytest
from crccheck.crc import Crc, Crc16Dnp

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.can.database import YARD_DBC, dbc_text
from cabsig.models.protocol.yard import frames
from cabsig.models.protocol.yard.frames import (
    decode_command,
    decode_report,
    encode_command,
    encode_report,
)
from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.protocol.yard.messages import (
    CircuitsReport,
    CutReport,
    PointCommand,
    PointsReport,
    PointState,
)
from cabsig.models.railway.yard_plan import MOST_TRACKS, build_plan

DBC = cantools.database.load_string(dbc_text(YARD_DBC), strict=True)
UNSOUND = PointState(False, 0, False, False, False)
POINTS = (
    PointState(True, LEFT, False, True, False),
    PointState(True, RIGHT, False, False, True),
    PointState(True, 0, True, False, False),
    *[UNSOUND] * 3,
)
CUT = {"number": 201, "sound": 1, "ended": 0, "implausible": 1, "wagons": 45, "axles": 300}
EXAMPLES = [
    (
        PointCommand(10, 77, (LEFT, 0, RIGHT, RIGHT, 0, LEFT)),
        "Command10",
        {"left": 33, "right": 12},
    ),
    (CutReport(stamp=4095, shut_out=4, **CUT), "Cut0", CUT | {"shut_out": 4}),
    (CircuitsReport(3, 1, 1 << 28, 0, 2), "Circuits3", {"free": 1 << 28, "faulty": 1, "hears": 2}),
    (CircuitsReport(0, 0, 5, None, 3), "Circuits0", {"free": 5, "faulty": 0, "hears": 3}),
    (
        PointsReport(1, 2048, POINTS),
        "Points1",
        {"sound": 7, "left": 1, "right": 2, "moving": 4, "returned": 1, "tripped": 2},
    ),
]


def encode(message):
    return (encode_command if isinstance(message, PointCommand) else encode_report)(message)


def decode(identifier, data):
    return decode_command(identifier, data) or decode_report(identifier, data)


def independent_code(identifier, data):
    """That CRC takes whole bytes, so five zeros come first, and end in the start value."""
    start = 0xFFFF
    for _ in range(5):
        start = (start ^ (1 << 16 | Crc16Dnp.poly())) >> 1 if start & 1 else start >> 1
    coded = (identifier << 5).to_bytes(2, "little") + data.to_bytes(8, "little")[:6]
    return Crc(16, Crc16Dnp.poly(), start, reflect_input=True).calc(coded)


@pytest.mark.parametrize(("message", "name", "fields"), EXAMPLES)
def test_cantools_reads_what_was_meant(message, name, fields):
    identifier, data = encode(message)
    assert DBC.get_message_by_frame_id(identifier).name == name
    whole = fields | {"stamp": message.stamp, "code": independent_code(identifier, data)}
    assert DBC.decode_message(identifier, data.to_bytes(8, "little")) == whole
    assert decode(identifier, int.from_bytes(DBC.encode_message(name, whole), "little")) == message


def test_the_code_equals_an_independent_crc_for_every_identifier():
    rng = random.Random(1)
    for frame in DBC.messages * 10:
        data = rng.getrandbits(64)
        assert frames.frame_code(frame.frame_id, data) == independent_code(frame.frame_id, data)


def test_every_node_of_the_largest_yard_has_frames_of_one_layout():
    assert DBC.version == "1"
    assert build_plan(MOST_TRACKS).nodes == frames.MOST_NODES
    for kind in (frames.COMMAND_FRAME, *frames.REPORT_FRAMES):
        assert len(kind.identifiers) == (1 if kind is frames.CUT_FRAME else frames.MOST_NODES)
        for node, identifier in enumerate(kind.identifiers):
            frame = DBC.get_message_by_name(f"{kind.name}{node}")
            assert (frame.frame_id, frame.length) == (identifier, 8)
            places = {s.name: (s.start, s.length, s.byte_order) for s in frame.signals}
            assert places == {
                f: (at, kind.widths[f], "little_endian") for f, at in kind.starts.items()
            }
            assert (places["stamp"][:2], places["code"][:2]) == ((36, 12), (48, 16))


@pytest.mark.parametrize("message", [example[0] for example in EXAMPLES])
def test_wrong_bits_and_wrong_identifiers_are_refused(message):
    identifier, data = encode(message)
    assert not any(decode(identifier, data ^ 1 << bit) for bit in range(64))
    assert not any(
        decode(identifier, data ^ 1 << a ^ 1 << b) for a, b in combinations(range(64), 2)
    )
    assert [other for other in range(2048) if decode(other, data)] == [identifier]


def test_five_wrong_bits_always_show():
    """The code is linear, so two sets of wrong bits with one effect make an unseen error."""
    units = [(1 << bit, 0) for bit in range(11)] + [(0, 1 << bit) for bit in range(48)]
    effects = [independent_code(*unit) ^ independent_code(0, 0) for unit in units]
    effects += [1 << bit for bit in range(16)]
    up_to_two = [0, *effects, *(a ^ b for a, b in combinations(effects, 2))]
    assert len(set(up_to_two)) == len(up_to_two)
    assert set(up_to_two).isdisjoint(a ^ b ^ c for a, b, c in combinations(effects, 3))


def test_no_frame_of_all_zeros_or_all_ones_is_valid():
    assert not any(
        decode(frame.frame_id, data) for frame in DBC.messages for data in (0, 2**64 - 1)
    )


def test_a_command_is_no_report_and_a_report_no_command():
    assert decode_report(*encode(EXAMPLES[0][0])) is None
    assert decode_command(*encode(EXAMPLES[1][0])) is None


def test_both_sides_at_once_mean_neither():
    frame = frames.COMMAND_FRAME.seal(0, 0, {"left": 0b11, "right": 0b01})
    assert decode_command(*frame).points == (0, LEFT, 0, 0, 0, 0)


def test_stamps_wrap_round():
    assert decode_command(*encode_command(PointCommand(0, 4100, ()))).stamp == 4
    assert (frames.ticks_between(4090, 4), frames.ticks_between(4, 4090)) == (10, -10)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (PointCommand(11, 0, ()), "no Command frame for node 11"),
        (PointCommand(-1, 0, ()), "no Command frame for node -1"),
        (PointCommand(0, 0, (3,)), "left, right or neither"),
        (PointCommand(0, 0, (0,) * 7), "up to 6 points"),
        (CircuitsReport(0, 0, 1 << 29, None, 0), "free = 536870912 is out of range"),
        (CircuitsReport(0, 0, 0, None, -1), "hears = -1 is out of range"),
    ],
)
def test_what_does_not_fit_is_named(message, cause):
    with pytest.raises(CabsigError, match=cause):
        encode(message)
