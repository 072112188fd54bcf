"""The freshness check: whether a frame's time stamp is new, by the consumer's own clock."""

from dataclasses import dataclass

from cabsig.models.interface import STAMP_BITS
from cabsig.models.protocol.can.contents import DUE_REPORTS

# One period's frames may be lost, but not two.
TIMEOUT_SECONDS = 1.2
# How much later than the promptest frames another may come.
LATENESS_SECONDS = 0.1
# How far the two clocks' rates may differ.
DRIFT = 500e-6
# How long stamps must have kept step before one is believed: a little under a period.
PROOF_SECONDS = 0.4
# Stamps up to this far ahead show that it was the earlier ones that were late.
LEAD_SECONDS = 8.0

_STAMPS = 1 << STAMP_BITS
_MOST_REPORTS_APART = DUE_REPORTS[1]


@dataclass
class _Run:
    """Stamps that keep step. `due` is when the last would have come, had it not been held up."""

    stamp: int
    due: float
    since: float
    credible: bool


class Freshness:
    """Follows the stamps that it trusts, and one rival run that may be a restarted receiver.

    Frames that keep coming late also keep step with each other. So a rival takes over only if it
    shows a self-test, or its first stamp broke the sequence and was small enough for the receiver
    to have restarted since it was last heard.
    """

    def __init__(self, report_seconds: float) -> None:
        self._tick = report_seconds
        self._wrap = report_seconds * _STAMPS
        self._trusted: _Run | None = None
        self._rival: _Run | None = None

    def refusal(self, stamp: int, now: float, self_testing: bool) -> str | None:
        """Takes the stamp of a frame with a right safety code. Why it is not fresh, or None."""
        if self._trusted and self._extend(self._trusted, stamp, now):
            run, self._rival = self._trusted, None
        elif self._rival and self._extend(self._rival, stamp, now):
            run = self._rival
        else:
            run = self._rival = _Run(stamp, now, now, self._could_take_over(stamp, now))
        run.credible |= self_testing
        if not run.credible:
            return "the stamp is out of step"
        if run.due - run.since < PROOF_SECONDS:
            return "the stamp has not yet kept step"
        self._trusted, self._rival = run, None
        return None

    def _lateness(self, run: _Run, stamp: int, now: float) -> float:
        late = now - run.due - (stamp - run.stamp) * self._tick
        return (late + self._wrap / 2) % self._wrap - self._wrap / 2

    def _extend(self, run: _Run, stamp: int, now: float) -> bool:
        late, elapsed = self._lateness(run, stamp, now), now - run.due
        drift = DRIFT * elapsed
        if elapsed - late < self._tick / 2 or not abs(late) <= LATENESS_SECONDS + drift:
            return False
        # Only drift is forgiven, so that small delays cannot add up.
        run.stamp, run.due = stamp, now - max(0.0, late - drift)
        if elapsed > TIMEOUT_SECONDS:
            run.since = run.due  # One old frame falls into step whenever the stamp wraps.
        return True

    def _could_take_over(self, stamp: int, now: float) -> bool:
        if self._trusted is None:
            return True
        if LATENESS_SECONDS < -self._lateness(self._trusted, stamp, now) <= LEAD_SECONDS:
            return True
        last = self._rival or self._trusted
        if stamp and (stamp - last.stamp) % _STAMPS <= _MOST_REPORTS_APART:
            return last is self._rival and last.credible  # The same sequence, held up.
        return stamp * self._tick <= now - self._trusted.due + LATENESS_SECONDS
