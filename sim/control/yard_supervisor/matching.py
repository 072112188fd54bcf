"""Matches the crest counter's cuts with the programme, and says where each wagon went."""

from collections import deque
from itertools import accumulate
from typing import NamedTuple

from cabsig.models.protocol.yard.frames import CUT_NUMBERS
from cabsig.models.protocol.yard.messages import MODES, CutReport
from cabsig.models.railway.programme import OVERHANG_M, Programme
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.control.yard_supervisor.cuts import TrackedCut
from cabsig.sim.control.yard_supervisor.event_log import CountedCut, SupervisorLog, WagonVerdict
from cabsig.sim.control.yard_supervisor.tracking import Tracker

MANUAL, ROUTE, PROGRAMME = MODES
# An operator's count and a cut's end that come this close may have crossed.
_CROSSING_SECONDS = 0.5
_LOST_COUNT = "the count at the crest was in doubt"


class _Listed(NamedTuple):
    """A wagon. `task_end` is the number of the first wagon of the next task."""

    track: int
    axles: int
    length_m: float
    task_end: int


class ProgrammeMatcher:
    """Keeps the programme in step with the crest. Wagons are numbered over all trains. `routes` are
    the tracks that the operator has given."""

    def __init__(self, plan: Plan, mode: str, tracker: Tracker, journal: SupervisorLog) -> None:
        self._plan, self._tracker, self._journal = plan, tracker, journal
        self.mode = mode
        self.routes: deque[int] = deque()
        self.counting = False
        self.at_crest: TrackedCut | None = None
        self._listed: dict[int, _Listed] = {}
        self._first = self._next = self._end = self._begun = 0
        self._certain = True
        self._told_at: float | None = None
        self._number: int | None = None
        self._shut_out = 0
        self._interrupted = False
        self._cuts: list[TrackedCut] = []
        self._said: dict[TrackedCut, tuple[int | None, str]] = {}

    @property
    def remaining(self) -> bool:
        return self._next < self._end

    @property
    def wants_route(self) -> bool:
        """A cut is uncoupled before the one ahead is counted out, so its route is needed early."""
        if self.mode != ROUTE or not self.remaining or self.routes:
            return False
        if self.at_crest is None or self.at_crest.target is None:
            return True
        return self._next + self._planned_wagons() < self._end

    def load(self, programme: Programme) -> None:
        rolling = [cut for cut in self._cuts if not all(trace.arrived for trace in cut.traces)]
        self._listed = {n: self._listed[n] for cut in rolling for n in cut.wagons}
        self._cuts, self._said = rolling, {}
        self._first = self._next = self._end
        for task in programme:
            task_end = self._end + len(task.wagons)
            for number, wagon in enumerate(task.wagons, self._end):
                self._listed[number] = _Listed(task.track, wagon.axles, wagon.length_m, task_end)
            self._end = task_end
        self._certain = self.at_crest is None

    def give_route(self, track: int) -> None:
        if self.mode == ROUTE and self.at_crest and self.at_crest.target is None:
            self.at_crest.target = track
        else:
            self.routes.append(track)

    def tell_gone(self, gone: int, t: float) -> None:
        """The operator has seen how many of the train's wagons are past the sensors."""
        told = self._first + gone
        if not self.counting or (self._certain and (self.at_crest or told == self._next)):
            return
        if self._certain:
            counted = self._next - self._first
            self._journal.note("count", f"the operator finds {gone} wagons gone, not {counted}")
            for cut in self._cuts:
                self._tracker.doubt(cut, "the operator's count differed")
        self._next, self._certain = told, True
        if self.at_crest:
            self._told_at = t
            if self.mode == PROGRAMME:
                self.at_crest.target = self._planned_track()

    def silence(self) -> None:
        self.counting, self._interrupted = False, True

    def lose_count(self, cause: str) -> None:
        self._certain = False
        self._journal.call("count", cause)

    def take(self, report: CutReport, t: float) -> None:
        self._take_health(report)
        if not report.sound:
            return
        begun = 0 if self._number is None else (report.number - self._number) % CUT_NUMBERS
        self._number = report.number
        if begun:
            if self.at_crest:
                self._close(self.at_crest, self._planned_wagons(), None)
            if self.at_crest or begun > 1:
                self.lose_count("the counts of some cuts were not heard")
            for _ in range(begun - 1):
                self._next += self._planned_wagons()
            self._begun += begun
            self._begin(t)
        if report.ended and self.at_crest:
            self._count(self.at_crest, report, t)
            self.at_crest = None
        self._interrupted = False

    def judge(self, cut: TrackedCut) -> None:
        """Gives the verdict on a cut's wagons, if it is ripe and has not been given."""
        if not cut.wagons or not (cut.doubt or all(trace.arrived for trace in cut.traces)):
            return
        track, doubt = None, cut.doubt
        if not doubt and len(cut.tracks) == 1:
            (track,) = cut.tracks
        elif not doubt:
            tracks = " or ".join(map(str, sorted(cut.tracks)))
            doubt = "it could not be told from the cuts near it"
            doubt += f"; look on track {tracks}" if tracks else ""
        if self._said.get(cut) == (track, doubt):
            return
        self._said[cut] = track, doubt
        astray = 0
        for wagon in cut.wagons:
            listed = self._listed.get(wagon)
            right = listed is not None and listed.track == track
            remark = "" if right else doubt if track is None else self._cause(cut, track)
            self._journal.entries.append(WagonVerdict(wagon, track, remark))
            astray += not right
        if astray:
            where = f"is not accounted for: {doubt}"
            if track is not None:
                where = f"took {_wagons(astray)} to track {track}: {self._cause(cut, track)}"
            self._journal.note("misrouted", f"cut {cut.number} {where}")

    def _cause(self, cut: TrackedCut, track: int) -> str:
        if cut.target is None:
            return "no route was given, and the points lay that way"
        if cut.target == track:
            first = self._listed.get(cut.wagons[0])
            if first and first.track == track:
                return "not uncoupled from the wagons ahead"
            return "sent there by the operator"
        shared = set(self._plan.route(track)) & set(self._plan.route(cut.target))
        parting = self._plan.sections[max(shared)]
        close = f"too close behind the cut ahead for {parting.name} to be thrown"
        return close if parting.point is None else cut.hindrances.get(parting.point, close)

    def _take_health(self, report: CutReport) -> None:
        if not report.sound and self.counting:
            self._interrupted = True
            self.lose_count("the crest counter has failed")
        self.counting = report.sound
        for lane in range(report.shut_out.bit_length()):
            if (report.shut_out & ~self._shut_out) >> lane & 1:
                self._journal.note("counter-lane", f"lane {lane} of the crest counter is shut out")
        self._shut_out = report.shut_out

    def _planned_track(self) -> int | None:
        return self._listed[self._next].track if self.remaining else None

    def _planned_wagons(self) -> int:
        """What is left of the task in hand, so that a cut that was short corrects the next."""
        return self._listed[self._next].task_end - self._next if self.remaining else 0

    def _begin(self, t: float) -> None:
        cut = self.at_crest = TrackedCut(number=self._begun)
        self._cuts.append(cut)
        if self.mode == PROGRAMME:
            cut.target = self._planned_track()
        elif self.mode == ROUTE and self.routes:
            cut.target = self.routes.popleft()
        if self._interrupted:
            self._tracker.doubt(cut, "it passed the crest unseen")
        else:
            self._tracker.begin(cut, t)

    def _count(self, cut: TrackedCut, report: CutReport, t: float) -> None:
        journal, wagons, planned = self._journal, report.wagons, self._planned_wagons()
        journal.entries.append(CountedCut(wagons, report.axles, report.implausible))
        name = f"cut {cut.number}"
        coming = [self._listed[n] for n in range(self._next, self._end)[: report.axles]]
        axles = list(accumulate((wagon.axles for wagon in coming), initial=0))
        if report.implausible:
            self.lose_count(f"{name} has an implausible pattern of {report.axles} axles")
            wagons = min(range(len(axles)), key=lambda n: abs(axles[n] - report.axles))
        elif not 0 < wagons < len(axles) or axles[wagons] != report.axles:
            found = f"{_wagons(wagons)} with {report.axles} axles"
            self.lose_count(f"{name}, of {found}, does not fit the programme")
        elif self._told_at is not None and t - self._told_at < _CROSSING_SECONDS:
            self.lose_count(f"{name} ended just as the operator counted")
        else:
            bound = "" if cut.target is None else f", for track {cut.target}"
            journal.note("cut", f"{name}: {_wagons(wagons)}, {report.axles} axles{bound}")
            cut.loose = wagons > planned
            if self.mode == PROGRAMME and wagons > planned:
                journal.call("long-cut", f"{name} has {_wagons(wagons)}, not {planned}")
            elif self.mode == PROGRAMME and wagons < planned:
                rest = f"the next task is {_wagons(planned - wagons)} for track {cut.target}"
                journal.note("short-cut", f"{name} has {_wagons(wagons)}, not {planned}; {rest}")
        self._close(cut, wagons, sum(wagon.length_m for wagon in coming[:wagons]))

    def _close(self, cut: TrackedCut, wagons: int, length_m: float | None) -> None:
        held = range(self._next, min(self._next + wagons, self._end))
        self._next, self._told_at = held.stop, None
        cut.counted = True
        if self._certain and length_m is not None:
            cut.wagons, cut.span_m = held, length_m - 2 * OVERHANG_M
        else:
            cut.loose = True
            self._journal.entries += [WagonVerdict(wagon, None, _LOST_COUNT) for wagon in held]
        self._tracker.end(cut)


def _wagons(count: int) -> str:
    return f"{count} wagon{'s' * (count != 1)}"
