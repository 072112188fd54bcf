"""Detection of clipping in a recording: at full scale, or at any level in any unit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_FULL_SCALE = 0.98  # In the coarsest format, µ-law.
_JOINED_SECONDS = 0.25
_LONGEST_TOP_SECONDS = 0.04  # A period of the lowest carrier. What stays longer is silence.
# However coarse the steps, a sine spends no longer on its top one than on the next three together.
_STEPS_BELOW = 3
_PILED_UP = 2.5
_STAYING = 1.5  # Less is asked at full scale, where clipping is likely.
_SIGMAS = 3
_ROUNDING = 1e-10  # Finer than a step of 32 bits, and coarser than the errors of a computed sine.


class ClippedInterval(NamedTuple):
    """A stretch that is clipped, in seconds from the recording's first sample."""

    start: float
    end: float


def extend(stretches: list[ClippedInterval], seconds: NDArray[np.float64]) -> None:
    """Adds instants, in order, to the stretches, and joins those that are close."""
    if not len(seconds):
        return
    for run in np.split(seconds, np.flatnonzero(np.diff(seconds) > _JOINED_SECONDS) + 1):
        joins = stretches and run[0] - stretches[-1].end <= _JOINED_SECONDS
        stretches.append(
            ClippedInterval(stretches.pop().start if joins else float(run[0]), float(run[-1]))
        )


def united(*lists: list[ClippedInterval]) -> list[ClippedInterval]:
    union: list[ClippedInterval] = []
    for start, end in sorted(stretch for stretches in lists for stretch in stretches):
        if union and start - union[-1].end <= _JOINED_SECONDS:
            start, end = union[-1].start, max(end, union.pop().end)
        union.append(ClippedInterval(start, end))
    return union


def _at(values: NDArray[np.float64], top: float) -> NDArray[np.bool_]:
    return values >= top - _ROUNDING * abs(top)


class ClipFinder:
    """Finds the clipped stretches of one channel, during one pass."""

    def __init__(self, rate: float, *, has_full_scale: bool) -> None:
        self.stretches: list[ClippedInterval] = []
        self._rate = rate
        self._has_full_scale = has_full_scale
        self._rails = [math.nan, math.nan]
        self._done = 0

    def feed(self, values: NDArray[np.float64]) -> None:
        clipped = np.zeros(len(values), bool)
        for side, signed in enumerate((values, -values)):
            top = signed.max()
            at_top = _at(signed, top)
            if top == self._rails[side] or self._is_rail(signed, top, at_top):
                self._rails[side] = top
                clipped |= at_top
        extend(self.stretches, (self._done + np.flatnonzero(clipped)) / self._rate)
        self._done += len(values)

    def _is_rail(self, values: NDArray[np.float64], top: float, at_top: NDArray[np.bool_]) -> bool:
        count = np.count_nonzero(at_top)
        if count < 3:
            return False
        lower = values[~at_top]
        nearby: list[int] = []
        while len(lower) and len(nearby) < _STEPS_BELOW:
            on_step = _at(lower, lower.max())
            nearby.append(int(np.count_nonzero(on_step)))
            lower = lower[~on_step]
        if self._has_full_scale and _FULL_SCALE <= top <= 1:
            # A recording normalised to full scale touches it, but does not stay there.
            stays = (at_top[:-2] & at_top[1:-1] & at_top[2:]).any()
            if stays and (len(nearby) < _STEPS_BELOW or count >= _STAYING * (sum(nearby) - 1)):
                return True
        tops = np.count_nonzero(at_top[1:] & ~at_top[:-1])
        return bool(
            len(nearby) == _STEPS_BELOW
            and tops > 1
            and count / tops < _LONGEST_TOP_SECONDS * self._rate
            and count - _PILED_UP * sum(nearby) > _SIGMAS * math.sqrt(count)
        )
