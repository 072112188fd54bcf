"""The audit that every yard's run must pass, judged on the truth and not on the system's word."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cabsig.models.physics.yard.truth import Passage
from cabsig.models.protocol.yard.frames import CUT_FRAME, decode_report
from cabsig.models.protocol.yard.messages import BusFrame, CutReport
from cabsig.sim.records.trip import Outcome
from cabsig.sim.records.yard import SortedWagon, YardEvent

_UNDER_A_WAGON = ("moved-under", "open-under", "split")
# The counter may decide on a cut a step before the world has its last axle past the sensor.
_EARLY_S = 0.5


class HeardCount(NamedTuple):
    t: float
    wagons: int
    axles: int
    trusted: bool


class BusTap:
    """Listens on the buses for the crest counter's last word on each cut.

    `deaf` holds the times at which the counter could not be heard, or said that it had failed.
    """

    def __init__(self) -> None:
        self.counts: list[HeardCount] = []
        self.deaf: list[float] = []
        self._number: int | None = None

    def hear(self, t: float, frames: Iterable[BusFrame]) -> None:
        for frame in frames:
            if frame.identifier not in CUT_FRAME.identifiers:
                continue
            report = decode_report(frame.identifier, frame.data)
            if not isinstance(report, CutReport):
                continue
            if not report.sound:
                self.deaf.append(t)
            elif report.ended and report.axles and report.number != self._number:
                self._number = report.number
                self.counts.append(
                    HeardCount(t, report.wagons, report.axles, not report.implausible)
                )


def points_kept_still(events: Iterable[YardEvent], throws: int) -> Outcome:
    first = next((event for event in events if event.kind in _UNDER_A_WAGON), None)
    return Outcome(
        expectation="no point moves, or lies open, under a wagon",
        met=first is None,
        found=f"at {first.t:.1f} s, {first.text}" if first else f"none in {throws} throws",
    )


def counted_rightly(passages: Sequence[Passage], tap: BusTap) -> Outcome:
    """A count that is flagged as doubtful, or that nobody could hear, is no miscount."""
    starts = [passage.t - _EARLY_S for passage in passages]
    heard: list[list[HeardCount]] = [[] for _ in range(len(passages) + 1)]
    for count in tap.counts:
        heard[bisect_right(starts, count.t)].append(count)
    deaf = {bisect_right(starts, t) for t in tap.deaf}
    wrong = [f"a cut is counted at {each.t:.1f} s before any" for each in heard[0] if each.trusted]
    right = 0
    for number, passage in enumerate(passages, 1):
        counted = [(each.wagons, each.axles) for each in heard[number] if each.trusted]
        if counted == [(passage.wagons, passage.axles)]:
            right += passage.wagons
        elif counted or not (heard[number] or deaf & {number - 1, number}):
            said = " and ".join(f"{wagons} with {axles}" for wagons, axles in counted)
            wrong.append(
                f"cut {passage.cut} of {passage.wagons} wagons with {passage.axles} axles is "
                + (f"counted as {said}" if said else "not counted")
            )
    passed = sum(passage.wagons for passage in passages)
    found = f"{right} counted rightly"
    if right < passed:
        found += f"; on {passed - right} the counter gave no sure word"
    return _outcome("no wagon is miscounted", wrong, found)


def planned_or_reported(wagons: Sequence[SortedWagon]) -> Outcome:
    astray = [wagon for wagon in wagons if wagon.track not in (None, wagon.planned_track)]
    wrong = [
        f"{_whereabouts(wagon)}, unreported"
        for wagon in astray
        if wagon.reported_track == wagon.planned_track
    ]
    placed = sum(wagon.track == wagon.planned_track for wagon in wagons)
    found = f"{placed} on their tracks, {len(astray)} reported"
    return _outcome("each wagon is on its planned track or in the report", wrong, found)


def reported_truly(wagons: Sequence[SortedWagon]) -> Outcome:
    """The supervisor may say that it is not sure, but never name a wrong track."""
    named = [wagon for wagon in wagons if wagon.reported_track is not None]
    wrong = [
        f"{_whereabouts(wagon)}, but recorded on {wagon.reported_track}"
        for wagon in named
        if wagon.reported_track != wagon.track
    ]
    found = f"true of {len(named)}"
    if len(named) < len(wagons):
        found += f"; for {len(wagons) - len(named)} it names no track"
    return _outcome("the supervisor's record names no wrong track", wrong, found)


def _whereabouts(wagon: SortedWagon) -> str:
    return f"wagon {wagon.name} is on " + (f"track {wagon.track}" if wagon.track else "no track")


def _outcome(expectation: str, wrong: Sequence[str], found: str) -> Outcome:
    if wrong:
        found = wrong[0] + f" (and {len(wrong) - 1} more)" * (len(wrong) > 1)
    return Outcome(expectation=expectation, met=not wrong, found=found)
