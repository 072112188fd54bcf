"""From what a receiver showed in each run to the figures of a point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.sim.sweep.intervals import count_limit, median_interval, share_interval
from cabsig.sim.sweep.plan import Point
from cabsig.sim.sweep.signals import NO_MESSAGE

AVAILABLE = 0.99
_REPORT_RATE = SAMPLE_RATE / REPORT_SAMPLES


class Score(NamedTuple):
    """One run: the share of time with the right message, its first second, and wrong ones."""

    available: float
    first: float
    wrong: int


def score(shown: NDArray[np.int64], message: int, settling: float) -> Score:
    """A wrong message counts each time that it appears, during `settling` too."""
    some = shown != NO_MESSAGE
    right = some & (shown == message)
    appears = np.diff(shown, prepend=NO_MESSAGE) != 0
    return Score(
        available=float(right[round(settling * _REPORT_RATE) :].mean()),
        first=(int(right.argmax()) + 1) / _REPORT_RATE if right.any() else math.inf,
        wrong=int((appears & some & ~right).sum()),
    )


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One receiver at one point. A time of None is later than the end of a run."""

    channel: str
    against: str
    value: float
    receiver: str
    amperes: float
    runs: int
    seconds: float
    availability: float
    availability_low: float
    availability_high: float
    held_runs: int
    first_s: float | None
    first_s_low: float | None
    first_s_high: float | None
    first_s_latest: float | None
    wrong_messages: int
    wrong_runs: int
    wrong_share_low: float
    wrong_share_high: float
    hours: float
    wrong_runs_per_hour_high: float


def figures_of(point: Point, receiver: str, scores: Sequence[Score]) -> Figures:
    runs, hours = len(scores), len(scores) * point.seconds / 3600
    available = math.fsum(s.available for s in scores)
    wrong_runs = sum(s.wrong > 0 for s in scores)
    firsts = [s.first for s in scores]
    median, early, late, latest = (
        t if t < math.inf else None for t in (*median_interval(firsts), max(firsts))
    )
    low, high = share_interval(available, runs)
    wrong_low, wrong_high = share_interval(wrong_runs, runs)
    return Figures(
        channel=point.channel,
        against=point.axis,
        value=point.value,
        receiver=receiver,
        amperes=point.amperes,
        runs=runs,
        seconds=point.seconds,
        availability=round(available / runs, 6),
        availability_low=round(low, 6),
        availability_high=round(high, 6),
        held_runs=sum(s.available >= AVAILABLE for s in scores),
        first_s=median,
        first_s_low=early,
        first_s_high=late,
        first_s_latest=latest,
        wrong_messages=sum(s.wrong for s in scores),
        wrong_runs=wrong_runs,
        wrong_share_low=round(wrong_low, 6),
        wrong_share_high=round(wrong_high, 6),
        hours=round(hours, 6),
        wrong_runs_per_hour_high=round(count_limit(wrong_runs) / hours, 6),
    )


def least_ratio(curve: Sequence[Figures]) -> float | None:
    """The ratio to noise from which one receiver is 99 % available, if the curve crosses there.

    The time lost falls about exponentially, so its logarithm is what is interpolated.
    """
    for above, below in pairwise(sorted(curve, key=lambda figures: -figures.value)):
        if above.availability < AVAILABLE:
            break
        if below.availability < AVAILABLE:
            if above.availability == 1:
                return above.value
            most, least = 1 - below.availability, 1 - above.availability
            part = math.log(most / (1 - AVAILABLE)) / math.log(most / least)
            return round(below.value + part * (above.value - below.value), 2)
    return None
