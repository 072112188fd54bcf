"""A train's motion along the line: traction, resistance, gradient, air brake and two odometers."""

from collections import deque
from collections.abc import Sequence
from math import copysign, inf
from typing import NamedTuple

from cabsig.models.common.quantities import GRAVITY, KMH
from cabsig.models.errors import CabsigError
from cabsig.models.railway.gradients import Gradient, Profile
from cabsig.models.railway.stock import ROTATING_MASS, Stock

RUNNING_PIPE_KPA = 500.0
FULL_SERVICE_DROP_KPA = 150.0
PIPE_KPA_PER_SECOND = 200.0


class Controls(NamedTuple):
    """The driver's controls. `traction` and `brake` run from 0 to 1."""

    traction: float = 0.0
    brake: float = 0.0
    reverser: int = 1  # 1 forwards, 0 neutral, -1 backwards.
    rb: bool = False
    rbs: bool = False


# fmt: off
STOCK = {
    "freight": Stock(
        mass_t=3000, length_m=600, top_kmh=90, power_kw=6000, starting_force_kn=650,
        service_rate=0.45, emergency_rate=0.65, brake_delay_s=2.0, build_up_s=6.0,
        resistance=(0.9, 0.005, 0.00012),
    ),
    "passenger": Stock(
        mass_t=800, length_m=350, top_kmh=160, power_kw=6000, starting_force_kn=350,
        service_rate=0.7, emergency_rate=1.0, brake_delay_s=1.0, build_up_s=3.0,
        resistance=(1.2, 0.012, 0.0002),
    ),
    "high-speed": Stock(
        mass_t=650, length_m=250, top_kmh=250, power_kw=8000, starting_force_kn=330,
        service_rate=0.8, emergency_rate=1.1, brake_delay_s=0.5, build_up_s=2.0,
        resistance=(0.8, 0.006, 0.00011),
    ),
}
# fmt: on


class Slip(NamedTuple):
    """A time in which the wheel of odometer 0 or 1 turns `factor` times as fast as it should."""

    factor: float
    from_s: float = 0.0
    until_s: float = inf
    odometer: int = 1


class Odometer(NamedTuple):
    """A wheel's own idea of the motion. The speed is negative backwards."""

    speed_kmh: float
    position_m: float


class AirBrake:
    """The brake's answer to the handle: late, and then gradual. Release is as slow."""

    def __init__(self, stock: Stock, handle: float = 0.0) -> None:
        self._stock = stock
        self._rate = self._asked = self._arrived = handle * stock.service_rate
        self._in_the_pipe: deque[tuple[float, float]] = deque()

    def step(self, t: float, dt: float, handle: float, emergency: bool) -> float:
        """The mean retardation from `t` to `t + dt`, in m/s²."""
        stock, in_the_pipe = self._stock, self._in_the_pipe
        asked = stock.emergency_rate if emergency else handle * stock.service_rate
        if asked != self._asked:
            self._asked = asked
            in_the_pipe.append((t + stock.brake_delay_s, asked))
        while in_the_pipe and in_the_pipe[0][0] <= t + dt / 2:
            self._arrived = in_the_pipe.popleft()[1]

        before = self._rate
        if before == self._arrived:
            return before
        most = max(stock.service_rate, self._arrived) * dt / stock.build_up_s
        self._rate += min(max(self._arrived - before, -most), most)
        return (before + self._rate) / 2


class Train:
    """A rigid train with its mass spread evenly. `position_m` is its head's; `speed` is in m/s,
    negative backwards. With `braked` it starts with the full service brake on.
    """

    def __init__(
        self,
        stock: Stock,
        *,
        position_m: float = 0.0,
        speed_kmh: float = 0.0,
        gradients: Sequence[Gradient] = (),
        slips: Sequence[Slip] = (),
        braked: bool = False,
    ) -> None:
        for slip in slips:
            if slip.odometer not in (0, 1) or not 0 <= slip.factor < inf:
                raise CabsigError(f"odometer {slip.odometer} cannot slip by {slip.factor} times")
        self.stock = stock
        self.t = 0.0
        self.position_m = position_m
        self.speed = speed_kmh * KMH
        self.brake_pipe_kpa = RUNNING_PIPE_KPA - braked * FULL_SERVICE_DROP_KPA
        self._profile = Profile(gradients)
        self._slips = tuple(slips)
        self._slip_errors_m = [0.0, 0.0]
        self._brake = AirBrake(stock, braked)

    @property
    def speed_kmh(self) -> float:
        return self.speed / KMH

    @property
    def tail_m(self) -> float:
        return self.position_m - self.stock.length_m

    @property
    def odometers(self) -> tuple[Odometer, Odometer]:
        factors = [1.0, 1.0]
        for factor, from_s, until_s, odometer in self._slips:
            if from_s <= self.t < until_s:
                factors[odometer] += factor - 1
        kmh, errors = self.speed / KMH, self._slip_errors_m
        return (
            Odometer(kmh * factors[0], self.position_m + errors[0]),
            Odometer(kmh * factors[1], self.position_m + errors[1]),
        )

    def step(self, dt: float, controls: Controls, emergency: bool = False) -> None:
        """Moves on by `dt` seconds. `emergency` vents the brake pipe and cuts the traction."""
        stock, speed = self.stock, self.speed
        kmh = abs(speed) / KMH
        height = self._profile.height_m
        slope = (height(self.position_m) - height(self.tail_m)) / stock.length_m
        driving = -GRAVITY / ROTATING_MASS * slope
        if controls.traction > 0 and not emergency and kmh < stock.top_kmh:
            driving += controls.reverser * min(controls.traction, 1.0) * stock.traction_rate(speed)
        a, b, c = stock.resistance
        friction = (a + kmh * (b + kmh * c)) * (GRAVITY / 1000 / ROTATING_MASS)
        handle = min(max(controls.brake, 0.0), 1.0)
        friction += self._brake.step(self.t, dt, handle, emergency)
        pipe = 0.0 if emergency else RUNNING_PIPE_KPA - handle * FULL_SERVICE_DROP_KPA
        if pipe != self.brake_pipe_kpa:
            most = PIPE_KPA_PER_SECOND * dt
            self.brake_pipe_kpa += min(max(pipe - self.brake_pipe_kpa, -most), most)

        moved, left = 0.0, dt
        if speed:
            acceleration = driving - copysign(friction, speed)
            after = speed + acceleration * dt
            if after * speed > 0:
                moved, left, speed = (speed + after) / 2 * dt, 0.0, after
            else:
                stopping = -speed / acceleration
                moved, left, speed = speed / 2 * stopping, dt - stopping, 0.0
        # Friction holds a standing train, and never pushes it.
        if left and abs(driving) > friction:
            speed = (driving - copysign(friction, driving)) * left
            moved += speed / 2 * left

        for factor, from_s, until_s, odometer in self._slips:
            if from_s <= self.t < until_s:
                self._slip_errors_m[odometer] += (factor - 1) * moved
        self.speed = speed
        self.position_m += moved
        self.t += dt
