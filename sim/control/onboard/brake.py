"""The emergency brake's latch, and three checks that call for it: overspeed, rollaway, power-up."""

from cabsig.models.common.quantities import KMH
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import Inputs, TrainData

RECHECK_SECONDS = 6.0
GRACE_SECONDS = 15.0
# The share of the train's stated deceleration that the driver must reach, on average.
LEAST_BRAKING = 0.5
ROLLAWAY_METRES = 3
# Below what a full service application leaves, so that a braked train can be made ready.
LEAST_PIPE_KPA = 300.0
START_SECONDS = 2.0


class Brake:
    """The emergency brake's latch. It holds until the train stands, nothing demands it, and the
    driver has pressed a handle.

    Without the handle, a sleeping driver's train would set off again.
    """

    def __init__(self) -> None:
        self.cause: str | None = None
        self.wants_handle = False

    def step(self, demand: str | None, standing: bool, pressed: bool) -> None:
        self.cause = self.cause or demand
        releasable = self.cause is not None and standing and demand is None
        if releasable and self.wants_handle and pressed:
            self.cause = None
        self.wants_handle = releasable and self.cause is not None


class Overspeed:
    """The overspeed check, which a handle excuses only while the train is slowing down: after
    `GRACE_SECONDS`, a ceiling falls from the speed at which the overspeed began."""

    def __init__(self, train: TrainData) -> None:
        self.check_due = False
        self.too_long = False
        self._kmh_a_second = LEAST_BRAKING * train.deceleration / KMH
        self._since: float | None = None
        self._first_kmh = 0
        self._next_check = 0.0

    def step(self, t: float, kmh: int, permitted_kmh: int, check_open: bool) -> None:
        if kmh <= permitted_kmh:
            self._since, self.check_due, self.too_long = None, False, False
            return
        if self._since is None:
            self._since, self._first_kmh, self._next_check = t, kmh, t
        if check_open:
            self._next_check = t + RECHECK_SECONDS
        self.check_due = t >= self._next_check
        overdue = t - self._since - GRACE_SECONDS
        self.too_long = overdue >= 0 and kmh >= self._first_kmh - overdue * self._kmh_a_second


class Rollaway:
    """The rollaway check: metres run against the reverser, or from a stand without traction."""

    def __init__(self) -> None:
        self._driven: bool | None = None
        self._drift_m = 0

    def step(self, motion: Motion, inputs: Inputs) -> bool:
        if self._driven is None:
            if not motion.odometers:
                return False
            self._driven = motion.kmh > 0  # Switched on in motion.
        if inputs.traction and inputs.reverser:
            self._driven = True
        elif not motion.kmh:
            self._driven = False
        if not self._driven or motion.moved_m * inputs.reverser < 0:
            self._drift_m += motion.moved_m
        elif motion.moved_m:
            self._drift_m = 0
        return abs(self._drift_m) >= ROLLAWAY_METRES

    def reset(self) -> None:
        self._drift_m = 0


@accepts_names
class PowerUp:
    """The power-up check: ready for good once the pipe is charged and both odometers are heard."""

    def __init__(self, fitted: Mechanisms) -> None:
        self.ready = not fitted.power_up
        self.starting = True
        self._switched_on: float | None = None

    def step(self, t: float, motion: Motion, brake_pipe_kpa: float) -> bool:
        """Whether to brake: the train is moving, and the unit should be ready by now."""
        if self._switched_on is None:
            self._switched_on = t
        self.starting = t - self._switched_on < START_SECONDS
        self.ready = self.ready or (motion.odometers == 2 and brake_pipe_kpa >= LEAST_PIPE_KPA)
        return not self.ready and not self.starting and motion.kmh > 0
