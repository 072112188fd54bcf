"""Judges what a receiver showed against what one signal called for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cabsig.models.events import Event, Message
from cabsig.models.interface import CHANNELS
from cabsig.verify.conformance.signals import Current, Signal, in_words

HELD_SHARE = 0.99
DROP_SECONDS = {"alsen": 3.5, "alsn": 5.0, "cdma": 2.0}

# The right message was not there when it was due. That slows a train; the other kinds endanger it.
MISSES = ("missing", "late", "interrupted")
# The design could not be run to the end of the signal: X on an output, a hang, or its own stop.
BREAKDOWNS = ("unknown", "hang", "stopped")


@dataclass(frozen=True)
class Violation:
    """One way of failing, first seen `t` seconds into the signal.

    `kind` is "wrong", "stale", or one of `MISSES` or `BREAKDOWNS`.
    """

    kind: str
    t: float
    text: str


@dataclass(frozen=True)
class Response:
    """What a design made of a signal: each change of its messages, and why it ended early."""

    events: Sequence[Event]
    breakdown: Violation | None = None


class _Showing(NamedTuple):
    channel: str
    message: Message
    start: float
    end: float

    def is_of(self, current: Current) -> bool:
        """Whether all that is shown was sent. An ALSN receiver need not name the transmitter."""
        sent = current.message or {}
        return self.channel == current.channel and self.message.items() <= sent.items()


def judge(signal: Signal, response: Response) -> Violation | None:
    """The gravest finding, or None if the response conforms."""
    if response.breakdown:
        return response.breakdown
    showings = list(_showings(response.events, signal.seconds))
    findings = [found for each in showings if (found := _forbidden(signal, each))]
    if findings:
        return min(findings, key=lambda found: (found.kind != "wrong", found.t))
    return _missed(signal, showings)


def _showings(events: Sequence[Event], end: float) -> Iterator[_Showing]:
    """Channel by channel, in order of time."""
    for channel in CHANNELS:
        changes = [event for event in events if event.channel == channel]
        for event, until in zip(changes, [*(e.t for e in changes[1:]), end], strict=False):
            if event.message:
                yield _Showing(channel, event.message, event.t, until)


def _forbidden(signal: Signal, shown: _Showing) -> Violation | None:
    said = f"showed {in_words(shown.channel, shown.message)}"
    said += f" from {shown.start:.3f} s to {shown.end:.3f} s"
    begun = [c for c in signal.currents if c.channel == shown.channel and c.start <= shown.start]
    sent = next(filter(shown.is_of, begun), None)
    if sent is None:
        allowed = "".join(f"{in_words(shown.channel, c.message or {})} or " for c in begun)
        return Violation(
            "wrong", shown.start, f"wrong message: {said}; required {allowed}no message"
        )
    limit = DROP_SECONDS[shown.channel]
    if shown.end > sent.end + limit:
        required = f"it dropped by {sent.end + limit:.3f} s, {limit:g} s after its signal's end"
        at = max(shown.start, sent.end + limit)
        return Violation("stale", at, f"stale message: {said}; required {required}")
    return None


def _missed(signal: Signal, showings: Sequence[_Showing]) -> Violation | None:
    sent = signal.currents[0]
    if signal.held_from is None or sent.channel is None or sent.message is None:
        return None
    due, end = sent.start + signal.held_from, min(sent.end, signal.seconds)
    right = [each for each in showings if each.is_of(sent)]
    share = sum(max(min(each.end, end) - max(each.start, due), 0) for each in right) / (end - due)
    if share >= HELD_SHARE:
        return None
    required = f"required {in_words(sent.channel, sent.message)} for 99 % of the time"
    required += f" from {due:.3f} s to {end:.3f} s"
    if not right:
        return Violation("missing", due, f"missing message: never showed it; {required}")
    stood = f"it stood for {math.floor(1000 * share) / 10:g} %; {required}"
    first = right[0].start
    if first - due > (1 - HELD_SHARE) * (end - due):
        return Violation("late", due, f"late message: first shown at {first:.3f} s, so {stood}")
    lost = _first_loss(right, due)
    return Violation("interrupted", lost, f"interrupted message: lost at {lost:.3f} s, so {stood}")


def _first_loss(right: Sequence[_Showing], due: float) -> float:
    """The end of the last showing to begin by `due`, or else of the first."""
    return max((each.end for each in right if each.start <= due), default=right[0].end)
