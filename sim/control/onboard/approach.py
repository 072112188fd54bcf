"""The approach to a signal at danger, where the map knows its place."""

import math

from cabsig.sim.control.onboard.aspect import RED_KMH
from cabsig.sim.control.onboard.braking_curves import STOP_SHORT_M, braking_curve
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.ports import TrainData
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.control.onboard.tuning import DROP_SECONDS

# The position may be this much ahead of the train.
OVERRUN_M = 3.0


@accepts_names
class Approach:
    """Supervises the run up to the signal that red-yellow stops at, until it is passed.

    `trespass` is set for the one step at which it is passed without permission.
    """

    def __init__(self, route: Route, train: TrainData, fitted: Mechanisms) -> None:
        self.trespass = False
        self._route = route
        self._train = train
        self._curves = fitted.braking_curve
        self._signal_m: float | None = None
        self._passed: float | None = None

    @property
    def beyond_red(self) -> bool:
        return self._passed is not None

    def step(self, t: float, aspect: str, position_m: float | None, permission: bool) -> float:
        """The km/h that the signal's place allows."""
        self.trespass = False
        # A red-yellow that outlasts the old block's is the new block's own.
        renewed = self._passed is not None and t - self._passed > DROP_SECONDS
        if aspect != "red-yellow" or position_m is None or renewed:
            self._signal_m = self._passed = None
        if aspect != "red-yellow" or position_m is None:
            return math.inf
        if self._signal_m is None or position_m < self._signal_m:
            self._signal_m = self._route.next_signal(position_m)
        if self._signal_m is None:
            return math.inf
        if self._passed is None and position_m > self._signal_m + OVERRUN_M:
            self._passed, self.trespass = t, not permission
        if not self._curves:
            return math.inf
        distance_m = self._signal_m - STOP_SHORT_M - position_m
        return braking_curve(self._train, distance_m, RED_KMH if permission else 0)
