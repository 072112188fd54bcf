"""Two-sided 95 % confidence intervals that assume only that runs are independent."""

import math
from collections.abc import Sequence

from scipy import stats

TAIL = 0.025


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
