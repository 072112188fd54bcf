"""What a yard's supervisor exchanges with its nodes and operator. `stamp` counts a node's ticks."""

from dataclasses import dataclass
from typing import NamedTuple

MODES = ("manual", "route", "programme")
SUPERVISOR_EVENTS = (
    *("cut", "catch-up", "short-cut", "long-cut", "count", "counter-lane", "misrouted"),
    *("point-returned", "point-fault", "too-late", "circuit-fault", "occupation", "stalled"),
    *("node-silent", "node-back", "bus-dead", "bus-back", "relaying", "bad-frame"),
    *("computer", "readmitted", "no-pair", "operator"),
)


@dataclass(frozen=True, kw_only=True)
class YardEvent:
    """An entry in the supervisor's event log. `kind` is one of `SUPERVISOR_EVENTS`."""

    t: float
    kind: str
    text: str
    alarm: bool = False


class CrestView(NamedTuple):
    """How many of a train's wagons the operator sees `uncoupled`, and `gone` past both sensors."""

    uncoupled: int
    gone: int


class BusFrame(NamedTuple):
    """A frame of eight bytes; the first is the lowest of `data`. `bus` is 0 or 1."""

    bus: int
    identifier: int
    data: int


class CutReport(NamedTuple):
    """The crest counter's report. `number` goes up by one, modulo 256, with each cut that begins.

    `shut_out` has a bit for each of the counter's lanes that has no vote.
    """

    stamp: int
    number: int
    sound: bool
    ended: bool
    implausible: bool
    wagons: int
    axles: int
    shut_out: int


class CircuitsReport(NamedTuple):
    """A node's track circuits: `free` has a bit for each, and `faulty` is the lowest with a fault.

    `hears` has a bit for each bus on which the node hears the supervisor. With one bit alone, that
    half of the node is relaying for the other.
    """

    node: int
    stamp: int
    free: int
    faulty: int | None
    hears: int


class PointState(NamedTuple):
    sound: bool
    position: int
    moving: bool
    returned: bool
    tripped: bool


class PointsReport(NamedTuple):
    node: int
    stamp: int
    points: tuple[PointState, ...]


class PointCommand(NamedTuple):
    """Where each of a node's points should lie: LEFT, RIGHT or zero. It lapses unless repeated."""

    node: int
    stamp: int
    points: tuple[int, ...]


Report = CutReport | CircuitsReport | PointsReport
