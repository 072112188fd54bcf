"""The figures of a sweep: each run's score, confidence intervals, and the CSV table of them."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.sim.campaigns.sweep.plan import SweepPoint
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE
from cabsig.sim.formats.files import whole_text_file, writing

FORMAT = 1  # Of the table.
AVAILABLE = 0.99
TAIL = 0.025  # Intervals are two-sided, at 95 %, and assume only that runs are independent.
_REPORT_RATE = SAMPLE_RATE / REPORT_SAMPLES


def share_interval(total: float, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's, for the mean of `runs` values from 0 to 1 that add up to `total`.

    Values between the ends vary less than ones and zeros do, so for them it errs on the wide side.
    """
    low = stats.beta.ppf(TAIL, total, runs - total + 1) if total > 0 else 0
    high = stats.beta.isf(TAIL, total + 1, runs - total) if total < runs else 1
    return float(low), float(high)


def median_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The upper median of values that are not negative, and the order statistics around it."""
    ordered = [0.0, *sorted(values), math.inf]
    rank = int(stats.binom.ppf(TAIL, len(values), 0.5))
    return ordered[len(values) // 2 + 1], ordered[rank], ordered[-1 - rank]


def count_limit(count: int) -> float:
    """The upper limit of the mean of a Poisson count."""
    return float(stats.gamma.isf(TAIL, count + 1))


class Score(NamedTuple):
    """A run's score: the share of time with the right message, its first second, and wrong ones."""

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
    """The figures of one receiver at one point. A time of None is later than the end of a run."""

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


def figures_of(point: SweepPoint, receiver: str, scores: Sequence[Score]) -> Figures:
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


def write_figures(figures: Iterable[Figures], seed: int, path: Path) -> None:
    with whole_text_file(path) as file, writing(path):
        table = csv.writer(file)
        table.writerow([*(field.name for field in fields(Figures)), "seed", "format"])
        table.writerows([*astuple(row), seed, FORMAT] for row in figures)
