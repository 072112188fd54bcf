"""What the supervisor's desk offers and shows: its modes and its events."""

from dataclasses import dataclass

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
