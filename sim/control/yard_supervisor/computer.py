"""One of the supervisor's three computers. It works only when a report or a time-out is due."""

from collections.abc import Sequence
from typing import NamedTuple

from cabsig.models.protocol.yard.frames import HEARTBEAT_TICKS
from cabsig.models.protocol.yard.interface import STEP_TICKS, TICK_SECONDS
from cabsig.models.protocol.yard.messages import BusFrame, CircuitsReport, PointsReport, Report
from cabsig.models.railway.programme import Programme
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.control.yard_supervisor.circuits import Circuits
from cabsig.sim.control.yard_supervisor.event_log import Entry, SupervisorLog
from cabsig.sim.control.yard_supervisor.links import Links
from cabsig.sim.control.yard_supervisor.matching import MANUAL, ProgrammeMatcher
from cabsig.sim.control.yard_supervisor.points import Points
from cabsig.sim.control.yard_supervisor.sections import Sections
from cabsig.sim.control.yard_supervisor.steering import Steering
from cabsig.sim.control.yard_supervisor.tracking import Tracker


class Output(NamedTuple):
    """All that leaves a computer in a step. `ways` and `clocks` have an entry for each node."""

    ways: tuple[tuple[int, ...], ...] = ()
    clocks: tuple[int, ...] = ()
    push: bool = False
    calling: bool = False
    wants_route: bool = False
    finished: bool = False
    entries: tuple[Entry, ...] = ()


class YardComputer:
    def __init__(self, plan: Plan, mode: str) -> None:
        journal = self._journal = SupervisorLog()
        sections = Sections(plan)
        tracker = self._tracker = Tracker(sections, journal)
        self._links = Links(plan.nodes, journal)
        self._circuits = Circuits(sections, tracker, journal)
        self._points = Points(sections, tracker, journal)
        self._steering = Steering(sections, tracker, self._points, journal)
        self._train = ProgrammeMatcher(plan, mode, tracker, journal)
        self._now = self._next_watch = 0
        self._held = False
        self._busy = True
        self._at_rest = self._steering.by_node({})
        self._output = Output()

    def load(self, programme: Programme) -> None:
        self._train.load(programme)
        self._steering.wanted = frozenset(task.track for task in programme)
        self._busy = True

    def acknowledge(self, gone: int | None) -> None:
        if self._journal.calling:
            self._journal.note("operator", "the operator acknowledges the call")
        self._journal.calling, self._busy = False, True
        if gone is not None:
            self._train.tell_gone(gone, self._now * TICK_SECONDS)

    def give_route(self, track: int) -> None:
        self._train.give_route(track)
        self._busy = True

    def set_point(self, point: int, way: int) -> None:
        self._steering.requests[point], self._busy = way, True

    def set_mode(self, mode: str) -> None:
        self._journal.note("operator", f"the operator selects {mode} mode")
        self._steering.requests.clear()
        self._train.mode, self._busy = mode, True

    def hold(self, held: bool) -> None:
        if held != self._held:
            self._journal.note("operator", f"the operator {'stops' if held else 'frees'} the hump")
        self._held, self._busy = held, True

    def step(self, frames: Sequence[BusFrame]) -> Output:
        now = self._now = self._now + STEP_TICKS
        links = self._links
        if frames:
            silent, clocks = len(links.silent), links.clocks
            for made, _, report in links.take(frames, now):
                self._take(report, made * TICK_SECONDS)
            if silent != len(links.silent) or clocks is not links.clocks:
                self._busy = True
        if now >= links.due:
            for node in links.watch(now):
                self._silence(node, now * TICK_SECONDS)
        if now >= self._next_watch:
            self._next_watch = now + HEARTBEAT_TICKS
            self._watch(now * TICK_SECONDS)
        if self._busy or self._journal.entries:
            return self._decide(now * TICK_SECONDS)
        return self._output

    def _take(self, report: Report, t: float) -> None:
        self._busy = True
        if isinstance(report, CircuitsReport):
            self._points.mistrust_undetected()
            self._circuits.take(report, t)
            if self._circuits.uncounted:
                self._circuits.uncounted = False
                self._train.lose_count("something has passed the crest uncounted")
        elif isinstance(report, PointsReport):
            self._points.take(report, t)
        else:
            self._train.take(report, t)

    def _silence(self, node: int, t: float) -> None:
        self._busy = True
        self._circuits.silence(node, t)
        self._points.silence(node)
        if node == 0:
            self._train.silence()

    def _watch(self, t: float) -> None:
        before = self._circuits.blocked, len(self._points.jammed), len(self._tracker.berths)
        self._circuits.watch(t)
        self._points.watch(t)
        after = self._circuits.blocked, len(self._points.jammed), len(self._tracker.berths)
        self._busy |= before != after

    def _decide(self, t: float) -> Output:
        train, tracker, journal = self._train, self._tracker, self._journal
        commands = self._steering.commands(t, automatic=train.mode != MANUAL)
        for cut in tracker.changed:
            train.judge(cut)
        tracker.changed.clear()
        # Both these waits run out whether or not anything is reported.
        doubts_clocks = self._now < self._links.trusted_at
        self._busy = bool(commands) or doubts_clocks

        wants_route = train.wants_route
        stopped = (
            journal.calling
            or wants_route
            or self._held
            or self._links.silent
            or doubts_clocks
            or self._circuits.deaf
            or self._circuits.blocked
            or not train.counting
            or (self._points.open and not self._may_pass_open_points())
        )
        finished = not (train.remaining or train.at_crest) and all(
            trace.arrived or not trace.cut for held in tracker.berths.values() for trace in held
        )
        output = self._output = Output(
            self._steering.by_node(commands) if commands else self._at_rest,
            self._links.clocks,
            train.remaining and not stopped,
            journal.calling,
            wants_route,
            finished,
        )
        if journal.entries:
            output = output._replace(entries=tuple(journal.entries))
            journal.entries.clear()
        return output

    def _may_pass_open_points(self) -> bool:
        """In manual mode that is for the operator to judge, who has been called."""
        return bool(self._steering.reachable(0))
