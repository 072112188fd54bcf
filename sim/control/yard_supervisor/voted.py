"""Three computers and their voter. Nothing is commanded or recorded unless two agree on it."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.yard.frames import COMMAND_TICKS, encode_command
from cabsig.models.protocol.yard.interface import LEFT, RIGHT, STEP_SECONDS, STEP_TICKS
from cabsig.models.protocol.yard.messages import MODES, BusFrame, PointCommand, YardEvent
from cabsig.models.railway.programme import Programme
from cabsig.models.railway.yard_plan import Plan
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.vital.lane_manager import LaneManagerTwin
from cabsig.sim.control.yard_supervisor.computer import Output, YardComputer
from cabsig.sim.control.yard_supervisor.event_log import ALARMS, CountedCut, Notice
from cabsig.sim.control.yard_supervisor.matching import MANUAL, PROGRAMME

_ARCHITECTURE = ARCHITECTURES["2oo3"]
COMPUTERS = _ARCHITECTURE.lanes
# For which a computer that was shut out runs without a vote, from a copy of another's memory.
TRIAL_STEPS = round(30 / STEP_SECONDS)


@dataclass(frozen=True, kw_only=True)
class WagonRecord:
    """The supervisor's word on a wagon: its `track` only if sure, and a `remark` on any trouble."""

    train: int
    name: str
    axles: int
    planned_track: int
    track: int | None = None
    remark: str = "not seen to reach a track"


class Supervisor:
    """The yard's 2oo3 supervisor. Each bit of `dead` stops a computer, and each bit of `upset`
    corrupts what one puts out.

    `calling`, `wants_route` and `finished` are as voted in the last step. Once it has `failed`
    for want of a pair, it stops the hump and sends nothing, for good.
    """

    def __init__(self, plan: Plan, mode: str = PROGRAMME) -> None:
        self._plan, self.mode = plan, _known_mode(mode)
        self.dead = self.upset = 0
        self.calling = self.wants_route = self.finished = self.failed = False
        self.events: list[YardEvent] = []
        self.counts: list[CountedCut] = []
        self._computers = {lane: YardComputer(plan, mode) for lane in range(COMPUTERS)}
        self._lanes = LaneManagerTwin(_ARCHITECTURE, TRIAL_STEPS)
        self._shut_out: set[int] = set()
        self._unanimous = True
        self._wagons: list[WagonRecord] = []
        self._trains = self._train_wagons = self._steps = 0
        self._ways: tuple[tuple[int, ...], ...] = ()
        self._next_sending = 0

    def load(self, programme: Programme) -> None:
        """Takes the list of the next train. Every mode needs it, to name the wagons."""
        for task in programme:
            self._check_track(task.track)
        self._trains += 1
        listed = [
            WagonRecord(train=self._trains, name=w.name, axles=w.axles, planned_track=task.track)
            for task in programme
            for w in task.wagons
        ]
        self._wagons += listed
        self._train_wagons, self.finished = len(listed), False
        self._tell(lambda computer: computer.load(programme))

    def acknowledge(self, gone: int | None = None) -> None:
        """Answers a call. `gone` is how many of this train's wagons are past both sensors."""
        if gone is not None and not 0 <= gone <= self._train_wagons:
            raise CabsigError(
                f"{gone} wagons cannot have gone from a train of {self._train_wagons}"
            )
        self.calling = False
        self._tell(lambda computer: computer.acknowledge(gone))

    def give_route(self, track: int) -> None:
        """Route mode: the track of the next cut that has none."""
        self._check_track(track)
        self.wants_route = False
        self._tell(lambda computer: computer.give_route(track))

    def set_point(self, point: int, way: int) -> None:
        """Manual mode: asks for a point, counted from 0. It is thrown as soon as that is safe."""
        if self.mode != MANUAL:
            raise CabsigError(f"points are set by hand in manual mode, not in {self.mode} mode")
        if not 0 <= point < len(self._plan.points) or way not in (LEFT, RIGHT):
            raise CabsigError(f"the yard has no point {point} with a way {way}")
        self._tell(lambda computer: computer.set_point(point, way))

    def set_mode(self, mode: str) -> None:
        self.mode = _known_mode(mode)
        self._tell(lambda computer: computer.set_mode(mode))

    def hold(self, held: bool) -> None:
        """Stops the hump, or frees it again."""
        self._tell(lambda computer: computer.hold(held))

    def record(self) -> tuple[WagonRecord, ...]:
        return tuple(self._wagons)

    def misrouted(self) -> tuple[WagonRecord, ...]:
        """Every wagon that is not known to be on its planned track."""
        return tuple(wagon for wagon in self._wagons if wagon.track != wagon.planned_track)

    def step(self, frames: Sequence[BusFrame]) -> tuple[list[BusFrame], bool]:
        """From the frames of one step: those to send, and whether the hump may push."""
        self._steps += 1
        output = None if self.failed else self._vote(frames)
        if output is None:
            return [], False
        ways, clocks, push, self.calling, self.wants_route, self.finished, entries = output
        for entry in entries:
            if isinstance(entry, Notice):
                self._note(*entry)
            elif isinstance(entry, CountedCut):
                self.counts.append(entry)
            else:
                wagon = self._wagons[entry.wagon]
                self._wagons[entry.wagon] = replace(wagon, track=entry.track, remark=entry.remark)
        return self._send(ways, clocks), push

    def _vote(self, frames: Sequence[BusFrame]) -> Output | None:
        if self.dead:
            self._computers = {n: c for n, c in self._computers.items() if not self.dead >> n & 1}
        outputs = {lane: computer.step(frames) for lane, computer in self._computers.items()}
        if self.upset:
            outputs = {n: _corrupt(o, n) if self.upset >> n & 1 else o for n, o in outputs.items()}
        unanimous = len(outputs) == COMPUTERS and outputs[0] == outputs[1] == outputs[2]
        if unanimous and self._unanimous:
            return outputs[0]  # the lane manager would stay as it is

        words = list(outputs.values())
        running = set(self._lanes.running)
        voted, shut_out = self._lanes.end_block({n: words.index(o) for n, o in outputs.items()})
        self._unanimous = unanimous and not shut_out
        if voted is None:
            self.failed, self.calling, self.wants_route = True, False, False
            self._note("no-pair", "no two computers agree; the hump stops and nothing is commanded")
            return None
        for lane in sorted(shut_out - self._shut_out):
            self._note("computer", f"computer {lane} is shut out")
        for lane in sorted(self._shut_out - shut_out):
            self._note("readmitted", f"computer {lane} votes again")
        self._shut_out = shut_out
        if running != self._lanes.running or len(outputs) != len(running):
            self._restart(next(n for n, output in outputs.items() if output == words[voted]))
        return words[voted]

    def _restart(self, sound: int) -> None:
        """Stops the computers that the lane manager stops, and starts those put on trial."""
        self._computers = {
            lane: self._computers.get(lane)
            or deepcopy(self._computers[sound], {id(part): part for part in self._fixed_parts()})
            for lane in sorted(self._lanes.running)
            if not self.dead >> lane & 1
        }

    def _fixed_parts(self) -> tuple[object, ...]:
        return self._plan, self._plan.sections, self._plan.points

    def _send(self, ways: tuple[tuple[int, ...], ...], clocks: tuple[int, ...]) -> list[BusFrame]:
        now, before = self._steps * STEP_TICKS, self._ways
        due = now >= self._next_sending
        if not due and ways == before:
            return []
        if due:
            self._next_sending = now + COMMAND_TICKS
        self._ways = ways
        frames: list[BusFrame] = []
        for node, points in enumerate(ways):
            if due or points != before[node]:
                identifier, data = encode_command(PointCommand(node, now + clocks[node], points))
                frames += BusFrame(0, identifier, data), BusFrame(1, identifier, data)
        return frames

    def _tell(self, message: Callable[[YardComputer], None]) -> None:
        for computer in self._computers.values():
            message(computer)

    def _note(self, kind: str, text: str) -> None:
        t = round(self._steps * STEP_SECONDS, 1)
        self.events.append(YardEvent(t=t, kind=kind, text=text, alarm=kind in ALARMS))

    def _check_track(self, track: int) -> None:
        if not 1 <= track <= self._plan.tracks:
            raise CabsigError(f"there is no track {track}; the yard has 1 to {self._plan.tracks}")


def _known_mode(mode: str) -> str:
    if mode not in MODES:
        raise CabsigError(f"no mode named {mode!r}; choose from {', '.join(MODES)}")
    return mode


def _corrupt(output: Output, lane: int) -> Output:
    """Inverts the hump signal and throws a point: another for each computer, so that none agree."""
    first = tuple(
        LEFT + (way == LEFT) if n == lane else way for n, way in enumerate(output.ways[0])
    )
    return output._replace(ways=(first, *output.ways[1:]), push=not output.push)
