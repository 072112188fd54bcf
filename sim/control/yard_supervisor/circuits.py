"""Turns reports of the track circuits into the tracker's events, and finds cuts that stand."""

from cabsig.models.protocol.yard.interface import BUSES, EVERY_BUS
from cabsig.models.protocol.yard.messages import CircuitsReport
from cabsig.sim.control.yard_supervisor.event_log import SupervisorLog
from cabsig.sim.control.yard_supervisor.sections import Sections
from cabsig.sim.control.yard_supervisor.tracking import Tracker

# A rolling cut changes some section far more often than this.
STALL_SECONDS = 20.0
# Time enough for a cut that is hidden in blind sections to come out of them.
HIDDEN_SECONDS = 10.0


class Circuits:
    """The reader of the track circuits' reports. `deaf` are the nodes that do not hear the
    supervisor. `blocked` says that a cut stands among the points, and `uncounted` that one has
    passed the crest unknown to the counter."""

    def __init__(self, sections: Sections, tracker: Tracker, journal: SupervisorLog) -> None:
        self._sections, self._tracker, self._journal = sections, tracker, journal
        self._laid = sections.plan.sections
        # In the order in which a cut meets them.
        self._inputs = [
            [(n, 1 << s.input) for n, s in enumerate(self._laid) if s.node == node]
            for node in range(sections.plan.nodes)
        ]
        self._last: dict[int, CircuitsReport] = {}
        self._standing: set[int] = set()
        self.deaf = set(range(sections.plan.nodes))
        self.blocked = self.uncounted = False

    def take(self, report: CircuitsReport, t: float) -> None:
        last = self._last.get(report.node)
        self._last[report.node] = report
        if last is None:
            self._first_sight(report, t)
        elif flipped := last.free ^ report.free:
            changes = [
                (n, report.free & bit) for n, bit in self._inputs[report.node] if flipped & bit
            ]
            for number, free in changes:
                if not free and not self._tracker.occupy(number, t):
                    self._unexplained(number)
            for number, free in changes:
                if free:
                    self._tracker.free(number, t)
        if last is None or last.faulty != report.faulty:
            self._take_fault(report, t)
        if last is None or last.hears != report.hears:
            self._take_hearing(report)

    def silence(self, node: int, t: float) -> None:
        sections = self._sections
        self._last.pop(node, None)
        self.deaf.add(node)
        own = {number for number, _ in self._inputs[node]}
        sections.unseen |= own
        for number in sorted(own & sections.occupied):
            self._tracker.lose(sections.stretch(number), f"node {node} fell silent under it", t)
        sections.occupied -= own
        sections.unexplained -= own

    def watch(self, t: float) -> None:
        """Looks for stretches in which nothing has changed for too long."""
        sections, tracker = self._sections, self._tracker
        standing: set[int] = set()
        self.blocked = False
        for number in sorted(sections.occupied):
            # The train itself may stand over the first section.
            if t - sections.moved_at[number] < HIDDEN_SECONDS or not number:
                continue
            if sections.behind(number):
                continue
            stretch, section = sections.stretch(number), self._laid[number]
            quiet = t - max(sections.moved_at[n] for n in stretch)
            if quiet >= HIDDEN_SECONDS and all(map(sections.blind, stretch)):
                traces = tracker.traces(stretch)
                sure = [trace for trace in traces if trace.sure]
                tracker.mistrust(sure, f"it was lost from sight in {section.name}")
                for trace in traces:
                    tracker.drop(trace)
            if (quiet >= STALL_SECONDS or number in self._standing) and not (
                sections.faulty.issuperset(stretch)
            ):
                standing.add(number)
                cuts = [trace.cut.number for trace in tracker.traces(stretch) if trace.cut]
                self.blocked |= bool(cuts and self._laid[stretch[0]].onward)
                if number not in self._standing:
                    what = f"cut {cuts[-1]} stands in" if cuts else "something occupies"
                    self._journal.call("stalled", f"{what} {section.name}")
        self._standing = standing

    def _first_sight(self, report: CircuitsReport, t: float) -> None:
        for number, bit in self._inputs[report.node]:
            self._sections.unseen.discard(number)
            self._sections.moved_at[number] = t
            if not report.free & bit:
                self._sections.occupied.add(number)
        for number, bit in self._inputs[report.node]:
            if not report.free & bit:
                self._tracker.admit_stranger(number, t)

    def _unexplained(self, number: int) -> None:
        self._journal.note("occupation", f"{self._laid[number].name} is occupied by no known cut")
        if self._laid[number].behind == 0 and 0 in self._sections.occupied:
            self.uncounted = True

    def _take_fault(self, report: CircuitsReport, t: float) -> None:
        sections = self._sections
        for number, _ in self._inputs[report.node]:
            section = self._laid[number]
            if report.faulty is None or section.input < report.faulty:
                sections.faulty.discard(number)
                if number in sections.suspect & sections.occupied:
                    sections.unexplained.add(number)
                sections.suspect.discard(number)
                continue
            sections.suspect.add(number)
            if section.input == report.faulty and number not in sections.faulty:
                sections.faulty.add(number)
                self._tracker.blame_fault(number, t)
                self._journal.call("circuit-fault", f"track circuit {section.name} has a fault")

    def _take_hearing(self, report: CircuitsReport) -> None:
        node = report.node
        if not report.hears:
            if node not in self.deaf:
                self._journal.note("node-silent", f"node {node} hears no commands; the hump stops")
            self.deaf.add(node)
            return
        self.deaf.discard(node)
        if report.hears != EVERY_BUS:
            bus = BUSES[report.hears.bit_length() - 1]
            self._journal.note("relaying", f"node {node} relays the commands of bus {bus}")
