"""The braking curves: how fast a train may go and still slow down in the room that it has.

`braking_curve` leads to a speed limit or a red signal, as if on level track. `BrakingCurves` lead
to an end of authority, with gradients and margins. Each is a balance of energy: what the brake can
take out of the train, once it has come on, must cover its speed and all that falls add on the way.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import inf, sqrt

from cabsig.models.common.quantities import GRAVITY, KMH
from cabsig.models.railway.gradients import Gradient
from cabsig.models.railway.stock import ROTATING_MASS
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.ports import TrainData

STOP_SHORT_M = 10.0
FIX_ERROR_M = 15.0
# Of the distance run since the last fix, and of the speed.
ODOMETER_ERROR = 0.05
ROUNDING_KMH = 0.5
# From crossing the curve until traction is cut and the pipe vented. The unit's step is part of it.
REACTION_S = 1.0
EMERGENCY_SHARE = 0.9


def braking_curve(train: TrainData, distance_m: float, final_kmh: float) -> float:
    """The km/h from which a brake, after its delay, reaches `final_kmh` within the distance."""
    lag = train.deceleration * train.brake_delay_s
    square = lag**2 + (final_kmh * KMH) ** 2 + 2 * train.deceleration * max(distance_m, 0)
    return max((sqrt(square) - lag) / KMH, final_kmh)


def stopping_distance_m(train: TrainData, kmh: float) -> float:
    speed = kmh * KMH
    return speed * train.brake_delay_s + speed**2 / (2 * train.deceleration)


class Descent:
    """The pull, in m/s², of the steepest fall under a train. A rise is given no credit."""

    def __init__(self, gradients: Sequence[Gradient], length_m: float) -> None:
        edges = sorted({edge for each in gradients for edge in each[:2]})
        falls = []
        for start, end in pairwise(edges):
            per_mille = sum(rise for low, high, rise in gradients if low <= start < high)
            if per_mille < 0:
                falls.append((start, end + length_m, -per_mille / 1000 * GRAVITY / ROTATING_MASS))
        self._places = sorted({edge for each in falls for edge in each[:2]})
        self._pulls = [
            max((pull for start, end, pull in falls if start <= place < end), default=0.0)
            for place in self._places
        ]
        self._sums = [0.0]
        for (start, end), pull in zip(pairwise(self._places), self._pulls, strict=False):
            self._sums.append(self._sums[-1] + pull * (end - start))
        self.steepest = max(self._pulls, default=0.0)

    def work(self, position_m: float) -> float:
        """The pull summed over the way up to there, in m²/s²."""
        index = bisect_right(self._places, position_m) - 1
        if index < 0:
            return 0.0
        return self._sums[index] + self._pulls[index] * (position_m - self._places[index])


@accepts_names
class BrakingCurves:
    """The two curves to an end of authority: the driver's, and the emergency brake's."""

    def __init__(self, train: TrainData, gradients: Sequence[Gradient], fitted: Mechanisms) -> None:
        margin = fitted.safety_margin
        self._descent = Descent(gradients if fitted.gradient else (), train.length_m)
        self._protected = train.protected
        self._short_m = STOP_SHORT_M * margin
        self._spare_kmh = (train.acceleration * REACTION_S / KMH + ROUNDING_KMH) * margin
        self._speed_share = 1 - ODOMETER_ERROR * margin
        rate = train.emergency_deceleration or train.deceleration
        delay_s = train.emergency_delay_s or train.brake_delay_s
        self._service = self._brake(train.deceleration, train.brake_delay_s)
        self._emergency = self._brake(
            rate * EMERGENCY_SHARE if margin else rate, delay_s + REACTION_S * margin
        )

    def _brake(self, rate: float, delay_s: float) -> tuple[float, float, float]:
        """The terms of v² + 2·rate·(v·delay + steepest·delay²/2) = 2·(rate·room - work)."""
        lag = rate * delay_s
        return rate, lag, lag * (lag - self._descent.steepest * delay_s)

    def speeds(self, position_m: float, error_m: float, end_m: float) -> tuple[float, float]:
        """The permitted km/h, and the km/h above which only the emergency brake will do."""
        if end_m == inf:
            return inf, inf
        room_m = end_m - position_m - error_m - self._short_m
        descent = self._descent
        # From the rearmost place that the head may be in, since a fall behind it may still pull.
        work = descent.steepest and descent.work(end_m) - descent.work(position_m - error_m)
        rate, lag, rest = self._emergency
        square = rest + 2 * (rate * room_m - work)
        if not square > 0:
            return 0.0, 0.0
        most = ((sqrt(square) - lag) / KMH - self._spare_kmh) * self._speed_share
        if self._protected and work:
            # Pull over the fixed margins too would hold a careful driver far back on a steep fall.
            work -= descent.work(end_m) - descent.work(end_m - self._short_m - 2 * FIX_ERROR_M)
        rate, lag, rest = self._service
        square = rest + 2 * (rate * (room_m - self._short_m) - work)
        permitted = (sqrt(square) - lag) / KMH if square > 0 else 0.0
        if most < permitted:
            permitted = most
        return permitted if permitted > 0 else 0.0, most if most > 0 else 0.0
