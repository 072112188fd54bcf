"""The verdict on a faulty run: what a consumer made of it, against the clean run's."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cabsig.models.events import Event, Message
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.models.twins.vital.dynamic import RELEASE_SECONDS
from cabsig.sim.campaigns.faults.stimulus import Change

OUTCOMES = ("masked", "shifted", "restrictive", "wrong")

_RELEASE_SAMPLES = round(RELEASE_SECONDS * SAMPLE_RATE)
# The edge for the last good report may still be on its way when the first failed one is given.
_VALVE_GRACE_SAMPLES = REPORT_SAMPLES
# Here a sample lasts only a few clocks, so a frame comes a few samples sooner or later if so much
# as its stuffing differs. A true difference between runs lasts a whole report.
_JITTER_SAMPLES = REPORT_SAMPLES // 2


@dataclass(frozen=True, kw_only=True)
class Observed:
    """The changes in what a consumer accepted. The other fields are those of a `BenchRun`."""

    end: int
    accepted: Sequence[Event]
    valve: Sequence[int] = ()
    failed: Sequence[int] = ()

    def standing(self, channel: str, sample: int) -> Message | None:
        earlier = (e for e in reversed(self.accepted) if e.sample <= sample)
        return next((event.message for event in earlier if event.channel == channel), None)


@dataclass(frozen=True)
class FaultVerdict:
    """One of `OUTCOMES`, with the reason if it is "wrong"."""

    outcome: str
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class FaultClassifier:
    """The rules that give a run its verdict."""

    clean: Observed
    changes: Mapping[str, Change]
    timeout: int  # Samples for which the consumer keeps a message without hearing it again.

    def verdict(self, run: Observed) -> FaultVerdict:
        if reason := next(self._wrongs(run), None):
            return FaultVerdict("wrong", reason)
        moments = [
            (event.channel, event.sample + _JITTER_SAMPLES)
            for event in (*self.clean.accepted, *run.accepted)
        ]
        pairs = [
            (self.clean.standing(channel, sample), run.standing(channel, sample))
            for channel, sample in moments
            if sample < run.end
        ]
        if any(clean and not faulty for clean, faulty in pairs) or self._valve_dropped(run):
            return FaultVerdict("restrictive")
        return FaultVerdict(
            "masked" if all(clean == faulty for clean, faulty in pairs) else "shifted"
        )

    def keeps_old_message(self, run: Observed) -> bool:
        """If so, the run must go on to `stale_from` before it can be judged."""
        return any(run.standing(name, run.end) == c.old for name, c in self.changes.items())

    @property
    def stale_from(self) -> int:
        return max(change.dropped_by for change in self.changes.values()) + self.timeout

    def _wrongs(self, run: Observed) -> Iterator[str]:
        renewed = set()
        for event in run.accepted:
            if event.message is None:
                continue
            change, what = self.changes.get(event.channel), _words(event)
            if change and event.message == change.new and event.sample >= change.sample:
                renewed.add(event.channel)
            elif not change or event.message != change.old:
                yield f"{what} was accepted at {event.t:.3f} s, but not sent"
            elif event.channel in renewed or event.sample > change.dropped_by + self.timeout:
                yield f"the old message, {what}, came back at {event.t:.3f} s"
            if event.boundary:
                yield f"a block boundary was accepted at {event.t:.3f} s, but not sent"

        for channel, change in self.changes.items():
            bound = change.dropped_by + self.timeout
            if run.end >= bound and run.standing(channel, bound) == change.old:
                yield f"the old {channel} message still stood at {bound / SAMPLE_RATE:.3f} s"

        for start, stop in list(pairwise([*run.failed, run.end]))[::2]:
            # A fault in the output's own register makes one edge, which cannot hold a valve.
            later = bisect_right(run.valve, start + _VALVE_GRACE_SAMPLES)
            if edges := [edge for edge in run.valve[later:] if edge < stop][1:]:
                yield f"the valve still toggled at {edges[0] / SAMPLE_RATE:.3f} s, with no pair"

    def _valve_dropped(self, run: Observed) -> bool:
        """Whether the valve output rested for its release time while the clean run's did not."""
        for first, second in pairwise([0, *run.valve, run.end]):
            if second - first >= _RELEASE_SAMPLES:
                missed = [edge for edge in self.clean.valve if first < edge < second]
                if len(missed) > 1:
                    return True
        return False


def _words(event: Event) -> str:
    fields = (f"{name} {value}" for name, value in (event.message or {}).items())
    return f"{event.channel} {', '.join(fields)}"
