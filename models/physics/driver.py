"""Drivers: one who keeps the rules, and four who each break one."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt
from typing import NamedTuple, Protocol

from cabsig.models.common.quantities import KMH
from cabsig.models.errors import CabsigError
from cabsig.models.meaning import CALL_ON_KMH
from cabsig.models.physics.signalling.line import Sighting
from cabsig.models.physics.train import AirBrake, Controls
from cabsig.models.railway.stock import Stock

MARGIN_KMH = 4.0
STOP_SHORT_M = 60.0
NOT_WORTH_MOVING_M = 30.0
CAB_DELAY_S = 6.0
REACTION_S = (1.0, 3.0)
PRESS_S = 0.5
CONFIRM_S = 2.0  # With no code in the cab, an open signal in sight is confirmed this often.
STOPPING_RATE = 0.22  # In m/s²: gentler than the unit's curve, so that the two never meet.
SLOWING_SHARE = 0.6  # Of the service brake, when slowing for a signal that may be passed.
GREATEST_ACCELERATION = 0.5
STARTING_RATE = 0.01
FEEL_S = 1.5  # How long a change of gradient takes to be felt.
HANDLE_TRAVEL_S = 2.0  # From no traction to full.
CREEP = 1.0 * KMH
CURVE_SHARE = 0.7  # Of the service brake: how steep an authority's curve is taken to be.
UNDER_CURVE_KMH = 2.0
NOT_WORTH_MOVING_KMH = 10.0
TRUST_S = 5.0  # An authority grows in jumps, which the driver takes up over this time.


class CabDisplay(Protocol):
    """What a driver reads from the onboard unit's display."""

    @property
    def aspect(self) -> str: ...
    @property
    def permitted_kmh(self) -> float: ...
    @property
    def target_kmh(self) -> float: ...
    @property
    def vigilance(self) -> bool: ...
    @property
    def whistle(self) -> bool: ...
    @property
    def emergency_brake(self) -> bool: ...
    @property
    def ready(self) -> bool: ...
    @property
    def authority_kmh(self) -> float | None: ...
    @property
    def by_radio(self) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class Conduct:
    """How a driver behaves: by the rules until both `from_s` and `from_m`, and then as `kind`.

    `cruise_kmh` is the most that the driver wants, and `white_kmh` what the unit allows on white.
    `passes-red` runs past at `pass_kmh`; `speeds` aims `excess_kmh` above the permitted speed.
    """

    kind: str = "keeps-rules"
    from_s: float = 0.0
    from_m: float = -inf
    cruise_kmh: float = inf
    white_kmh: float = 40.0
    pass_kmh: float = 30.0
    excess_kmh: float = 15.0

    def __post_init__(self) -> None:
        if self.kind not in DRIVER_KINDS:
            raise CabsigError(f"no driver {self.kind!r}; choose from {', '.join(DRIVER_KINDS)}")
        for name in ("cruise_kmh", "white_kmh", "pass_kmh", "excess_kmh"):
            if not (kmh := getattr(self, name)) >= 0:
                raise CabsigError(f"a driver's {name} cannot be {kmh}")


class _Lapse(NamedTuple):
    """How one kind of driver breaks the rules."""

    # The speed aimed at whatever the limits say, or None while they are kept.
    aim_kmh: Callable[[Conduct, CabDisplay], float | None] = lambda *_: None
    # What becomes of the controls, for a driver who drives no more.
    lets_go: Callable[[Controls], Controls] | None = None


_NO_LAPSE = _Lapse()
_LAPSES = {
    "keeps-rules": _NO_LAPSE,
    "asleep": _Lapse(lets_go=lambda last: last._replace(rb=False, rbs=False)),
    "passes-red": _Lapse(lambda conduct, cab: conduct.pass_kmh if "red" in cab.aspect else None),
    "speeds": _Lapse(lambda conduct, cab: cab.permitted_kmh + conduct.excess_kmh),
    "unbraked": _Lapse(lets_go=lambda _: Controls(reverser=0)),
}
DRIVER_KINDS = tuple(_LAPSES)


class Driver:
    """A simulated driver, who goes by the cab display, the speed and the signal in sight.

    The driver knows how the brake answers, and feels gradient and resistance as whatever
    acceleration the controls do not explain. `start_m` serves only `Conduct.from_m`.
    `signal_open` is the unit's button of that name, which no driver presses for a signal at red.
    """

    def __init__(
        self, stock: Stock, conduct: Conduct | None = None, *, start_m: float = 0.0, seed: int = 0
    ) -> None:
        self.signal_open = False
        self._stock = stock
        self._conduct = conduct or Conduct()
        self._random = random.Random(seed)
        self._brake = AirBrake(stock)
        self._lag_s = stock.brake_lag_s
        self._slowing_rate = SLOWING_SHARE * stock.service_rate
        self._controls = Controls()
        self._lapse = _NO_LAPSE
        self._t: float | None = None
        self._speed = 0.0
        self._position_m = start_m
        self._lately_asked = self._drift = 0.0
        self._press_at = inf
        self._permitted_kmh = self._rough_fall = self._permitted_fall = 0.0
        self._curve = inf
        # The signal ahead: its distance, the km/h to pass it at, and whether it is at stop.
        self._approach: tuple[float, float, bool] | None = None
        self._held_kmh, self._held_until_s, self._held_until_m = inf, 0.0, 0.0

    def step(
        self,
        t: float,
        display: CabDisplay,
        speed_kmh: float,
        sighting: Sighting | None = None,
        *,
        may_pass_red: bool = False,
    ) -> Controls:
        """The controls from `t` on. `speed_kmh` is negative backwards."""
        conduct = self._conduct
        dt = self._feel(t, speed_kmh * KMH, display)
        if t >= conduct.from_s and self._position_m >= conduct.from_m:
            self._lapse = _LAPSES[conduct.kind]
        self.signal_open = False
        if self._lapse.lets_go:
            return self._lapse.lets_go(self._controls)

        if display.by_radio:
            sighting, self._approach, self._held_until_s, self._held_until_m = None, None, 0.0, -inf
        most_kmh = min(conduct.cruise_kmh, self._stock.top_kmh - 1)
        if (aim_kmh := self._lapse.aim_kmh(conduct, display)) is not None:
            wanted = self._towards(min(most_kmh, aim_kmh) * KMH)
        else:
            wanted = self._wanted(t, most_kmh, display, sighting, may_pass_red)
            wanted = min(wanted, self._within_authority(dt, display.authority_kmh))
        if display.emergency_brake or not display.ready:
            traction, brake = 0.0, 1.0
        else:
            traction, brake = self._drive(dt, wanted)
        pressing = self._answer(t, display.vigilance or display.whistle)
        rbs = pressing and display.whistle
        seen_open = sighting is not None and sighting.kmh > 0 and display.aspect in ("white", "red")
        self.signal_open = seen_open and t % CONFIRM_S < PRESS_S
        self._controls = Controls(traction, brake, 1, pressing and not rbs, rbs)
        return self._controls

    def _feel(self, t: float, speed: float, display: CabDisplay) -> float:
        """Takes in what has happened since the last step, and says how long ago that was."""
        dt = 0.0 if self._t is None else t - self._t
        if dt > 0:
            controls, weight = self._controls, min(dt / FEEL_S, 1.0)
            self._position_m += (speed + self._speed) / 2 * dt
            asked = controls.brake * self._stock.service_rate
            self._lately_asked += (asked - self._lately_asked) * dt / (dt + self._lag_s)
            braking = self._brake.step(t - dt, dt, controls.brake, display.emergency_brake)
            if speed > 0 and self._speed > 0:
                pulling = controls.traction * self._stock.traction_rate(speed)
                unexplained = (speed - self._speed) / dt - pulling + braking
                self._drift += (unexplained - self._drift) * weight
            fall_kmh = self._permitted_kmh - display.permitted_kmh
            # A greater fall is a new limit, not a braking curve.
            fall = fall_kmh * KMH / dt if 0 < fall_kmh <= 2 else 0.0
            if _on_authority_curve(display):
                fall = 0.0
            # Smoothed twice, because the display falls in whole km/h.
            self._rough_fall += (fall - self._rough_fall) * weight
            self._permitted_fall += (self._rough_fall - self._permitted_fall) * weight
        self._t, self._speed, self._permitted_kmh = t, speed, display.permitted_kmh
        return dt

    def _wanted(
        self,
        t: float,
        most_kmh: float,
        display: CabDisplay,
        sighting: Sighting | None,
        may_pass: bool,
    ) -> float:
        """The acceleration that the strictest of the limits asks for."""
        towards = self._towards
        aspect = None if display.by_radio and self._lapse is _NO_LAPSE else display.aspect
        limit_kmh = self._limit_from_behind(t, sighting, may_pass)
        if not _on_authority_curve(display):
            limit_kmh = min(limit_kmh, display.permitted_kmh)
        if aspect in ("red", "flashing-white"):
            limit_kmh = min(limit_kmh, CALL_ON_KMH)
        # The target is made for at once, since the place where it applies may not be known.
        aim_kmh = min(most_kmh, _under(display.target_kmh or inf))
        wanted = min(
            max(towards(aim_kmh * KMH), -self._slowing_rate),
            towards(_under(limit_kmh) * KMH, self._permitted_fall),
        )
        self._approach = None
        if sighting is None:
            return wanted

        distance_m, signal, kmh, coded = sighting
        at_stop = signal in ("red", "call-on")
        if at_stop and may_pass:
            kmh = CALL_ON_KMH
        elif not at_stop and aspect == "red-yellow":
            kmh = 0  # The cab has yet to agree.
        elif not coded:
            kmh = min(kmh, self._conduct.white_kmh)
        self._approach = distance_m, kmh, at_stop
        final, room_m = _under(kmh) * KMH, distance_m - STOP_SHORT_M
        if room_m <= 0 or (not kmh and self._speed < CREEP and room_m < NOT_WORTH_MOVING_M):
            return min(wanted, towards(final))
        rate = self._slowing_rate if kmh > CALL_ON_KMH else STOPPING_RATE
        curve = sqrt(final * final + 2 * rate * room_m)
        # The curve falls only as fast as the train runs along it.
        return min(wanted, towards(curve, rate * min(self._speed / curve, 1.0)))

    def _within_authority(self, dt: float, curve_kmh: float | None) -> float:
        """The acceleration that keeps under the authority's curve, were it never to be extended."""
        if curve_kmh is None:
            self._curve = inf
            return inf
        shown = curve_kmh * KMH
        if shown > self._curve:
            self._curve += (shown - self._curve) * min(dt / TRUST_S, 1.0)
        else:
            self._curve = shown
        if self._speed < CREEP and self._curve < NOT_WORTH_MOVING_KMH * KMH:
            return -inf
        rate = max(CURVE_SHARE * self._stock.service_rate - max(self._drift, 0.0), STARTING_RATE)
        falling = rate * min(self._speed / (self._curve + rate * self._lag_s), 1.0)
        return self._towards(self._curve - UNDER_CURVE_KMH * KMH, falling)

    def _towards(self, goal: float, falling: float = 0.0) -> float:
        """The acceleration that brings the train to `goal` m/s, itself `falling` in m/s²."""
        if goal < CREEP:
            return -inf
        # Braking that was asked for and has yet to act must not be asked for twice.
        unmet = max(self._drift + falling, 0.0) - self._lately_asked
        return (goal - self._speed - unmet * self._lag_s) / (self._lag_s + 1) - falling

    def _limit_from_behind(self, t: float, sighting: Sighting | None, may_pass: bool) -> float:
        """A signal's speed holds until the cab has caught up and the tail is past. After a signal
        at stop it holds as far as the next one.
        """
        if self._approach:
            distance_m, kmh, at_stop = self._approach
            if distance_m < STOP_SHORT_M and (
                sighting is None or sighting.distance_m > distance_m + STOP_SHORT_M
            ):
                self._held_kmh = kmh if at_stop or kmh else CALL_ON_KMH
                self._held_until_s = t + CAB_DELAY_S
                self._held_until_m = inf if at_stop else self._position_m + self._stock.length_m
        if may_pass and not self._held_kmh:
            self._held_kmh = CALL_ON_KMH
        if t < self._held_until_s or self._position_m < self._held_until_m:
            return self._held_kmh
        return inf

    def _drive(self, dt: float, wanted: float) -> tuple[float, float]:
        """Traction and brake."""
        stock, speed = self._stock, self._speed
        effort = min(wanted, GREATEST_ACCELERATION) - self._drift
        if speed < CREEP:
            if wanted <= 0:
                return 0.0, 1.0
            # Even downhill a start is made under power, or the unit takes it for rolling away.
            effort = max(effort, STARTING_RATE)
        if effort < 0:
            return 0.0, min(-effort / stock.service_rate, 1.0)
        most = min(self._controls.traction + dt / HANDLE_TRAVEL_S, 1.0)
        return min(effort / stock.traction_rate(speed), most), 0.0

    def _answer(self, t: float, asked: bool) -> bool:
        """Whether a handle is down."""
        if t >= self._press_at + PRESS_S:
            self._press_at = inf
        if asked and self._press_at == inf:
            self._press_at = t + self._random.uniform(*REACTION_S)
        return t >= self._press_at


def _on_authority_curve(display: CabDisplay) -> bool:
    return display.authority_kmh is not None and display.authority_kmh < display.permitted_kmh + 1


def _under(limit_kmh: float) -> float:
    return max(limit_kmh - MARGIN_KMH, limit_kmh / 2)
