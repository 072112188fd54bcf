"""One of the four copies of the unit's logic: the state machines, joined."""

import math
from typing import NamedTuple

from cabsig.models.meaning import AlsenTable, Meaning
from cabsig.sim.control.consumer import State
from cabsig.sim.control.onboard.approach import Approach
from cabsig.sim.control.onboard.aspect import RED_KMH, Aspect, more_restrictive
from cabsig.sim.control.onboard.brake import Brake, Overspeed, PowerUp, Rollaway
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.movement_authority import MovementAuthority
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import FIXED_BLOCK, MOVING_BLOCK, Display, Inputs, TrainData
from cabsig.sim.control.onboard.protection import Protection
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.control.onboard.tuning import CodeSelector
from cabsig.sim.control.onboard.vigilance import LONG_PERIOD, SHORT_PERIOD, Vigilance

ONE_ODOMETER_KMH = 40
# At or below this, the driver has the brake two thirds on or more.
HOLDING_PIPE_KPA = 400.0
# A protected train's brake is not released for less, or the scatter of the fixes would release it.
RELEASE_KMH = 5
# The display's fields from `mode` on.
_Supervised = tuple[str, float | None, float | None, float | None, float | None, bool]
_UNSUPERVISED: _Supervised = (FIXED_BLOCK, None, None, None, None, False)


class Sensed(NamedTuple):
    """What the bus has said by time `t`. `state` is None for no signal.

    `fixed` says that `position_m` comes from a fix taken at this step.
    """

    t: float
    state: State | None
    motion: Motion
    position_m: float | None
    fixed: bool = False


@accepts_names
class OnboardComputer:
    """The unit's logic: from what is sensed and the cab's wires to the display and the brake."""

    def __init__(
        self, table: AlsenTable, train: TrainData, route: Route, fitted: Mechanisms
    ) -> None:
        self.tuner = CodeSelector(table, train, fitted)
        self.vigilance = Vigilance()
        self._train = train
        self._route = route
        self._fitted = fitted
        self._power_up = PowerUp(fitted)
        self._aspect = Aspect(train, fitted)
        self._shown = self._aspect.shown.meaning
        self._approach = Approach(route, train, fitted)
        self._protection = Protection(route, train, fitted) if train.protected else None
        self._authority: MovementAuthority | None = self._protection
        if train.radio_level and not train.protected:
            self._authority = MovementAuthority(route, train, fitted)
        self._overspeed = Overspeed(train)
        self._rollaway = Rollaway()
        self._brake = Brake()
        # A handle that is down at power-up has not been pressed.
        self._last_inputs = Inputs(rb=True, rbs=True, signal_open=True)

    def step(self, sensed: Sensed, inputs: Inputs) -> Display:
        t, state, motion, position_m, fixed = sensed
        last, self._last_inputs = self._last_inputs, inputs
        rb, rbs = inputs.rb and not last.rb, inputs.rbs and not last.rbs

        before = self._shown
        code = self.tuner.step(t, state, bool(motion.kmh or motion.moved_m), inputs.tune)
        meaning, channel, route = self._aspect.step(t, code, self._approach.beyond_red)
        if self._protection:
            seen_open = inputs.signal_open and not last.signal_open
            self._protection.listen(code, self.tuner.command, not channel, seen_open)
        authority, supervised = self._authority, _UNSUPERVISED
        if authority:
            authority.step(t, code.meaning if code else None, motion, position_m, fixed, inputs)
            if authority.command and more_restrictive(authority.command, meaning):
                meaning, channel, route = authority.command, "radio", None
            supervised = _supervised(authority, position_m)
        if authority and self._train.radio_level:
            permitted, target = self._speeds_by_authority(authority, motion, inputs, meaning)
        else:
            permitted, target = self._speeds(sensed, inputs, meaning)
        self._shown = meaning
        # The aspect is shown all the same, but under the radio's authority it binds nobody.
        binding = None if authority and authority.by_radio else meaning

        self._ask(t, motion.kmh, before, binding, permitted, target)
        unanswered = self.vigilance.step(t, rb, rbs)
        demand = self._demand(sensed, inputs, binding) or unanswered
        brake = self._brake
        brake.step(demand, motion.odometers > 0 and not motion.kmh, rb or rbs)
        if brake.cause:
            self.vigilance.close()
            self._rollaway.reset()

        name = distance_m = None
        if position_m is not None and (ahead := self._route.next_object(position_m)):
            name, distance_m = ahead.name, ahead.position_m - position_m
        # By position, which halves the cost of the commonest call in a trip.
        return Display(
            meaning.aspect,
            meaning.free_blocks,
            channel,
            route,
            motion.kmh,
            permitted,
            target,
            motion.direction,
            position_m,
            name,
            distance_m,
            self.vigilance.cause is not None or brake.wants_handle,
            self.vigilance.whistle,
            brake.cause is not None,
            brake.cause,
            self._power_up.ready,
            *supervised,
        )

    def _speeds(self, sensed: Sensed, inputs: Inputs, meaning: Meaning) -> tuple[int, int]:
        """Permitted and target: the least of the map's, the radio's and the aspect's."""
        fitted = self._fitted
        limit = target = self._train.max_kmh
        if fitted.map_limits:
            limit, target = self._route.limit(sensed.position_m)
        permission = inputs.pass_red and fitted.radio_permission
        curve = self._approach.step(sensed.t, meaning.aspect, sensed.position_m, permission)
        limit = self._capped(min(limit, curve), sensed.motion, inputs, inputs.stop_order)
        permitted, target = _under_aspect(limit, target, meaning, permission)
        protection = self._protection
        if protection and protection.permitted_kmh < permitted and fitted.braking_curve:
            return int(protection.permitted_kmh), 0
        return permitted, target

    def _speeds_by_authority(
        self, authority: MovementAuthority, motion: Motion, inputs: Inputs, meaning: Meaning
    ) -> tuple[int, int]:
        limit, target = authority.limit_kmh, authority.target_kmh
        limit = self._capped(limit, motion, inputs, authority.stop_order)
        if authority.command:
            limit, target = _under_aspect(limit, target, authority.command, authority.may_pass)
        if not authority.by_radio:
            limit, target = _under_aspect(limit, target, meaning, authority.may_pass)
        elif not authority.moving_block:
            target = min(target, self._train.white_kmh)  # Slow down, until a code can be kept to.
        if authority.permitted_kmh < limit:
            return int(authority.permitted_kmh), 0
        return int(limit), int(target if target < limit else limit)

    def _capped(self, limit: float, motion: Motion, inputs: Inputs, stop_order: bool) -> float:
        """What holds wherever the train is."""
        if inputs.radio_limit_kmh is not None and self._fitted.radio_limit:
            limit = min(limit, inputs.radio_limit_kmh) if inputs.radio_limit_kmh > 0 else 0
        if stop_order and self._fitted.radio_stop:
            return 0
        return min(limit, ONE_ODOMETER_KMH) if motion.odometers < 2 else limit

    def _ask(
        self,
        t: float,
        kmh: int,
        before: Meaning,
        meaning: Meaning | None,
        permitted: int,
        target: int,
    ) -> None:
        """Opens a vigilance check if one is due."""
        vigilance = self.vigilance
        if self._brake.cause:
            vigilance.repeat(t, None)
            self._overspeed.step(t, 0, permitted, False)
            return
        if self._fitted.overspeed:
            self._overspeed.step(t, kmh, permitted, vigilance.cause is not None)
            if self._overspeed.check_due and not self._power_up.starting:
                vigilance.ask(t, "overspeed")
        if not self._fitted.vigilance:
            return
        if meaning is None:
            vigilance.repeat(t, SHORT_PERIOD if kmh > target else LONG_PERIOD)
            return
        if meaning is not before and more_restrictive(meaning, before):
            vigilance.ask(t, "vigilance")
        if meaning.aspect in ("red", "red-yellow") or kmh > target:
            vigilance.repeat(t, SHORT_PERIOD)
        else:
            vigilance.repeat(t, LONG_PERIOD if meaning.aspect.endswith("white") else None)

    def _demand(self, sensed: Sensed, inputs: Inputs, meaning: Meaning | None) -> str | None:
        """A cause to brake that no handle averts."""
        motion, fitted, authority = sensed.motion, self._fitted, self._authority
        unready = self._power_up.step(sensed.t, motion, inputs.brake_pipe_kpa)
        rolling = self._rollaway.step(motion, inputs)
        if meaning and meaning.aspect == "red" and motion.kmh > RED_KMH and fitted.red_speed:
            return "red-speed"
        if self._approach.trespass and fitted.passed_red:
            return "passed-red"
        if (authority or inputs).stop_order and fitted.radio_stop:
            return "radio-stop"
        if authority and self._overruns(authority, motion, inputs) and fitted.authority:
            return "authority"
        if rolling and fitted.rollaway:
            return "rollaway"
        if not motion.odometers and not self._power_up.starting:
            return "odometers"
        if self._overspeed.too_long and fitted.overspeed_limit:
            return "overspeed"
        return "power-up" if unready else None

    def _overruns(self, authority: MovementAuthority, motion: Motion, inputs: Inputs) -> bool:
        least_kmh = RELEASE_KMH if self._protection and self._brake.cause else 1
        if authority.intervention_kmh >= least_kmh:
            return motion.kmh > authority.intervention_kmh
        # A train that is let go on a fall would be too far on by the time that it is seen to move.
        if self._protection and inputs.brake_pipe_kpa > HOLDING_PIPE_KPA:
            return True
        # With no room left the brake stays on, or a driver could inch past the end.
        return bool(motion.kmh or motion.moved_m > 0 or inputs.traction or self._brake.cause)


def _under_aspect(limit: float, target: float, meaning: Meaning, may_pass: bool) -> tuple[int, int]:
    if meaning.permitted_kmh is not None:
        limit = min(limit, meaning.permitted_kmh)
    aim = math.inf if meaning.target_kmh is None else meaning.target_kmh
    if may_pass and not aim:
        aim = RED_KMH
    return int(limit), int(min(limit, target, aim))


def _supervised(authority: MovementAuthority, position_m: float | None) -> _Supervised:
    mode = MOVING_BLOCK if authority.moving_block else FIXED_BLOCK
    end_m, error_m, kmh = authority.end_m, authority.error_m, authority.permitted_kmh
    if position_m is None or not math.isfinite(end_m):
        return mode, None, None, error_m, None if kmh else 0.0, authority.by_radio
    return mode, end_m, end_m - position_m, error_m, kmh, authority.by_radio
