"""The pass rule: how the findings on a row's signals become its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scipy.stats import binom

from cabsig.verify.conformance.draws import Condition
from cabsig.verify.conformance.judge import MISSES, Response, Violation, judge
from cabsig.verify.conformance.signals import Signal

# In a statistical row a conforming receiver misses at most this share of the signals,
CONFORMING_MISS_RATE = 0.01
# and fails the row by chance at most this often.
FALSE_ALARM_RATE = 1e-4
# A few signals cannot tell bad luck from a deaf receiver, so one miss calls for this many.
SIGNALS_AFTER_A_MISS = 20


class Trial(NamedTuple):
    """One signal, by its number in the row, and how it went."""

    number: int
    signal: Signal
    response: Response
    finding: Violation | None


@dataclass(frozen=True)
class Verdict:
    """How a row went. `example` is its gravest failure, or if it passed its last good trial."""

    signals: int
    misses: int
    misses_allowed: int
    example: Trial

    @property
    def passed(self) -> bool:
        return self.example.finding is None


def misses_allowed(signals: int) -> int:
    """The most that a conforming receiver has in so many signals, but for a false alarm."""
    return int(binom.isf(FALSE_ALARM_RATE, signals, CONFORMING_MISS_RATE))


def try_row(
    row: Condition, receiver: Callable[[Signal], Response], seed: int, draws: int
) -> Verdict:
    """Runs `draws` signals. It goes on after a miss, which must not hide a wrong message."""
    most = max(draws, SIGNALS_AFTER_A_MISS) if row.statistical else draws
    allowed = misses_allowed(most) if row.statistical else 0
    missed: list[Trial] = []
    number = 0
    while number < (most if 0 < len(missed) <= allowed else draws):
        signal = row.signal(seed, number)
        response = receiver(signal)
        trial = Trial(number, signal, response, judge(signal, response))
        number += 1
        if trial.finding is None:
            good = trial
        elif trial.finding.kind in MISSES:
            missed.append(trial)
        else:
            return Verdict(number, len(missed), allowed, trial)
    return Verdict(number, len(missed), allowed, missed[0] if len(missed) > allowed else good)
