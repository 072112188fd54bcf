"""A few seconds of rail current, and any narrow band of them."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from cabsig.models.sampling import SAMPLE_RATE, Amperes

Reals = NDArray[np.float64]
Phasors = NDArray[np.complex128]

# This much at each end is faded out, so that traction current does not leak into other bands.
TAPER_SECONDS = 0.25
SHORTEST_SECONDS = 3 * TAPER_SECONDS
TINY = 1e-30


class Tone(NamedTuple):
    """A spectral line and its rms current."""

    hz: float
    level: float


class Segment:
    """A stretch of rail current at the receiver's rate, at least `SHORTEST_SECONDS` long.

    Results cover the `seconds` between the tapers, from `start` on.
    """

    def __init__(self, current: Amperes, first_second: float = 0.0) -> None:
        self.current = current
        whole = len(current) / SAMPLE_RATE
        self.start = first_second + TAPER_SECONDS
        self.seconds = whole - 2 * TAPER_SECONDS
        # Padded to half seconds, so that every even rate has a whole number of samples.
        self._padded_seconds = np.ceil(2 * whole) / 2
        self.size = round(self._padded_seconds * SAMPLE_RATE)
        taper = _window(("tukey", 2 * TAPER_SECONDS / whole), len(current))
        self.spectrum = fft.rfft(current * taper, self.size)
        self.hz = fft.rfftfreq(self.size, 1 / SAMPLE_RATE)

    @property
    def end(self) -> float:
        return self.start + self.seconds

    def baseband(self, hz: float, rate: int, response: Callable[[Reals], Reals]) -> Phasors:
        """The rms phasor around `hz`, through a filter given as gain against offset in hertz."""
        count = round(rate * self._padded_seconds)
        centre = round(hz * self._padded_seconds)
        bins = centre + np.rint(fft.fftfreq(count, 1 / count)).astype(int)
        gains = response(bins / self._padded_seconds - hz) * (bins > 0)
        phasors = fft.ifft(self.spectrum[np.abs(bins)] * gains) * np.sqrt(2) * count / self.size
        phasors = shifted(phasors, centre / self._padded_seconds - hz, rate)
        first = round(TAPER_SECONDS * rate)
        return phasors[first : first + round(self.seconds * rate)]

    @cached_property
    def power(self) -> Reals:
        """A² at each of `hz`, under a window whose leakage hides nothing. A tone's bins add up."""
        window = _window("blackman", len(self.current))
        spectrum = fft.rfft(self.current * window, self.size)
        return np.asarray(2 * np.abs(spectrum) ** 2 / (self.size * np.sum(window**2)))


@lru_cache(maxsize=4)
def _window(kind: str | tuple[str, float], size: int) -> Reals:
    return np.asarray(signal.get_window(kind, size))


def low_pass(offset: Reals, flat_hz: float, stop_hz: float) -> Reals:
    """A gain of one up to `flat_hz` either side, falling smoothly to nothing at `stop_hz`."""
    slope = np.clip((np.abs(offset) - flat_hz) / (stop_hz - flat_hz), 0, 1)
    return np.asarray(np.cos(np.pi / 2 * slope) ** 2)


def shifted(phasors: Phasors, hz: float, rate: float) -> Phasors:
    return np.asarray(phasors * np.exp(2j * np.pi * hz / rate * np.arange(len(phasors))))


def rms(values: Phasors | Reals) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def strongest_tone(phasors: Phasors, rate: float, *, within_hz: float = np.inf) -> Tone:
    """The strongest spectral line, by its offset from the centre."""
    size = fft.next_fast_len(4 * len(phasors))
    hz = fft.fftfreq(size, 1 / rate)
    spectrum = np.abs(fft.fft(phasors * np.hanning(len(phasors)), size))
    peak = int(np.argmax(spectrum * (np.abs(hz) <= within_hz)))
    below, top, above = np.log(spectrum[[peak - 1, peak, (peak + 1) % size]] + TINY)
    between = np.clip((above - below) / (2 * (2 * top - below - above) + TINY), -0.5, 0.5)
    offset = float(hz[peak] + between * rate / size)
    return Tone(offset, float(np.abs(shifted(phasors, -offset, rate).mean())))


def without_strongest_tone(phasors: Phasors, rate: float) -> tuple[Phasors, Tone]:
    tone = strongest_tone(phasors, rate)
    still = shifted(phasors, -tone.hz, rate)
    return shifted(still - still.mean(), tone.hz, rate), tone
