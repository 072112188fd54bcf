"""Sets the points ahead of the cuts, or as the operator asks, but only while there is time."""

from collections.abc import Iterator

from cabsig.models.protocol.yard.interface import NODE_POINTS, STEP_SECONDS, TICK_SECONDS
from cabsig.models.railway.yard_plan import TOP_SPEED, Section
from cabsig.models.twins.yard.point import REST_TICKS, THROW_LIMIT_TICKS
from cabsig.sim.control.yard_supervisor.cuts import CutTrace, TrackedCut
from cabsig.sim.control.yard_supervisor.event_log import SupervisorLog
from cabsig.sim.control.yard_supervisor.points import Points
from cabsig.sim.control.yard_supervisor.sections import Sections
from cabsig.sim.control.yard_supervisor.tracking import Tracker

# The section must stay free until a jammed throw has been given up and its reversal has begun.
THROW_SECONDS = (THROW_LIMIT_TICKS + REST_TICKS) * TICK_SECONDS + 2 * STEP_SECONDS


class Steering:
    """Chooses the points to throw. `requests` are the operator's. `wanted` holds the tracks that
    the train's programme uses."""

    def __init__(
        self, sections: Sections, tracker: Tracker, points: Points, journal: SupervisorLog
    ) -> None:
        self._sections, self._tracker, self._points = sections, tracker, points
        self._plan, self._journal = sections.plan, journal
        self.requests: dict[int, int] = {}
        self.wanted: frozenset[int] = frozenset()

    def commands(self, t: float, *, automatic: bool) -> dict[int, int]:
        """The points to throw now. A command is withdrawn once its throw has begun."""
        commands = {}
        coming = {point: (traces, front) for point, traces, front in self._approaches()}
        for point in coming if automatic else list(self.requests):
            traces, front = coming.get(point, ([], None))
            cut = _leader(traces) if automatic else None
            way = self._way(point, cut) if automatic else self.requests[point]
            state = self._points.states[point]
            if not automatic and (way == state.position or point in self._points.jammed):
                del self.requests[point]
            elif not way or way == state.position or not self._can_move(point):
                continue
            elif front is None or self._seconds_left(point, traces, front, t) >= THROW_SECONDS:
                commands[point] = way
            elif cut and point not in cut.hindrances and self._is_next_to(front, point):
                name = self._plan.points[point].name
                cut.hindrances[point] = f"there was no time to throw {name}"
                self._journal.note("too-late", f"no time to throw {name} for cut {cut.number}")
        return commands

    def by_node(self, commands: dict[int, int]) -> tuple[tuple[int, ...], ...]:
        ways = [0] * (self._plan.nodes * NODE_POINTS)
        for point, way in commands.items():
            ways[point] = way
        return tuple(tuple(ways[n : n + NODE_POINTS]) for n in range(0, len(ways), NODE_POINTS))

    def reachable(self, number: int) -> list[int]:
        """The tracks to which a cut in this section can still be sent."""
        section = self._plan.sections[number]
        onward = section.onward
        if section.point in self._points.open:
            return []
        if section.point is not None and self._fixed(section.point):
            lies = self._sections.onward(number)
            onward = onward if lies is None else (lies,)
        if not onward:
            return list(section.tracks)
        return [track for following in onward for track in self.reachable(following)]

    def _approaches(self) -> Iterator[tuple[int, list[CutTrace], Section]]:
        """Each stretch's traces and front, after the next point, if no other lies between."""
        sections, berths = self._sections, self._tracker.berths
        for berth in berths:
            ahead = sections.ahead(berth)
            if not berths.keys().isdisjoint(ahead):
                continue
            front = ahead[-1] if ahead else berth
            number = sections.onward(front)
            while number is not None and number not in berths:
                point = self._plan.sections[number].point
                if point is not None:
                    traces = self._tracker.traces([berth, *sections.behind(berth)])
                    yield point, traces, self._plan.sections[front]
                    break
                number = sections.onward(number)

    def _is_next_to(self, front: Section, point: int) -> bool:
        """Further off, the next sight of a cut may yet show that there is time."""
        return self._plan.points[point].section in front.onward

    def _fixed(self, point: int) -> bool:
        return point in self._points.jammed or (
            self._plan.points[point].section in self._sections.faulty
        )

    def _can_move(self, point: int) -> bool:
        state, sections = self._points.states[point], self._sections
        if not (state.sound and state.position) or state.returned or self._fixed(point):
            return False
        section = self._plan.points[point].section
        near: list[int] = [section]
        while len(near) < 3 and (behind := self._plan.sections[near[-1]].behind) is not None:
            near.append(behind)
        return section not in sections.occupied and sections.unseen.isdisjoint(near)

    def _way(self, number: int, cut: TrackedCut | None) -> int:
        """A cut that cannot reach its track goes to the nearest that the train does not use."""
        if cut is None or cut.target is None:
            return 0
        point, target = self._plan.points[number], cut.target
        served = self._plan.sections[point.section].tracks
        troubled = self._points.jammed or self._points.open or self._sections.faulty
        tracks = self.reachable(point.section) if troubled else served
        if target in tracks:
            return point.way_to(target)
        if target in served:
            cut.hindrances[number] = self._obstacle(point.section, target)
        if not tracks:
            return 0
        return point.way_to(min(tracks, key=lambda n: (n in self.wanted, abs(n - target))))

    def _obstacle(self, start: int, target: int) -> str:
        route = self._plan.route(target)
        last = max(n for n in route[route.index(start) :] if target not in self.reachable(n))
        return f"{self._plan.sections[last].name} was out of use"

    def _seconds_left(self, point: int, traces: list[CutTrace], front: Section, t: float) -> float:
        start_m = self._plan.sections[self._plan.points[point].section].start_m
        # A faster cut behind may push the first one on.
        speed = max(trace.speed for trace in traces)
        soonest = min(trace.soonest_at(start_m, speed) for trace in traces)
        return max(soonest - t, (start_m - front.end_m) / TOP_SPEED)


def _leader(traces: list[CutTrace]) -> TrackedCut | None:
    """The first cut that is sure to be there, since one that may not be is reported anyway."""
    known = [trace for trace in traces if trace.cut]
    return min(known, key=lambda trace: not trace.sure).cut if known else None
