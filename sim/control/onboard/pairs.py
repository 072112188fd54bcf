"""Two out of four: two compared pairs of computers, in hot standby."""

from copy import deepcopy

from cabsig.models.meaning import MOST_FREE_BLOCKS, AlsenTable
from cabsig.sim.control.consumer import State
from cabsig.sim.control.onboard.aspect import BRIDGE_SECONDS, RED_KMH
from cabsig.sim.control.onboard.computer import OnboardComputer, Sensed
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import Display, Inputs, LineMap, TrainData
from cabsig.sim.control.onboard.route import Route

PAIR_NAMES = "AB"
COPIES = 4


class Copy:
    """One of the four computers, with the faults that spoil its output. A dead one gives None."""

    def __init__(self, computer: OnboardComputer, faults: set[str]) -> None:
        self.computer = computer
        self.faults = faults
        self._last: Display | None = None

    def step(self, sensed: Sensed, inputs: Inputs) -> Display | None:
        display = self.computer.step(sensed, inputs)
        if not self.faults:
            self._last = display
        elif "copy-dead" in self.faults:
            self._last = None
        elif "copy-frozen" not in self.faults:
            self._last = display._replace(
                aspect="green",
                free_blocks=MOST_FREE_BLOCKS,
                vigilance=False,
                whistle=False,
                emergency_brake=False,
                brake_cause=None,
            )
        return self._last


def passes_self_test(table: AlsenTable, faults: set[str]) -> bool:
    """A known case: red-yellow lost above the speed for red must give red and the brake."""
    train = TrainData()
    copy = Copy(OnboardComputer(table, train, Route(LineMap(), train), Mechanisms()), faults)
    state = State(
        messages={"alsen": None, "alsn": {"code": "red-yellow"}, "cdma": None},
        alsn_boundary=False,
        aspect=0,
        meaning=None,
    )
    motion = Motion(RED_KMH + 1, 1, 0, 2)
    shown = [
        copy.step(Sensed(0.0, state, motion, None), Inputs()),
        copy.step(Sensed(BRIDGE_SECONDS, None, motion, None), Inputs()),
    ]
    answers = [display and (display.aspect, display.emergency_brake) for display in shown]
    return answers == [("red-yellow", False), ("red", True)]


@accepts_names
class ComputerPairs:
    """Two compared pairs. The first sound one drives the outputs; a `failed` one is out for good.

    Sound copies cannot differ, so one is stepped for all four until a fault is injected.
    """

    def __init__(self, table: AlsenTable, computer: OnboardComputer, fitted: Mechanisms) -> None:
        self._copies = [Copy(computer, set())] * COPIES
        self._as_one = True
        self.failed: dict[int, str] = {}
        self.sound = [0, 1] if fitted.standby else [0]
        self._table = table
        self._tested = not fitted.power_up
        self._compares = fitted.comparison

    @property
    def in_charge(self) -> OnboardComputer | None:
        return self._copies[2 * self.sound[0]].computer if self.sound else None

    def faults_of(self, copy: int) -> set[str]:
        """To add to or take from. From now on each copy runs on its own."""
        if self._as_one:
            self._as_one = False
            self._copies = [deepcopy(each) for each in self._copies]
        return self._copies[copy].faults

    def step(self, sensed: Sensed, inputs: Inputs) -> Display:
        if not self._tested:
            self._tested = True
            for number, copy in enumerate(self._copies):
                if not passes_self_test(self._table, copy.faults):
                    self._fail(number // 2, "failed its self-test")
        if self._as_one and self.sound:
            return self._copies[0].step(sensed, inputs) or Display()
        agreed = []
        for pair in self.sound:
            first = self._copies[2 * pair].step(sensed, inputs)
            second = self._copies[2 * pair + 1].step(sensed, inputs)
            if first is None or (self._compares and first != second):
                self._fail(pair, "has copies that do not agree")
            else:
                agreed.append(first)
        # Both copies of one pair are wrong alike, and nothing says which pair.
        if self._compares and agreed and agreed[0] != agreed[-1]:
            for pair in self.sound:
                self._fail(pair, "does not agree with the other pair")
        return agreed[0] if self.sound else Display()

    def _fail(self, pair: int, reason: str) -> None:
        if pair in self.sound:
            self.sound = [other for other in self.sound if other != pair]
            self.failed[pair] = reason
