"""The operator's desk: the supervisor's modes and events, and the view of the crest."""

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
    t: float
    kind: str
    text: str
    alarm: bool = False


class CrestView(NamedTuple):
    """How many of a train's wagons the operator sees `uncoupled`, and `gone` past both sensors."""

    uncoupled: int
    gone: int
