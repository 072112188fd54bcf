"""The yard's messages as CAN frames, laid out by its DBC file, and the times that they keep to.

A stamp counts a node's ticks since its reset. A command bears the node's time too, as the
supervisor reckons it, so that the node can tell its age without trusting the bus.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.can.database import YARD_DBC, database
from cabsig.models.protocol.can.frame import ID_BITS
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.protocol.yard.interface import LEFT, NODE_POINTS, RIGHT
from cabsig.models.protocol.yard.messages import (
    CircuitsReport,
    CutReport,
    PointCommand,
    PointsReport,
    PointState,
    Report,
)

# A report is sent at any change, and at least this often.
HEARTBEAT_TICKS = 100
# A report that a bus has not taken by then is withdrawn, and made afresh.
GIVE_UP_TICKS = 10
# The supervisor repeats each node's command at least this often.
COMMAND_TICKS = 20
# A command lapses this long after its stamp. Its bus then counts as silent.
LAPSE_TICKS = 30
# A command stamped further ahead of the node's time is refused.
EARLY_TICKS = 10


class FrameKind:
    """The frames that differ only in their node, and so in their identifier."""

    def __init__(self, name: str) -> None:
        frames = [frame for frame in database(YARD_DBC).messages if frame.name.startswith(name)]
        self.name = name
        self.identifiers: tuple[int, ...] = tuple(frame.frame_id for frame in frames)
        self.starts: dict[str, int] = {field.name: field.start for field in frames[0].signals}
        self.widths: dict[str, int] = {field.name: field.length for field in frames[0].signals}
        self._places = [(f, self.starts[f], (1 << self.widths[f]) - 1) for f in self.starts]
        self.spare: int = ~sum(mask << start for _, start, mask in self._places)

    def pack(self, **fields: Any) -> Any:
        """Data with these fields and zeros elsewhere, from numbers or from Amaranth values."""
        data = 0
        for name, value in fields.items():
            data |= value << self.starts[name]
        return data

    def unpack(self, data: int) -> dict[str, int]:
        return {name: data >> start & mask for name, start, mask in self._places}

    def seal(self, node: int, stamp: int, fields: Mapping[str, int]) -> tuple[int, int]:
        """The identifier and data of a whole frame."""
        if not 0 <= node < len(self.identifiers):
            raise CabsigError(f"there is no {self.name} frame for node {node}")
        data = stamp % STAMP_MODULUS << self.starts["stamp"]
        for name, value in fields.items():
            if value >> self.widths[name]:
                raise CabsigError(f"{self.name}: {name} = {value} is out of range")
            data |= value << self.starts[name]
        identifier = self.identifiers[node]
        return identifier, data | frame_code(identifier, data) << CODED_BITS


COMMAND_FRAME = FrameKind("Command")
CUT_FRAME = FrameKind("Cut")
CIRCUITS_FRAME = FrameKind("Circuits")
POINTS_FRAME = FrameKind("Points")
# In the order in which a node sends them.
REPORT_FRAMES = (CUT_FRAME, CIRCUITS_FRAME, POINTS_FRAME)

MOST_NODES = len(COMMAND_FRAME.identifiers)
STAMP_MODULUS = 1 << COMMAND_FRAME.widths["stamp"]
CUT_NUMBERS = 1 << CUT_FRAME.widths["number"]
# In every frame the code comes last. It covers the identifier, and then the data before it.
CODED_BITS = COMMAND_FRAME.starts["code"]

_SENDERS = {
    identifier: (kind, node)
    for kind in (COMMAND_FRAME, *REPORT_FRAMES)
    for node, identifier in enumerate(kind.identifiers)
}


def _code(content: int) -> int:
    return safety_code(content, ID_BITS + CODED_BITS)


def _shares(first_bit: int) -> list[int]:
    """A CRC is linear: what each value of twelve bits of the data adds to the code."""
    shares = [0]
    for bit in range(first_bit, first_bit + 12):
        share = _code(1 << ID_BITS + bit) ^ _code(0)
        shares += [lower ^ share for lower in shares]
    return shares


_CODE_OF_NO_DATA = {identifier: _code(identifier) for identifier in _SENDERS}
_FIRST, _SECOND, _THIRD, _FOURTH = (_shares(bit) for bit in range(0, CODED_BITS, 12))


def frame_code(identifier: int, data: int) -> int:
    """The safety code that one of the yard's frames should bear."""
    return (
        _CODE_OF_NO_DATA[identifier]
        ^ _FIRST[data & 0xFFF]
        ^ _SECOND[data >> 12 & 0xFFF]
        ^ _THIRD[data >> 24 & 0xFFF]
        ^ _FOURTH[data >> 36 & 0xFFF]
    )


def ticks_between(earlier: int, later: int) -> int:
    """From one stamp to another the shorter way round: negative if `later` is the older."""
    return (later - earlier + STAMP_MODULUS // 2) % STAMP_MODULUS - STAMP_MODULUS // 2


def encode_command(command: PointCommand) -> tuple[int, int]:
    """The identifier and data. Points left out get no command, and the stamp wraps round."""
    return COMMAND_FRAME.seal(command.node, command.stamp, _sides(tuple(command.points)))


def decode_command(identifier: int, data: int) -> PointCommand | None:
    """None for any other frame, for one whose code is wrong, and for one with a spare bit set."""
    kind, node = _SENDERS.get(identifier, (None, 0))
    if kind is not COMMAND_FRAME or data >> CODED_BITS != frame_code(identifier, data):
        return None
    if data & COMMAND_FRAME.spare:
        return None
    fields = COMMAND_FRAME.unpack(data)
    return PointCommand(node, fields["stamp"], _ways(fields["left"], fields["right"]))


def encode_report(report: Report) -> tuple[int, int]:
    if isinstance(report, CutReport):
        fields = report._asdict()
        return CUT_FRAME.seal(0, fields.pop("stamp"), fields)
    if isinstance(report, CircuitsReport):
        faulty = 0 if report.faulty is None else report.faulty + 1
        fields = {"free": report.free, "faulty": faulty, "hears": report.hears}
        return CIRCUITS_FRAME.seal(report.node, report.stamp, fields)
    flags = {
        name: sum(getattr(point, name) << n for n, point in enumerate(report.points))
        for name in PointState._fields
        if name != "position"
    }
    sides = _sides(tuple(point.position for point in report.points))
    return POINTS_FRAME.seal(report.node, report.stamp, {**flags, **sides})


def decode_report(identifier: int, data: int) -> Report | None:
    """None for any other frame, and for one whose code is wrong."""
    kind, node = _SENDERS.get(identifier, (COMMAND_FRAME, 0))
    if kind is COMMAND_FRAME or data >> CODED_BITS != frame_code(identifier, data):
        return None
    f = kind.unpack(data)
    if kind is CIRCUITS_FRAME:
        faulty = f["faulty"] - 1 if f["faulty"] else None
        return CircuitsReport(node, f["stamp"], f["free"], faulty, f["hears"])
    if kind is POINTS_FRAME:
        ways = _ways(f["left"], f["right"])
        points = _points(ways, f["sound"], f["moving"], f["returned"], f["tripped"])
        return PointsReport(node, f["stamp"], points)
    sound, ended, implausible = bool(f["sound"]), bool(f["ended"]), bool(f["implausible"])
    return CutReport(
        f["stamp"], f["number"], sound, ended, implausible, f["wagons"], f["axles"], f["shut_out"]
    )


@lru_cache(maxsize=1024)
def _sides(ways: tuple[int, ...]) -> Mapping[str, int]:
    if len(ways) > NODE_POINTS or not set(ways) <= {0, LEFT, RIGHT}:
        raise CabsigError(f"a node has up to {NODE_POINTS} points, left, right or neither: {ways}")
    return {
        name: sum(1 << n for n, way in enumerate(ways) if way == side)
        for name, side in (("left", LEFT), ("right", RIGHT))
    }


@lru_cache(maxsize=1024)
def _ways(left: int, right: int) -> tuple[int, ...]:
    """Both sides at once mean neither."""
    left, right = left & ~right, right & ~left
    return tuple(LEFT * (left >> n & 1) | RIGHT * (right >> n & 1) for n in range(NODE_POINTS))


@lru_cache(maxsize=4096)
def _points(ways: tuple[int, ...], *masks: int) -> tuple[PointState, ...]:
    flags = ([bool(mask >> n & 1) for mask in masks] for n in range(NODE_POINTS))
    return tuple(
        PointState(sound, way, *rest) for way, (sound, *rest) in zip(ways, flags, strict=True)
    )
