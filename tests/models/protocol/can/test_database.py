import struct

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, STATUS
from cabsig.models.protocol.can.contents import flatten
from cabsig.models.protocol.can.database import database, decode, definition, encode, field_bits

# BLOK's own notation: byte.bit, bytes from 1, most significant part first; a bare number is a byte.
CENTRAL = {
    "brake_valve_ready": "1.6",
    "no_traction": "1.5",
    "permitted_kmh": "4.7 2",
    "target_kmh": "4.6 3",
    "brake_valve_released": "6.5",
    "aspect": "6.3-0",
}
ODOMETER = {"reverse": "2.7", "kmh": "2.0 3", "metres": "6 4 5"}
BLOK = {
    0x08F: {
        "aspect": "2.7-4",
        "straight": "2.3",
        "diverging": "2.2",
        "target_kmh": "2.1 8",
        "permitted_kmh": "2.0 3",
        "alsen_sg": "4.7-4",
        "alsen_kk": "4.3-0",
        "alsn_transmitter": "5.7-6",
        "alsn_carrier": "5.5-4",
        "alsn_active": "5.3",
        "alsen_active": "5.2",
        "alsn_code": "5.1-0",
        "block_length": "6.4-0 7",
    },
    0x050: CENTRAL,
    0x058: CENTRAL,
    0x0C4: ODOMETER,
    0x0D4: ODOMETER,
}


def places(notation):
    """Least significant first."""
    found = []
    for part in notation.split():
        byte, _, bits = part.partition(".")
        ends = [int(end) for end in (bits or "7-0").split("-")]
        found += [8 * (int(byte) - 1) + bit for bit in range(ends[0], ends[-1] - 1, -1)]
    return tuple(reversed(found))


@pytest.mark.parametrize("identifier", BLOK)
def test_every_bit_lies_where_blok_has_it(identifier):
    frame, fields = database().get_message_by_frame_id(identifier).name, BLOK[identifier]
    assert field_bits(frame) == {name: places(notation) for name, notation in fields.items()}
    for name, notation in fields.items():
        for weight, place in enumerate(places(notation)):
            values = dict.fromkeys(fields, 0) | {name: 1 << weight}
            data = (1 << place).to_bytes(8, "little")
            assert encode(frame, values) == data
            assert decode(frame, data) == values


@pytest.mark.parametrize(("north", "east"), [(84_550_000, 60_782_500), (-59_000_000, -314_159_265)])
@pytest.mark.parametrize("invalid", [0, 1])
def test_position_is_in_hundred_millionths_of_a_radian(north, east, invalid):
    data = struct.pack("<iI", north, east % 2**31 | invalid << 31)
    fix = {"latitude": north * 1e-8, "longitude": east * 1e-8, "invalid": invalid}
    assert definition("Position").frame_id == 0x213
    assert encode("Position", fix) == data
    assert decode("Position", data) == pytest.approx(fix, abs=1e-12)


def test_the_companion_is_the_packed_report_and_five_bits_of_status():
    for place in range(REPORT.width):
        expected = flatten(REPORT, REPORT.unpack([1 << place])[0])
        fields = decode("ReceiverCompanion", (1 << place).to_bytes(8, "little"))
        assert {name: fields[name] for name in expected} == expected
    rest = set(field_bits("ReceiverCompanion")) - set(expected)
    assert rest == {"self_test_passed", "host_fed", "rb", "rbs", "handle_fault"}


def test_diagnostics_carry_all_the_status():
    assert set(STATUS.fields) < set(field_bits("ReceiverDiagnostics"))


def test_all_frames_are_standard_full_and_explained():
    for frame in database().messages:
        assert (frame.length, frame.is_extended_frame, bool(frame.comment)) == (8, False, True)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: encode("OdometerA", {"reverse": 0, "kmh": 512, "metres": 0}), "kmh = 512"),
        (lambda: encode("OdometerA", {"reverse": 0, "kmh": 0, "metres": -1}), "metres = -1"),
        (lambda: encode("OdometerA", {"reverse": 0, "kmh": 0}), "needs a value for metres"),
        (lambda: decode("OdometerA", bytes(7)), "8 bytes, not 7"),
        (lambda: decode("Odometer", bytes(8)), "no CAN frame named"),
    ],
)
def test_mistakes_are_named(call, complaint):
    with pytest.raises(CabsigError, match=complaint):
        call()
