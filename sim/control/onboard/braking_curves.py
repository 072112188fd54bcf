"""The two curves that lead to an end of authority: the driver's, and the emergency brake's.

Both are a balance of energy. What the brake can take out of the train before the end, once it has
come on, must cover the train's speed and all that the falling gradients add on the way.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import inf, sqrt

from cabsig.models.common.quantities import GRAVITY, KMH
from cabsig.models.railway.gradients import Gradient
from cabsig.models.railway.stock import ROTATING_MASS
from cabsig.sim.control.onboard.approach import STOP_SHORT_M
from cabsig.sim.control.onboard.ports import TrainData

FIX_ERROR_M = 15.0
# Of the distance run since the last fix, and of the speed.
ODOMETER_ERROR = 0.05
ROUNDING_KMH = 0.5
# From crossing the curve until traction is cut and the pipe vented. The unit's step is part of it.
REACTION_S = 1.0
EMERGENCY_SHARE = 0.9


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


class BrakingCurves:
    def __init__(
        self, train: TrainData, gradients: Sequence[Gradient], without: frozenset[str]
    ) -> None:
        margin = "safety-margin" not in without
        self._descent = Descent(() if "gradient" in without else gradients, train.length_m)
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
