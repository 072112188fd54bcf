"""The times at which a channel has no message, and those at which it holds two codes at once."""

from collections import Counter, deque
from dataclasses import dataclass, field, replace

from cabsig.models.analysis.measure.segment import Segment
from cabsig.models.analysis.measure.signals import Signal
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.models.events import Event
from cabsig.sim.inspection import record
from cabsig.sim.inspection.causes import CauseFinder
from cabsig.sim.inspection.faults import NO_FAULT_FOUND, Finding, two_codes_found
from cabsig.sim.inspection.record import ENDED, TOO_SHORT, Dropout, Mixture

# The longest that the receiver may take over a first message: on a clean signal, and on any.
_CLEAN_SECONDS = {"alsen": 3.5, "alsn": 6.0, "cdma": 2.5}
_TIMEOUT_SECONDS = {"alsen": 10.0, "alsn": 8.0, "cdma": 4.0}
# A signal is taken to have gone when it has not been seen for this long.
_GONE_SECONDS = 8.0
# Sightings this far apart are one mixture: two codes can look like one for a while.
_BRIDGED_SECONDS = 3.0
# What two codes look like in a stretch that could not part them.
_DISGUISES = (
    record.TWO_CODES,
    record.INTERFERENCE,
    record.IMPULSE,
    record.INVALID_WORD,
    record.TIMING,
    record.UNEXPLAINED,
)


@dataclass
class _Wait:
    """A signal that has given no message so far."""

    start: float
    end: float
    votes: Counter[str] = field(default_factory=Counter)
    findings: dict[str, Finding] = field(default_factory=dict)
    sightings: int = 0
    clean: bool = False


class DropoutFinder:
    """The list of one channel's dropouts, made from its events and its measured signal."""

    def __init__(self, channel: str, judge: CauseFinder) -> None:
        self.dropouts: list[Dropout] = []
        self._channel = channel
        self._causes = judge
        self._coming: deque[Event] = deque()
        self._held: Event | None = None
        self._last_held = -1.0
        self._open: int | None = None  # The dropout that the next message will end.
        self._explained = False  # Whether that dropout accounts for a signal that is still there.
        self._wait: _Wait | None = None
        self._last_seen = 0.0

    def expect(self, event: Event) -> None:
        self._coming.append(event)

    def stood_since(self, t: float) -> bool:
        return self._held is not None or self._last_held > t

    def advance(self, t: float) -> None:
        """Takes the events up to `t`. Those of the next seconds must be known already."""
        while self._coming and self._coming[0].t <= t:
            event = self._coming.popleft()
            if event.message is not None:
                self._end_wait(event.t)
                if self._open is not None:
                    self.dropouts[self._open] = replace(self.dropouts[self._open], until=event.t)
                self._held, self._open, self._explained = event, None, False
            elif self._held:
                back = self._coming[0] if self._coming else None
                finding = self._causes.dropout(event, self._held, back)
                self._open, self._explained = len(self.dropouts), finding.cause != ENDED
                self.dropouts.append(Dropout(self._channel, event.t, None, True, *finding))
                self._held, self._last_held, self._last_seen = None, event.t, event.t

    def observe(self, stretch: Segment, signals: dict[str, Signal]) -> None:
        """Takes each stretch in turn, after the events up to its end."""
        if self._channel not in signals:
            if stretch.end - self._last_seen > _GONE_SECONDS:
                self._end_wait(None)
                self._explained = False
            return
        self._last_seen = stretch.end
        if self.stood_since(stretch.start) or self._explained:
            return
        wait = self._wait = self._wait or _Wait(stretch.start, stretch.end)
        wait.end = stretch.end
        wait.sightings += 1
        wait.clean |= signals[self._channel].clean
        if finding := self._causes.undecoded(self._channel, stretch, signals):
            wait.votes[finding.cause] += 1
            # The first stretch may hold only the beginning of the signal.
            if wait.votes[finding.cause] <= 2:
                wait.findings[finding.cause] = finding

    def finish(self, seconds: float) -> None:
        self._end_wait(None, whole_recording=seconds < _GONE_SECONDS)

    def _end_wait(self, until: float | None, *, whole_recording: bool = False) -> None:
        wait, self._wait = self._wait, None
        if wait is None or (wait.sightings < 2 and not wait.clean and not whole_recording):
            return
        if until is not None and until - wait.start < _TIMEOUT_SECONDS[self._channel] + 2:
            return
        seconds = wait.end - wait.start
        if wait.votes:
            finding = wait.findings[wait.votes.most_common(1)[0][0]]
        elif until is None and seconds < _CLEAN_SECONDS[self._channel] + 2:
            need = _CLEAN_SECONDS[self._channel]
            finding = Finding(
                TOO_SHORT, f"The signal looks sound, but the receiver may need {need:g} s of it."
            )
        else:
            finding = NO_FAULT_FOUND
        start = 0.0 if wait.start < 0.5 else wait.start
        self.dropouts.append(Dropout(self._channel, start, until, False, *finding))


class MixtureFinder:
    """The list of times with two codes at once, whatever the receiver made of them."""

    def __init__(self, *, calibrated: bool) -> None:
        self.mixtures: list[Mixture] = []
        self._calibrated = calibrated
        self._latest: dict[str, int] = {}

    def observe(self, stretch: Segment, signals: dict[str, Signal]) -> None:
        for channel, signal in signals.items():
            if not isinstance(signal, TwoCodes):
                continue
            evidence = two_codes_found(channel, signal, self._calibrated).evidence
            new = Mixture(
                channel, stretch.start, stretch.end, signal.codes, signal.levels, evidence
            )
            place = self._latest.get(channel)
            if place is not None and _continues(old := self.mixtures[place], new):
                self.mixtures[place] = replace(old if old.codes else new, t=old.t, until=new.until)
            else:
                self._latest[channel] = len(self.mixtures)
                self.mixtures.append(new)

    def explained(self, dropout: Dropout) -> Dropout:
        """With the cause and evidence of the mixture in which it began, if there is one."""
        for mixture in self.mixtures:
            early = 0 if dropout.had_message else _BRIDGED_SECONDS
            during = mixture.t - early <= dropout.t <= mixture.until
            if mixture.channel == dropout.channel and during and dropout.cause in _DISGUISES:
                return replace(dropout, cause=record.TWO_CODES, evidence=mixture.evidence)
        return dropout


def _continues(old: Mixture, new: Mixture) -> bool:
    same = not old.codes or not new.codes or old.codes in (new.codes, new.codes[::-1])
    return same and new.t < old.until + _BRIDGED_SECONDS
