"""The movement authority: how far a train may go, by radio or by the rails, and how fast."""

from bisect import bisect_right
from dataclasses import replace
from math import inf
from typing import NamedTuple

from cabsig.models.meaning import ALSN_MEANINGS, CALL_ON_KMH, Meaning, cdma_meaning
from cabsig.sim.control.onboard.braking_curves import (
    FIX_ERROR_M,
    ODOMETER_ERROR,
    BrakingCurves,
    braking_curve,
)
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import Inputs, SpeedLimit, TrainData
from cabsig.sim.control.onboard.rail_authority import Permission, RailAuthority
from cabsig.sim.control.onboard.route import Route

# An authority changes hands only with this much of its permitted speed to spare.
HANDOVER_SHARE = 0.9


class ReckonedPlace(NamedTuple):
    """Where the head is reckoned to be, and how far that may be out either way."""

    position_m: float
    error_m: float


@accepts_names
class MovementAuthority:
    """A train's end of authority. Level 2 is in one of three states; level 1 is in the last.

    - `moving_block`: the radio's authority, renewed by every message.
    - `by_radio` alone: the radio's last authority. Trains do not reverse, so that stretch is still
      free. It is given up as soon as the train can keep to a code that it hears, or the code
      tells of a danger that the radio did not know.
    - Neither: the authority of the code in the rails.

    `end_m` is -inf with no authority and inf with no end to it. `permitted_kmh` and
    `intervention_kmh` are its curves. `limit_kmh` and `target_kmh` gather the map's limits, the
    temporary ones and the permission's. `command` is the cab-signal command that stands.
    """

    def __init__(self, route: Route, train: TrainData, fitted: Mechanisms) -> None:
        self.moving_block = self.by_radio = self.stop_order = self.may_pass = False
        self.end_m = -inf
        self.error_m: float | None = None
        self.permitted_kmh = self.intervention_kmh = 0.0
        self.limit_kmh = self.target_kmh = 0.0
        self.command: Meaning | None = None
        self._route = route
        self._train = train
        self._fitted = fitted
        self._margin = fitted.safety_margin
        self._rails = RailAuthority(route, fitted)
        self._permission = Permission(route)
        self._granted_m = -inf
        self._unchecked_m = 0
        self._command: int | None = None
        self._arrange((), None)

    def step(
        self,
        t: float,
        code: Meaning | None,
        motion: Motion,
        position_m: float | None,
        fixed: bool,
        inputs: Inputs,
    ) -> None:
        """`code` is what the receiver hears now. `fixed` says that a fix has just been taken."""
        self._take_orders(inputs)
        self.limit_kmh, self.target_kmh = self._limits.limit(position_m)
        if position_m is None:
            return
        self._unchecked_m = 0 if fixed else self._unchecked_m + abs(motion.moved_m)
        error_m = self.error_m = (FIX_ERROR_M + ODOMETER_ERROR * self._unchecked_m) * self._margin
        place = self._follow_rails(t, code, motion, ReckonedPlace(position_m, error_m), fixed)
        if self._train.radio_level == 2:
            self._choose(inputs, code, place, motion.kmh)
        by_rails_m = self._rails_end(place, motion.kmh)
        end_m = self._granted_m if self.by_radio else by_rails_m
        if self.command and self.command.aspect != "green":
            commanded_m = self._route.signal_beyond(place.position_m, self.command.free_blocks)
            end_m = min(end_m, commanded_m)
        self.end_m = end_m = self._with_permission(t, inputs, place.position_m, end_m)
        self.permitted_kmh, self.intervention_kmh = self._curves.speeds(*place, end_m)

    def _follow_rails(
        self, t: float, code: Meaning | None, motion: Motion, place: ReckonedPlace, fixed: bool
    ) -> ReckonedPlace:
        """Takes in the code, and gives the place that the curves are to count on."""
        self._rails.step(t, code, *place, motion.kmh)
        return place

    def _rails_end(self, place: ReckonedPlace, kmh: int) -> float:
        return self._rails.end_m

    def _take_orders(self, inputs: Inputs) -> None:
        alive = inputs.link_alive
        self.stop_order = inputs.stop_order or (self.stop_order and not alive)
        if inputs.temporary_limits != self._temporary or inputs.measured_length_m != self._measured:
            self._arrange(inputs.temporary_limits, inputs.measured_length_m)
        command = inputs.cab_command if alive else None
        if command != self._command and self._fitted.radio_command:
            self._command, self.command = command, None
            if command is not None:
                meaning = cdma_meaning(command, self._train.train_class)
                self.command = meaning or ALSN_MEANINGS["red-yellow"]

    def _arrange(self, temporary: tuple[SpeedLimit, ...], measured_m: float | None) -> None:
        """The limits and curves for a train of the greater of its two lengths."""
        self._temporary, self._measured = temporary, measured_m
        fitted, line_map = self._fitted, self._route.line_map
        train = self._train.measured(measured_m)
        spare_m = FIX_ERROR_M * self._margin
        limits = line_map.limits if fitted.map_limits else ()
        if fitted.radio_limit:
            limits += tuple(
                SpeedLimit(start_m - spare_m, end_m + spare_m, min(kmh, train.max_kmh))
                for start_m, end_m, kmh in temporary
            )
        self._limits = Route(replace(line_map, limits=limits), train)
        self._curves = BrakingCurves(train, line_map.gradients, fitted)

    def _choose(self, inputs: Inputs, code: Meaning | None, place: ReckonedPlace, kmh: int) -> None:
        offered_m = inputs.authority_m if inputs.link_alive else None
        if offered_m is not None and inputs.whole:
            # A train that is safe on the rails' authority waits for one that it can keep to.
            if (
                self.by_radio
                or offered_m >= self._rails.end_m
                or self._can_keep(offered_m, place, kmh)
            ):
                self.moving_block = self.by_radio = True
                self._granted_m = offered_m
            return
        if not self.by_radio or not self._fitted.fallback:
            return
        self.moving_block = False
        if offered_m is not None:
            self._granted_m = min(self._granted_m, offered_m)
        end_m = self._rails.end_m
        if code and (
            end_m >= self._granted_m
            or self._can_keep(end_m, place, kmh)
            or self._new_danger(code, place.position_m + place.error_m)
        ):
            self.by_radio = False

    def _new_danger(self, code: Meaning, front_m: float) -> bool:
        """No train ahead explains a signal at red if the radio had granted all its block."""
        signals = self._route.signals
        if code.aspect != "red-yellow" or not signals:
            return False
        beyond = min(bisect_right(signals, front_m) + 1, len(signals) - 1)
        return signals[beyond] < self._granted_m

    def _can_keep(self, end_m: float, place: ReckonedPlace, kmh: int) -> bool:
        return kmh < HANDOVER_SHARE * self._curves.speeds(*place, end_m)[0]

    def _with_permission(self, t: float, inputs: Inputs, position_m: float, end_m: float) -> float:
        """A permission opens the block beyond its signal, but never adds to a radio authority."""
        if not self._fitted.radio_permission:
            return end_m
        self._permission.step(t, inputs, position_m)
        self.may_pass = False
        if not self._permission.block:
            return end_m
        signal_m, next_m = self._permission.block
        curve = braking_curve(self._train, signal_m - position_m, CALL_ON_KMH)
        if curve < self.limit_kmh:
            self.limit_kmh, self.target_kmh = curve, min(self.target_kmh, CALL_ON_KMH)
        self.may_pass = end_m >= signal_m and not self.by_radio
        return max(end_m, next_m) if self.may_pass else end_m
