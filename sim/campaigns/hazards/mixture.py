"""The signal of one run: what is in the rails, and the recording that it makes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from cabsig.models.common.kernels import kernel
from cabsig.models.physics.interference import TRACTION_HARMONICS, Traction
from cabsig.models.sampling import SAMPLE_RATE, Samples, quantise, time_axis
from cabsig.sim.campaigns.hazards.channels import SEARCHED, Elements, Range

Current = NDArray[np.float32]


@dataclass(kw_only=True)
class CodeCurrent:
    """One transmitter's current, or its echo.

    `pace` is the rate of its keying against the right one. `start` is the cycles of its message
    that had gone by at t = 0, and `phase` its carrier's turns. With `band_hz` it is cut to that
    band, and with `during` it is there only between those seconds.
    """

    channel: str
    number: int
    amperes: float
    hz: float
    start: float
    phase: float
    pace: float = 1.0
    band_hz: Range | None = None
    during: Range | None = None


@dataclass(kw_only=True)
class SteadyTone:
    """A steady sine. `phase` is in turns."""

    amperes: float
    hz: float
    phase: float


@dataclass(kw_only=True)
class Dips:
    """A periodic loss of `depth` of the first code: a gap for `share` of the time, or a fade."""

    seconds: float
    start: float
    depth: float
    share: float | None = None


@dataclass(kw_only=True)
class HazardSignal:
    """The rails in one run. `setting` is the receiver's carrier, where it has a choice.

    `noise` is in amperes rms up to 4 kHz, and `traction_share` scales the full traction current.
    `clip` is the share of the sum's peak at which it is cut off.
    """

    setting: str
    codes: list[CodeCurrent] = field(default_factory=list)
    tones: list[SteadyTone] = field(default_factory=list)
    dips: list[Dips] = field(default_factory=list)
    noise: float = 0.0
    traction: str | None = None
    traction_share: float = 0.0
    clip: float | None = None
    seed: int = 0

    def sent(self, channel: str) -> list[int]:
        """The numbers of the messages that are right on this channel."""
        return sorted(
            {code.number for code in self.codes if code.channel == channel and code.amperes}
        )

    def recording(self, seconds: float) -> Samples:
        """What the receiver's converter makes of it."""
        count = round(seconds * SAMPLE_RATE)
        current = _code_current(self.codes[0], count)
        for dips in self.dips:
            current *= _gain(dips, count)
        for code in self.codes[1:]:
            current += _code_current(code, count)
        for tone in self.tones:
            current += _keyed((np.ones(1), np.ones(1, complex)), tone, 0, 1, count)
        for_noise, for_traction = np.random.default_rng(self.seed).spawn(2)
        if self.noise:
            current += self.noise * for_noise.standard_normal(count, np.float32)
        if self.traction:
            source = Traction(for_traction, TRACTION_HARMONICS[self.traction])
            # In pieces that fit the processor's cache.
            pieces = np.array_split(time_axis(seconds), count // 4096 + 1)
            current += self.traction_share * np.concatenate([source(t) for t in pieces])
        if self.clip is not None:
            limit = self.clip * abs(current).max()
            current = current.clip(-limit, limit)
        return quantise(current)


def _code_current(code: CodeCurrent, count: int) -> Current:
    searched = SEARCHED[code.channel]
    start = code.start * searched.cycle_seconds(code.number)
    current = _keyed(searched.keying(code.number), code, start, code.pace, count)
    if code.band_hz:
        size = fft.next_fast_len(count, real=True)
        spectrum = fft.rfft(current, size)
        low, high = (max(round(hz * size / SAMPLE_RATE), 0) for hz in code.band_hz)
        spectrum[:low] = spectrum[high + 1 :] = 0
        current = fft.irfft(spectrum, size)[:count]
    if code.during:
        first, last = (round(seconds * SAMPLE_RATE) for seconds in code.during)
        current[:first] = current[last:] = 0
    return current


def _keyed(
    keying: Elements, carrier: CodeCurrent | SteadyTone, start: float, pace: float, count: int
) -> Current:
    lengths, phasors = keying
    first = np.sqrt(2) * carrier.amperes * np.exp(2j * np.pi * carrier.phase)
    turn = np.exp(2j * np.pi * carrier.hz / SAMPLE_RATE)
    scale = SAMPLE_RATE / pace
    return _modulate(lengths * scale, phasors * first, start % lengths.sum() * scale, turn, count)


@kernel
def _modulate(
    lengths: NDArray[np.float64],
    phasors: NDArray[np.complex128],
    start: float,
    turn: complex,
    count: int,
) -> Current:
    """Lengths are in samples. Turning a phasor is many times faster than taking sines."""
    current = np.empty(count, np.float32)
    carrier, element, end = 1 + 0j, 0, lengths[0] - start
    for n in range(count):
        while n >= end:
            element = (element + 1) % len(lengths)
            end += lengths[element]
        current[n] = (phasors[element] * carrier).imag
        carrier *= turn
    return current


def _gain(dips: Dips, count: int) -> Current:
    cycles = np.arange(count) / (dips.seconds * SAMPLE_RATE) + dips.start
    place = (cycles - np.floor(cycles)).astype(np.float32)
    loss = np.sin(np.pi * place) ** 2 if dips.share is None else place < dips.share
    return (1 - np.float32(dips.depth) * loss).astype(np.float32)
