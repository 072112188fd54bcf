"""Overspeed, which a handle excuses only while the train is slowing down."""

from cabsig.models.quantities import KMH
from cabsig.sim.onboard.ports import TrainData

RECHECK_SECONDS = 6.0
GRACE_SECONDS = 15.0
# The share of the train's stated deceleration that the driver must reach, on average.
LEAST_BRAKING = 0.5


class Overspeed:
    """After `GRACE_SECONDS`, a ceiling falls from the speed at which the overspeed began."""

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
