"""What is known of each point: how it lies, and whether it can be asked to move."""

from cabsig.models.protocol.yard.interface import NODE_POINTS
from cabsig.models.protocol.yard.messages import PointsReport, PointState
from cabsig.sim.control.yard_supervisor.event_log import SupervisorLog
from cabsig.sim.control.yard_supervisor.sections import Sections
from cabsig.sim.control.yard_supervisor.tracking import Tracker

# Longer than a throw that is given up, with its reversal.
UNDETECTED_SECONDS = 3.0
TRIES = 2
# For which a point that has jammed is left alone.
REST_SECONDS = 60.0
_UNKNOWN = PointState(sound=False, position=0, moving=False, returned=False, tripped=False)


class Points:
    """The state of every point. A `jammed` point lies safely but will not move. No cut should run
    over an `open` one."""

    def __init__(self, sections: Sections, tracker: Tracker, journal: SupervisorLog) -> None:
        self._sections, self._tracker, self._journal = sections, tracker, journal
        self._laid = sections.plan.points
        self.states = [_UNKNOWN] * len(self._laid)
        self.jammed: dict[int, float] = {}
        self.open: set[int] = set()
        self._failures = [0] * len(self._laid)
        self._lay = [0] * len(self._laid)
        self._undetected: dict[int, float] = {}

    def take(self, report: PointsReport, t: float) -> None:
        first = report.node * NODE_POINTS
        for number, state in zip(range(first, len(self._laid)), report.points, strict=False):
            if state != self.states[number] or not state.position:
                self._change(number, state, t)

    def silence(self, node: int) -> None:
        for number in range(len(self._laid))[node * NODE_POINTS : (node + 1) * NODE_POINTS]:
            self.states[number] = _UNKNOWN
            self._sections.ways[number] = 0
            self._undetected.pop(number, None)

    def watch(self, t: float) -> None:
        self.jammed = {number: until for number, until in self.jammed.items() if t < until}
        for number, since in self._undetected.items():
            if t - since >= UNDETECTED_SECONDS and number not in self.open:
                self.open.add(number)
                self._journal.call("point-fault", f"{self._laid[number].name} is not detected")

    def mistrust_undetected(self) -> None:
        """Blades that do not lie home may send each axle either way."""
        for number in self._undetected:
            point = self._laid[number]
            if point.section in self._sections.occupied:
                self._mistrust(number, f"it met {point.name} with no position detected")
            else:
                self._sections.ways[number] = 0

    def _change(self, number: int, state: PointState, t: float) -> None:
        before, self.states[number] = self.states[number], state
        point, ways = self._laid[number], self._sections.ways
        position = state.position if state.sound else 0
        if state.returned and not before.returned:
            self._failures[number] += 1
            cause = "drew too much current" if state.tripped else "did not complete its throw"
            self._journal.note("point-returned", f"{point.name} {cause}, and is returned")
            if state.tripped or self._failures[number] >= TRIES:
                self.jammed[number] = t + REST_SECONDS
                self._journal.note("point-fault", f"{point.name} is jammed, and left as it lies")
        if not position:
            self._undetected.setdefault(number, t)
            return
        if position != self._lay[number]:
            self._lay[number], self._failures[number] = position, 0
        if point.section in self._sections.occupied and ways[number] not in (0, position):
            stretch = self._sections.stretch(point.section)
            self._tracker.lose(stretch, f"{point.name} moved under it", t)
        ways[number] = position
        self._undetected.pop(number, None)
        self.open.discard(number)

    def _mistrust(self, number: int, cause: str) -> None:
        section = self._laid[number].section
        over = self._tracker.traces([section, *self._sections.behind(section)])
        # A reversal may still end while the cut is short of the blades.
        if not self.states[number].moving:
            self._tracker.mistrust(over, cause)
