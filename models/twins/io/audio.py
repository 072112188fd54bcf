"""The timing of the audio port, and twins of its rate converter and coil integrator."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.sampling import SAMPLE_BITS, SAMPLE_MAX, SAMPLE_MIN, SAMPLE_RATE, Samples

SENSORS = ("current", "coil")

WORD_BITS = 24
FRAME_BITS = 64
MCLKS_PER_FRAME = 256
# Where both the CS5343 and the CS4344 work at that ratio.
FRAME_RANGES_HZ = ((4_000, 24_000), (43_000, 50_000))
LEAST_CLOCK_HZ = 1_000_000

# A sample is the mean of the latest word at 2**INSTANT_BITS instants.
INSTANT_BITS = 4
INSTANTS = 1 << INSTANT_BITS

# Longer than half a period of 25 Hz, so that a clipped signal is not taken for a dead ADC.
DEAD_SAMPLES = 256

# 5/128 is 2π·50 Hz / SAMPLE_RATE within 0.6 %, and the leak puts the corner at 2.5 Hz.
COIL_FRACTION_BITS = 7
COIL_GAIN_SHIFT = 2
COIL_GAIN = (1 << COIL_GAIN_SHIFT) + 1
COIL_LEAK_BITS = 9


@dataclass(frozen=True)
class AudioTiming:
    """How one clock is divided into frames and into samples."""

    frame_clocks: int
    sample_clocks: int

    @classmethod
    def of(cls, clock_hz: float) -> "AudioTiming":
        """The fastest frames that the converters allow.

        A clock too slow for any gets frames for simulation only, with MCLK at half its ratio.
        """
        if not clock_hz >= LEAST_CLOCK_HZ or clock_hz % SAMPLE_RATE:
            raise ValueError(
                f"audio needs a clock that is a multiple of {SAMPLE_RATE} Hz and at least "
                f"{LEAST_CLOCK_HZ} Hz, not {clock_hz:.10g} Hz"
            )
        lengths = (MCLKS_PER_FRAME << n for n in range(1, math.ceil(math.log2(clock_hz))))
        allowed = (n for n in lengths for lo, hi in FRAME_RANGES_HZ if lo <= clock_hz / n <= hi)
        return cls(next(allowed, MCLKS_PER_FRAME), int(clock_hz) // SAMPLE_RATE)

    @property
    def frame_hz(self) -> float:
        return SAMPLE_RATE * self.sample_clocks / self.frame_clocks

    @property
    def instant_clocks(self) -> int:
        """From one instant to the next. The last gap of a sample takes up the remainder."""
        return round(self.sample_clocks / INSTANTS)


class RateConverterTwin:
    """The ADC's left words, from the first frame after reset, to samples at SAMPLE_RATE."""

    def __init__(self, timing: AudioTiming) -> None:
        self._timing = timing
        self._words = np.zeros(1, np.int64)
        # The clock from which the first of `_words` is held, counted from the next sample's start.
        self._held_from = 1 - timing.frame_clocks // 2

    def feed(self, words: NDArray[np.int64]) -> Samples:
        """Every sample that the words so far determine."""
        frame, period = self._timing.frame_clocks, self._timing.sample_clocks
        held = np.concatenate([self._words, np.asarray(words) >> WORD_BITS - SAMPLE_BITS])
        offsets = np.arange(INSTANTS) * self._timing.instant_clocks
        starts = np.arange(-self._held_from, len(held) * frame - offsets[-1], period)
        totals = held[(starts[:, None] + offsets) // frame].sum(axis=1)
        self._held_from -= len(starts) * period
        spent = min(-self._held_from // frame, len(held))
        self._words = held[spent:]
        self._held_from += spent * frame
        return ((totals + INSTANTS // 2) >> INSTANT_BITS).astype(np.int16)


class CoilIntegratorTwin:
    """A coil's voltage to rail current, with a gain of one at 50 Hz."""

    def __init__(self) -> None:
        self._total = 0

    def feed(self, samples: Samples) -> Samples:
        totals = np.empty(len(samples), np.int64)
        for n, sample in enumerate(samples.tolist()):
            self._total += COIL_GAIN * sample - (self._total >> COIL_LEAK_BITS)
            totals[n] = self._total
        return np.clip(totals >> COIL_FRACTION_BITS, SAMPLE_MIN, SAMPLE_MAX).astype(np.int16)
