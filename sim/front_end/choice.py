"""Which of a recording's channels, or which difference of two, is the signal.

Loudness cannot tell a signal from hum, so a receiver listens to every candidate.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import Samples
from cabsig.sim.engines import Engine, open_engine
from cabsig.sim.formats.recording import Notify
from cabsig.sim.formats.recording.reader import Recording
from cabsig.sim.front_end.alsn_carrier import CarrierFollower
from cabsig.sim.front_end.sampler import ChannelTap, Sampler

_MOST_CHANNELS_TO_SEARCH = 16
_MOST_CHANNELS_TO_PAIR = 4
# A difference must show a message for this long while neither of its channels does. Otherwise
# it may only be mixing the signals of two tracks.
_ADVANTAGE_SECONDS = 1.0


class FixedCarrier:
    """An engine left as it was set, so with nothing held back."""

    def __init__(self, engine: Engine) -> None:
        self.feed = engine.feed

    def finish(self) -> list[Event]:
        return []


Receiver = CarrierFollower | FixedCarrier


def tuned(
    engine: Engine,
    design: Design,
    settings: Settings,
    *,
    auto_carrier: bool,
    live: bool = False,
    notify: Notify | None = None,
) -> Receiver:
    """The engine, following the recording's ALSN carrier if that is wanted and it has ALSN."""
    if auto_carrier and "alsn" in design.channels:
        return CarrierFollower(engine, settings, live=live, notify=notify)
    return FixedCarrier(engine)


def candidates(recording: Recording, channel: int | None) -> list[ChannelTap]:
    """Single channels first, so that they win a tie."""
    count = recording.channels
    if channel is not None:
        if not 1 <= channel <= count:
            choice = "only channel 1" if count == 1 else f"channels 1 to {count}"
            raise CabsigError(f"{recording.name}: has no channel {channel}; it has {choice}")
        return [ChannelTap(channel - 1)]
    if count > _MOST_CHANNELS_TO_SEARCH:
        raise CabsigError(
            f"{recording.name}: has {count} channels, too many to search; pick one with --channel"
        )
    pairs = combinations(range(count), 2) if count <= _MOST_CHANNELS_TO_PAIR else ()
    return [*map(ChannelTap, range(count)), *(ChannelTap(*pair) for pair in pairs)]


def heard(
    receivers: list[Receiver], chunks: Iterable[Samples], systems: Sequence[str]
) -> Iterator[list[list[Event]]]:
    """Each receiver's events from its own column, chunk by chunk. The list may shrink meanwhile."""

    def held(events: list[Event]) -> list[Event]:
        return [event for event in events if event.channel in systems]

    for samples in chunks:
        yield [
            held(receiver.feed(np.ascontiguousarray(column)))
            for receiver, column in zip(receivers, samples.T, strict=True)
        ]
    yield [held(receiver.finish()) for receiver in receivers]


def best_tap(
    sampler: Sampler,
    taps: Sequence[ChannelTap],
    design: Design,
    settings: Settings,
    *,
    auto_carrier: bool,
    notify: Notify,
) -> ChannelTap:
    """The one in which messages stand longest, over a pass with the model."""
    if len(taps) == 1:
        return taps[0]
    receivers = [
        tuned(open_engine("model", design, settings), design, settings, auto_carrier=auto_carrier)
        for _ in taps
    ]
    events: dict[ChannelTap, list[Event]] = {tap: [] for tap in taps}
    for found in heard(receivers, sampler.samples(taps), sampler.systems):
        for tap, new in zip(taps, found, strict=True):
            events[tap] += new

    recording = sampler.recording
    end = recording.frames_read / recording.rate

    def is_fit(tap: ChannelTap) -> bool:
        if tap.minus is None:
            return True
        parts = events[ChannelTap(tap.column)], events[ChannelTap(tap.minus)]
        if not any(parts):
            return True
        return _seconds_shown(end, events[tap], *parts) > _ADVANTAGE_SECONDS

    best = max(filter(is_fit, taps), key=lambda tap: _seconds_shown(end, events[tap]))
    speaking = [str(tap.column + 1) for tap in taps if tap.minus is None and events[tap]]
    title = sampler.title(best)
    if best.minus is not None:
        notify(_about_difference(recording, title))
    elif len(speaking) == 1:
        notify(f"{recording.name}: using {title}, the only one where the model found a message")
    elif speaking:
        notify(
            f"{recording.name}: the model found messages in channels {', '.join(speaking)}; "
            f"using {title} (--channel picks another)"
        )
    else:
        best = sampler.loudest([tap for tap in taps if tap.minus is None])
        notify(
            f"{recording.name}: the model found no message in any channel; "
            f"using {sampler.title(best)}, the loudest (--channel picks another)"
        )
    return best


def first_to_speak(
    sampler: Sampler, taps: Sequence[ChannelTap], receivers: list[Receiver], notify: Notify
) -> Iterator[list[Event]]:
    """The events of the first tap to show a message: a pipe gives no second pass."""
    waiting: list[list[Event]] = [[] for _ in taps]

    def due(index: int) -> float:
        handicap = 0 if taps[index].minus is None else _ADVANTAGE_SECONDS
        return waiting[index][0].t + handicap if waiting[index] else math.inf

    def keep(index: int) -> list[Event]:
        tap, recording = taps[index], sampler.recording
        if tap.minus is None:
            notify(f"{recording.name}: using {sampler.title(tap)}, the first with a message")
        else:
            notify(_about_difference(recording, sampler.title(tap)))
        sampler.keep(tap)
        receivers[:] = [receivers[index]]
        return waiting[index]

    for found in heard(receivers, sampler.samples(taps, notify), sampler.systems):
        if len(receivers) == 1:
            yield found[0]
            continue
        for events, new in zip(waiting, found, strict=True):
            events += new
        first = min(range(len(taps)), key=due)
        if due(first) <= sampler.seconds_done:
            yield keep(first)
    if len(receivers) > 1 and any(waiting):
        yield keep(min(range(len(taps)), key=due))


def _about_difference(recording: Recording, title: str) -> str:
    return (
        f"{recording.name}: using {title}, which reads better than either alone, as from two "
        "coils in antiphase; --scale is that of one channel, and --channel picks one"
    )


def _seconds_shown(end: float, events: list[Event], *rivals: list[Event]) -> float:
    """For how long, summed over the systems, `events` show a message and no rival does."""
    changes = sorted(
        (event.t, index, event.channel, event.message is not None)
        for index, some in enumerate((events, *rivals))
        for event in some
    )
    showing: dict[str, set[int]] = {}
    total = last = 0.0
    for t, index, system, is_shown in [*changes, (end, 0, "", False)]:
        total += (t - last) * sum(who == {0} for who in showing.values())
        last = t
        who = showing.setdefault(system, set())
        (who.add if is_shown else who.discard)(index)
    return total
