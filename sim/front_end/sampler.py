"""A recording as the receiver's converter would have sampled it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cabsig.models.common.progress import Progress
from cabsig.models.errors import CabsigError
from cabsig.models.interface import CHANNEL_TITLES, CHANNELS
from cabsig.models.sampling import FULL_SCALE_AMPERES, SAMPLE_RATE, Samples, quantise
from cabsig.models.twins.io.audio import SENSORS
from cabsig.sim.formats.recording import Chunk, Notify
from cabsig.sim.formats.recording.clipping import ClippedInterval, extend, united
from cabsig.sim.formats.recording.reader import Recording
from cabsig.sim.front_end.current import rail_current
from cabsig.sim.front_end.level import levelled_live, steady_gain

# A little over twice the top of each band: 185 Hz, 85 Hz and 395 Hz. ALSN needs room for its
# highest carrier even where a lower one is in use, since 75 Hz could fold onto that.
LOWEST_RATES = {"alsen": 400, "alsn": 200, "cdma": 800}
_RATE_SLACK = 0.999  # A rate worked out from printed times is seldom round.
_SHORTEST_SECONDS = 0.5
_SCALE_RANGE = (1e-30, 1e30)
_NO_SCALE = "no --scale: the level is set from the recording, so thresholds were not checked"


def check_scale(scale: float | None) -> None:
    if scale is not None and not _SCALE_RANGE[0] <= scale <= _SCALE_RANGE[1]:
        cause = "is out of range" if 0 < scale < math.inf else "must be a number above 0"
        raise CabsigError(
            f"--scale {scale:g} {cause}: it is the amperes that a sample value of 1.0 stands for"
        )


class ChannelTap(NamedTuple):
    """A channel, counted from 0, or half of it less another: the mean of coils in antiphase."""

    column: int
    minus: int | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return (self.column,) if self.minus is None else (self.column, self.minus)


class Sampler:
    """Turns a recording into the receiver's samples. `systems` are those that its rate can hold."""

    def __init__(
        self,
        recording: Recording,
        *,
        scale: float | None = None,
        sensor: str = "current",
        progress: Progress | None = None,
    ) -> None:
        check_scale(scale)
        if sensor not in SENSORS:
            raise CabsigError(f"no sensor named {sensor!r}; choose {' or '.join(SENSORS)}")
        self.systems = tuple(
            name for name in CHANNELS if recording.rate >= _RATE_SLACK * LOWEST_RATES[name]
        )
        if not self.systems:
            raise CabsigError(
                f"{recording.name}: its rate of {recording.rate:g} Hz is too low to hold any "
                f"cab signal; {_needs(CHANNELS)}"
            )
        self.recording = recording
        self.seconds_done = 0.0  # Of the pass under way.
        self._scale = scale
        self._sensor = sensor
        self._progress = progress
        self._gains: dict[ChannelTap, float] = {}
        self._energies: dict[ChannelTap, float] = {}
        self._overloaded: dict[ChannelTap, list[ClippedInterval]] = {}
        self._kept: list[ChannelTap] = []
        self._said: set[object] = set()
        self._passes_done = 0
        self._passes = 1

    def expect_passes(self, count: int) -> None:
        """Says how often `samples` will be called, for the sake of progress reports."""
        self._passes = count + (self._scale is None and not self.recording.is_live)

    def keep(self, tap: ChannelTap) -> None:
        """Narrows the pass under way to one of its taps."""
        self._kept = [tap]

    def title(self, tap: ChannelTap) -> str:
        names = self.recording.channel_names
        numbers = [f"{c + 1} ({names[c]!r})" if names and names[c] else c + 1 for c in tap.columns]
        if tap.minus is None:
            return f"channel {numbers[0]}"
        return f"half the difference of channels {numbers[0]} and {numbers[1]}"

    def gains(self, taps: Sequence[ChannelTap]) -> list[float]:
        """Amperes for a value of 1.0. Without a scale this takes a pass, the first time."""
        if self._scale is not None:
            return [self._scale] * len(taps)
        if not self._gains.keys() >= set(taps):
            measured = steady_gain(self._current(taps), len(taps))
            self._gains.update(zip(taps, measured.tolist(), strict=True))
        return [self._gains[tap] for tap in taps]

    def loudest(self, taps: Sequence[ChannelTap]) -> ChannelTap:
        return max(taps, key=lambda tap: self._energies.get(tap, 0))

    def clipped(self, tap: ChannelTap) -> list[ClippedInterval]:
        recorded = self.recording.clipped
        return united(self._overloaded.get(tap, []), *(recorded.get(c, []) for c in tap.columns))

    def samples(
        self, taps: Sequence[ChannelTap], notify: Notify | None = None
    ) -> Iterator[Samples]:
        """One pass, with a column for each tap. `notify` hears each remark once in all passes."""
        self._kept = list(taps)
        overloaded: dict[ChannelTap, list[ClippedInterval]] = {tap: [] for tap in taps}
        self._overloaded = overloaded | {t: s for t, s in self._overloaded.items() if s}
        done = 0
        for amperes in self._amperes(taps):
            amperes = amperes[:, [taps.index(tap) for tap in self._kept]]
            if self._scale is not None:
                for tap, over in zip(self._kept, abs(amperes.T) > FULL_SCALE_AMPERES, strict=True):
                    extend(overloaded[tap], (done + np.flatnonzero(over)) / SAMPLE_RATE)
            done += len(amperes)
            self.seconds_done = done / SAMPLE_RATE
            self._remark(notify, has_ended=False)
            if len(amperes):
                yield quantise(amperes)
        self._remark(notify, has_ended=True)

    def _remark(self, notify: Notify | None, *, has_ended: bool) -> None:
        if notify is None:
            return
        if self._scale is None and _NO_SCALE not in self._said:
            self._said.add(_NO_SCALE)
            notify(_NO_SCALE)
        for text in self._warnings(has_ended):
            if text not in self._said:
                self._said.add(text)
                notify(f"warning: {self.recording.name}: {text}")

    def _warnings(self, has_ended: bool) -> Iterator[str]:
        recording = self.recording
        yield from recording.remarks
        if lost := [name for name in CHANNELS if name not in self.systems]:
            yield (
                f"its rate of {recording.rate:g} Hz is too low for "
                f"{' and '.join(CHANNEL_TITLES[name] for name in lost)}, "
                f"which {'is' if len(lost) == 1 else 'are'} not decoded; {_needs(lost)}"
            )
        clipped = recording.clipped
        for tap in self._kept:
            for column in filter(clipped.__contains__, tap.columns):
                yield (
                    f"channel {column + 1} is clipped, first at {clipped[column][0].start:.2f} s; "
                    "a weak signal may be lost"
                )
            if over := self._overloaded[tap]:
                yield (
                    f"at --scale {self._scale:g} the current is clipped by the receiver's range "
                    f"of ±{FULL_SCALE_AMPERES:.0f} A, first at {over[0].start:.2f} s"
                )
        seconds = recording.frames_read / recording.rate
        if has_ended and recording.cut_short:
            yield f"cut short or damaged at {seconds:.2f} s; read up to there"
        if has_ended and seconds < _SHORTEST_SECONDS:
            yield f"lasts only {seconds:.3g} s, too short for any message; record 10 s or more"

    def _amperes(self, taps: Sequence[ChannelTap]) -> Iterator[Chunk]:
        if self._scale is None and self.recording.is_live:
            return levelled_live(self._current(taps), len(taps))
        gains = np.array(self.gains(taps))
        return (chunk * gains for chunk in self._current(taps))

    def _current(self, taps: Sequence[ChannelTap]) -> Iterator[Chunk]:
        recording = self.recording
        columns = sorted({column for tap in taps for column in tap.columns})
        energies = np.zeros(len(taps))
        for chunk in rail_current(recording.chunks(columns), recording.rate, self._sensor):
            of = dict(zip(columns, chunk.T, strict=True))
            chunk = np.column_stack(
                [of[plus] if minus is None else (of[plus] - of[minus]) / 2 for plus, minus in taps]
            )
            energies += np.einsum("st,st->t", chunk, chunk)
            yield chunk
            if self._progress and recording.frames:
                done = self._passes_done + recording.frames_read / recording.frames
                self._progress(done, self._passes)
        self._energies.update(zip(taps, energies.tolist(), strict=True))
        self._passes_done += 1


def _needs(systems: Sequence[str]) -> str:
    return ", ".join(f"{CHANNEL_TITLES[name]} needs {LOWEST_RATES[name]} Hz" for name in systems)
