"""The pass rule: how the findings on a row's signals become its verdict."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.stats import binom

from cabsig.verify.conformance.draws import Row
from cabsig.verify.conformance.judge import MISSES, Finding, Response, judge
from cabsig.verify.conformance.signals import Signal

# In a statistical row a conforming receiver misses at most this share of the signals,
CONFORMING_MISS_RATE = 0.01
# and fails the row by chance at most this often.
FALSE_ALARM_RATE = 1e-4
# A few signals cannot tell bad luck from a deaf receiver, so one miss calls for this many.
SIGNALS_AFTER_A_MISS = 20


@dataclass(frozen=True)
class Failure:
    """A signal that was failed, by its number in the row."""

    number: int
    signal: Signal
    response: Response
    finding: Finding


@dataclass(frozen=True)
class Verdict:
    """How a row went. `failure` is its gravest, or None if it passed."""

    signals: int
    misses: int
    misses_allowed: int
    failure: Failure | None


def misses_allowed(signals: int) -> int:
    """The most that a conforming receiver has in so many signals, but for a false alarm."""
    return int(binom.isf(FALSE_ALARM_RATE, signals, CONFORMING_MISS_RATE))


def try_row(row: Row, receiver: Callable[[Signal], Response], seed: int, draws: int) -> Verdict:
    """Runs `draws` signals. It goes on after a miss, which must not hide a wrong message."""
    most = max(draws, SIGNALS_AFTER_A_MISS) if row.statistical else draws
    allowed = misses_allowed(most) if row.statistical else 0
    first_miss, misses, number = None, 0, 0
    while number < (most if 0 < misses <= allowed else draws):
        signal = row.signal(seed, number)
        response = receiver(signal)
        if finding := judge(signal, response):
            failure = Failure(number, signal, response, finding)
            if finding.kind not in MISSES:
                return Verdict(number + 1, misses, allowed, failure)
            first_miss, misses = first_miss or failure, misses + 1
        number += 1
    return Verdict(number, misses, allowed, first_miss if misses > allowed else None)
