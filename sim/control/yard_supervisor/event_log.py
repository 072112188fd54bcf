"""A supervisor computer's event log. No entry reaches the record until it has been voted."""

from typing import NamedTuple

from cabsig.models.protocol.yard.messages import SUPERVISOR_EVENTS

_NEWS = {"cut", "short-cut", "operator", "node-back", "bus-back", "relaying", "readmitted"}
ALARMS = frozenset(SUPERVISOR_EVENTS) - _NEWS


class Notice(NamedTuple):
    kind: str
    text: str


class CountedCut(NamedTuple):
    """A cut as the crest counter gave it at its end."""

    wagons: int
    axles: int
    implausible: bool


class WagonVerdict(NamedTuple):
    """Where a wagon went, or None if that is not sure. Wagons are numbered over all trains."""

    wagon: int
    track: int | None
    remark: str


Entry = Notice | CountedCut | WagonVerdict


class SupervisorLog:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.calling = False

    def note(self, kind: str, text: str) -> None:
        self.entries.append(Notice(kind, text))

    def call(self, kind: str, text: str) -> None:
        """Stops the hump until the operator acknowledges."""
        self.calling = True
        self.note(kind, f"{text}; the operator is called")
