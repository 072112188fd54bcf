"""A line's gradients, and the heights that follow from them."""

from bisect import bisect_right
from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

from cabsig.models.errors import CabsigError


class Gradient(NamedTuple):
    """A stretch that rises by `per_mille` towards greater positions. Elsewhere it is level."""

    start_m: float
    end_m: float
    per_mille: float


class Profile:
    """The line's height. Gradients that overlap add up."""

    def __init__(self, gradients: Sequence[Gradient]) -> None:
        for start, end, per_mille in gradients:
            if not (start < end and isfinite(end - start) and isfinite(per_mille)):
                raise CabsigError(f"no gradient can be {per_mille} ‰ from {start} m to {end} m")
        self._places = sorted({place for each in gradients for place in each[:2]})
        self._slopes = [
            sum(per_mille for start, end, per_mille in gradients if start <= place < end) / 1000
            for place in self._places
        ]
        self._heights = [0.0]
        for start, end, slope in zip(self._places, self._places[1:], self._slopes, strict=False):
            self._heights.append(self._heights[-1] + slope * (end - start))

    def height_m(self, position_m: float) -> float:
        index = bisect_right(self._places, position_m) - 1
        if index < 0:
            return 0.0
        return self._heights[index] + self._slopes[index] * (position_m - self._places[index])
