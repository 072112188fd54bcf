"""The likely cause of a dropout, from the current around it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from cabsig.models.analysis.measure.alsn import CARRIERS_HZ, AlsnSignal
from cabsig.models.analysis.measure.cdma import CdmaSignal
from cabsig.models.analysis.measure.disturbance import find_impulses, smoothed
from cabsig.models.analysis.measure.segment import Reals, Segment, rms
from cabsig.models.analysis.measure.signals import (
    MUST_AMPERES,
    Signal,
    band_envelope,
    measure_signals,
)
from cabsig.models.analysis.measure.two_codes import SHORTEST_SECONDS, TwoCodes
from cabsig.models.events import Event
from cabsig.models.interface import Settings
from cabsig.models.physics.interference import IMPULSE_DECAY_SECONDS
from cabsig.models.protocol.alsen import CARRIER_HZ as ALSEN_HZ
from cabsig.models.protocol.cdma import CARRIER_HZ as CDMA_HZ
from cabsig.sim.inspection import record
from cabsig.sim.inspection.bounded import SampleHistory
from cabsig.sim.inspection.faults import (
    NO_FAULT_FOUND,
    Finding,
    coding_fault,
    least_current,
    level_in_words,
    two_codes_found,
)
from cabsig.sim.inspection.figures import nominal_carrier


class _Response(NamedTuple):
    """How a channel of the receiver answers to trouble, in seconds, and how wide it is."""

    soonest_drop: float
    latest_drop: float
    recovery: float
    bandwidth_hz: float


class _Shape(NamedTuple):
    """What a sound signal of one system looks like. Times are in seconds."""

    longest_pause: float
    smoothing: float  # Takes impulses out of its envelope.
    pattern: float  # In less than this, its pattern may not show.
    jump: float  # Over its level: keying jumps by the peak current, a reversal by twice that.


_RESPONSES = {
    "alsen": _Response(0.6, 3.0, 1.9, 11),
    "alsn": _Response(2.8, 4.6, 3.3, 17),
    "cdma": _Response(0.6, 1.8, 1.1, 200),
}
_SHAPES = {
    "alsen": _Shape(0.1, 0.35, 2.0, 3.6),
    "alsn": _Shape(1.0, 0.2, 3.5, 1.8),
    "cdma": _Shape(0.1, 0.35, 2.0, 3.6),
}
_REFERENCE_SECONDS = 3.5
_FOLLOWING_SECONDS = 4.5
LOOK_BACK_SECONDS = max(r.latest_drop for r in _RESPONSES.values()) + _REFERENCE_SECONDS + 1
LOOK_AHEAD_SECONDS = _FOLLOWING_SECONDS + max(r.recovery for r in _RESPONSES.values())

_BRIEFEST_SECONDS = {"alsen": 1.8, "cdma": 1.2}
_CLIPPED_SHARE = 0.15
_FADED = 0.55
_RISEN = 1.2
# Under this share of the current that must be read, the level alone explains a loss.
_SURELY_WEAK = 0.75


class _Before(NamedTuple):
    """The channel while its message still stood."""

    channel: str
    carrier: int
    level: float
    band: float
    signals: dict[str, Signal]


class CauseFinder:
    """The search of a recording's history for the reason why a signal was not read."""

    def __init__(
        self, history: SampleHistory, *, calibrated: bool, settings: Settings, auto_carrier: bool
    ) -> None:
        self._history = history
        self._calibrated = calibrated
        self._settings = settings
        self._auto_carrier = auto_carrier

    def measure(self, stretch: Segment) -> dict[str, Signal]:
        """The signals, with the words of two ALS-EN codes as the receiver is set to read them."""
        signals = measure_signals(stretch, calibrated=self._calibrated)
        pair = signals.get("alsen")
        if self._settings.alsen_swap and isinstance(pair, TwoCodes) and pair.codes:
            one, other = ({"kk": code["sg"], "sg": code["kk"]} for code in pair.codes)
            signals["alsen"] = replace(pair, codes=(one, other))
        return signals

    def least(self, channel: str, alsn_carrier: int) -> float:
        setting = self._settings.alsn_carrier
        in_force = not self._auto_carrier and setting.startswith(str(alsn_carrier))
        return least_current(channel, setting if in_force else str(alsn_carrier))

    def undecoded(
        self, channel: str, stretch: Segment, signals: dict[str, Signal]
    ) -> Finding | None:
        """Why a signal that is there might not be read. None if nothing is wrong with it."""
        signal = signals[channel]
        if finding := self._wrong_setting(signal):
            return finding
        least = self.least(channel, _carrier_of(signal))
        clipped = self._clipped(stretch)
        if clipped and (not signal.clean or signal.level < least):
            return clipped
        if signal.level < _SURELY_WEAK * least:
            return self._weak(signal.level, least)
        if isinstance(signal, TwoCodes):
            return two_codes_found(channel, signal, self._calibrated)
        if finding := coding_fault(signal):
            return finding
        if signal.tone:
            return self._interference(signal)
        if not signal.clean:
            carrier = _carrier_of(signal)
            impulses = self._impulses(channel, carrier, stretch, signals, signal.noise, 0)
            return impulses or self._interference(signal)
        return self._weak(signal.level, least) if signal.level < 0.95 * least else clipped

    def dropout(self, lost: Event, held: Event, back: Event | None) -> Finding:
        """Why the message that came with `held` went with `lost`."""
        response = _RESPONSES[lost.channel]
        carrier = int((held.message or {}).get("carrier", 25))
        first = lost.t - response.latest_drop
        last = lost.t + _FOLLOWING_SECONDS
        if back:
            last = max(min(last, back.t - response.recovery), lost.t - response.soonest_drop + 0.8)
        # A message is never younger than its signal, less the time that it took to be read.
        began = max(first - _REFERENCE_SECONDS, held.t - response.recovery)
        before = self._history.stretch(began, max(first, began + response.recovery))
        whole = self._history.stretch(first, last)
        core = self._history.stretch(lost.t - response.soonest_drop, last) or whole
        if finding := self._mixed(lost):
            return finding
        if before and whole and core:
            levels = _levels(before, lost.channel, carrier)
            was = _Before(lost.channel, carrier, *levels, self.measure(before))
            finding = self._faded(whole, was) or self._miscoded(lost.channel, core, whole)
            finding = finding or self._spoilt(core, was)
            if back and back.message != held.message and back.t - lost.t < response.recovery + 1:
                return Finding(
                    record.CHANGED,
                    f"Another message followed {back.t - lost.t:.1f} s later, "
                    "as at a block boundary.",
                )
            finding = finding or self._spoilt(whole, was)
        return finding or NO_FAULT_FOUND

    def _mixed(self, lost: Event) -> Finding | None:
        """Two codes just as the message went, though perhaps for a few seconds only."""
        seconds = SHORTEST_SECONDS[lost.channel] + 0.1
        for share in 0, -0.4, 0.4:
            start = lost.t - _RESPONSES[lost.channel].soonest_drop + share * seconds
            stretch = self._history.stretch(start, start + seconds)
            signals = self.measure(stretch) if stretch else {}
            if stretch and isinstance(signals.get(lost.channel), TwoCodes):
                return self.undecoded(lost.channel, stretch, signals)
        return None

    def _miscoded(self, channel: str, core: Segment, whole: Segment) -> Finding | None:
        """A brief fault shows only in a stretch that has no sound signal mixed in."""
        if channel not in _BRIEFEST_SECONDS:
            return None
        seconds = _BRIEFEST_SECONDS[channel]
        brief = [(t, t + seconds) for t in np.arange(core.end - seconds, whole.start, -0.4)]
        for start, end in [(core.start, core.end), *brief]:
            signal = self._signal_in(channel, start, end)
            if (
                signal
                and signal.level > _SURELY_WEAK * MUST_AMPERES
                and (fault := coding_fault(signal))
            ):
                return fault
        return None

    def _signal_in(self, channel: str, start: float, end: float) -> Signal | None:
        stretch = self._history.stretch(start, end)
        return self.measure(stretch).get(channel) if stretch else None

    def _faded(self, whole: Segment, was: _Before) -> Finding | None:
        """The band fell quiet, though perhaps only for a moment."""
        channel, carrier = was.channel, was.carrier
        envelope, rate = band_envelope(whole, channel, carrier)
        outline = _outline(envelope, rate, channel)
        least = self.least(channel, carrier)
        low = outline < min(_FADED * was.level, least)
        if low.sum() < 0.2 * rate:
            return None
        edges = np.flatnonzero(np.diff(low, prepend=False, append=False)).reshape(-1, 2)
        begin, end = edges[np.argmax(np.diff(edges))]
        level = float(np.median(outline[begin:end]))
        start, stop = whole.start + begin / rate, whole.start + end / rate
        since = max(start - _SHAPES[channel].longest_pause / 2, whole.start)
        resumed = self._signal_in(channel, stop - 0.5, whole.end) if stop - start < 1 else None
        if resumed and coding_fault(resumed):
            return None  # Only the pause before a faulty code began.
        dip = self._history.stretch(start + 0.1, stop - 0.1)
        if clipped := self._clipped(dip or whole):
            return clipped
        signal = self.measure(dip).get(channel) if dip else None
        if signal and _carrier_of(signal) == carrier:
            return self._weak(signal.level, least, was.level)
        # Too brief for a pattern to show: a remnant is a signal if it is well above the noise.
        noise = was.signals[channel].noise if channel in was.signals else was.level
        brief = stop - start < _SHAPES[channel].pattern
        if brief and level > max(3 * noise, 0.05 * least):
            return self._weak(level, least, was.level)
        span = (
            f" for {stop - since:.1f} s" if outline[end:].max(initial=0) > 0.8 * was.level else ""
        )
        return Finding(
            record.ENDED,
            f"At {since:.1f} s the level fell from {self._words(was.level)} to "
            f"{self._words(level)}{span}, and no code shows in what is left.",
        )

    def _spoilt(self, stretch: Segment, was: _Before) -> Finding | None:
        channel, carrier = was.channel, was.carrier
        signals = self.measure(stretch)
        level, band = _levels(stretch, channel, carrier)
        if signal := signals.get(channel):
            if _carrier_of(signal) != carrier and channel == "alsn" and signal.clean:
                words = f"The code moved from {carrier} to {_carrier_of(signal)} Hz."
                return Finding(record.SETTING, words)
            if (
                signal.clean
                or signal.tone
                or isinstance(signal, TwoCodes)
                or band < _RISEN * was.band
            ):
                return self.undecoded(channel, stretch, signals)
        if clipped := self._clipped(stretch):
            return clipped
        envelope, _ = band_envelope(stretch, channel, carrier)
        steady = np.ptp(np.percentile(envelope, (2, 98))) < 0.2 * level
        if steady and abs(level / was.level - 1) < 0.15:
            return Finding(
                record.INVALID_WORD,
                f"The carrier stayed at {self._words(level)}, but was no longer keyed.",
            )
        if band > _RISEN * was.band:
            added = float(np.sqrt(band**2 - was.band**2))
            known = was.signals | {name: s for name, s in signals.items() if s.clean}
            if impulses := self._impulses(channel, carrier, stretch, known, added, was.level):
                return impulses
            return Finding(
                record.INTERFERENCE,
                f"The current in the signal's band rose from {self._words(was.band)} to "
                f"{self._words(band)}, and buried the code.",
            )
        if band < 0.9 * was.band and stretch.seconds > 3:
            return Finding(
                record.ENDED,
                f"The current in the signal's band fell from {self._words(was.band)} to "
                f"{self._words(band)}, and no code shows in what is left.",
            )
        if impulses := self._impulses(channel, carrier, stretch, was.signals, band / 2, was.level):
            return impulses
        earlier = was.signals.get(channel)
        if earlier and earlier.clean:
            return None
        return Finding(
            record.INTERFERENCE,
            f"The signal's band held {self._words(band)}, with too much noise to show a code; "
            "it was noisy before the dropout too.",
        )

    def _wrong_setting(self, signal: Signal) -> Finding | None:
        setting, row = self._settings.alsn_carrier, self._settings.cdma_row
        fixed = isinstance(signal, AlsnSignal) and signal.clean and not self._auto_carrier
        if fixed and not setting.startswith(str(_carrier_of(signal))):
            words = f"The code is on {_carrier_of(signal)} Hz, but --alsn-carrier is {setting}."
            return Finding(record.SETTING, words)
        if isinstance(signal, CdmaSignal) and row not in (None, signal.row) and signal.peak > 0.8:
            return Finding(record.SETTING, f"The row is {signal.row}, but --cdma-row is {row}.")
        return None

    def _clipped(self, stretch: Segment) -> Finding | None:
        share = self._history.clipped_share(stretch.start, stretch.end)
        if share < _CLIPPED_SHARE:
            return None
        return Finding(
            record.CLIPPED,
            f"The waveform is clipped during {share:.0%} of the time from {stretch.start:.1f} "
            f"to {stretch.end:.1f} s.",
        )

    def _weak(self, level: float, least: float, before: float | None = None) -> Finding:
        change = f"fell from {self._words(before)} to" if before else "is"
        need = f"the receiver must read from {self._words(least)}"
        if not self._calibrated:
            need = f"beside the loudest part of this recording, {self._words(least)} is needed"
        return Finding(record.TOO_WEAK, f"The level {change} {self._words(level)}; {need}.")

    def _interference(self, signal: Signal) -> Finding:
        what = f"Other current of {self._words(signal.noise)}"
        if tone := signal.tone:
            what = f"A tone of {self._words(tone.level)} at {tone.hz:.1f} Hz"
        return Finding(
            record.INTERFERENCE,
            f"{what} shares the band with a signal of {self._words(signal.level)}.",
        )

    def _impulses(
        self,
        channel: str,
        carrier: int,
        stretch: Segment,
        signals: dict[str, Signal],
        noise: float,
        level: float,
    ) -> Finding | None:
        """Only if they put enough into the band to account for its `noise`."""
        levels = [(channel, level), *((name, signal.level) for name, signal in signals.items())]
        jumps = [_SHAPES[name].jump * each for name, each in levels]
        times, heights = find_impulses(stretch, above=max(jumps))
        hz = {"alsen": ALSEN_HZ, "alsn": carrier, "cdma": CDMA_HZ}[channel]
        areas = heights / np.hypot(1 / IMPULSE_DECAY_SECONDS, 2 * np.pi * hz)
        power = 2 * _RESPONSES[channel].bandwidth_hz * np.sum(areas**2) / stretch.seconds
        if not len(times) or np.sqrt(power) < 0.25 * noise:
            return None
        return Finding(
            record.IMPULSE,
            f"{len(times)} impulse{'s' * (len(times) > 1)} of up to {self._words(heights.max())} "
            f"struck between {times[0]:.1f} and {times[-1]:.1f} s.",
        )

    def _words(self, level: float) -> str:
        return level_in_words(level, self._calibrated)


def _carrier_of(signal: Signal) -> int:
    hz = nominal_carrier(signal)
    return int(hz) if hz in CARRIERS_HZ else 25


def _levels(stretch: Segment, channel: str, carrier: int) -> tuple[float, float]:
    """The usual level of the signal's envelope, and the rms of its band."""
    envelope, rate = band_envelope(stretch, channel, carrier)
    return float(np.median(_outline(envelope, rate, channel))), rms(envelope)


def _outline(envelope: Reals, rate: int, channel: str) -> Reals:
    """An envelope without its impulses, and carried across the signal's own pauses."""
    calm = smoothed(envelope, rate, _SHAPES[channel].smoothing)
    return np.asarray(maximum_filter1d(calm, round(_SHAPES[channel].longest_pause * rate)))
