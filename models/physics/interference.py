"""What else is in the rails: traction current, steady tones, noise and impulses.

Each kind is a `Source`. Called with consecutive stretches of one time axis, it gives the same
current however the axis is cut, so a signal of hours never has to be held whole. The functions
at the end are the short way to one stretch. Currents are rms, except an impulse's peak.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cabsig.models.sampling import SAMPLE_RATE, Amperes

Instants = NDArray[np.float64]
Source = Callable[[Instants], Amperes]

MAINS_RANGE_HZ = (49.8, 50.2)
MAINS_WANDER_HZ = 0.05
LOAD_SWING = 0.2
IMPULSE_DECAY_SECONDS = 0.002

# Amperes at each harmonic of the mains.
AC_HARMONICS = {1: 30.0, 2: 0.5, 3: 9.0, 4: 0.5, 5: 5.0, 6: 0.5, 7: 3.0, 9: 1.5, 11: 1.0}
DC_HARMONICS = {2: 0.5, 6: 5.0, 12: 2.0, 18: 1.0}
TRACTION_HARMONICS = {"ac": AC_HARMONICS, "dc": DC_HARMONICS}

_WANDER_PERIOD_SECONDS = (10.0, 40.0)
_SWING_PERIOD_SECONDS = (3.0, 10.0)
_IMPULSE_SECONDS = 25 * IMPULSE_DECAY_SECONDS  # By then 1e-11 of it is left.


class Traction:
    """Harmonics of one mains, whose frequency wanders and whose load swings.

    Wander and swing are sinusoids of random period and phase, so each reaches its stated limit.
    Without `mains_hz`, one is drawn from its range.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        harmonics: Mapping[int, float],
        *,
        mains_hz: float | None = None,
        wander_hz: float = MAINS_WANDER_HZ,
        swing: float = LOAD_SWING,
    ) -> None:
        drawn_hz = rng.uniform(*MAINS_RANGE_HZ)
        self.mains_hz = drawn_hz if mains_hz is None else mains_hz
        self._wander_hz = wander_hz
        self._swing = swing
        self._wander_speed = 2 * np.pi / rng.uniform(*_WANDER_PERIOD_SECONDS)
        self._swing_speed = 2 * np.pi / rng.uniform(*_SWING_PERIOD_SECONDS)
        self._wander_phase, self._swing_phase = rng.uniform(0, 2 * np.pi, 2)
        self._phasors = {
            order: np.sqrt(2) * amperes * np.exp(2j * np.pi * rng.random())
            for order, amperes in harmonics.items()
        }

    def __call__(self, t: Instants) -> Amperes:
        wander = np.sin(self._wander_speed * t + self._wander_phase) / self._wander_speed
        turn = np.exp(2j * np.pi * (self.mains_hz * t + self._wander_hz * wander))
        # Horner's rule: a multiplication for each order is cheaper than a sine for each harmonic.
        total = np.zeros_like(turn)
        for order in range(max(self._phasors), 0, -1):
            if order in self._phasors:
                total += self._phasors[order]
            total *= turn
        return total.imag * (1 + self._swing * np.sin(self._swing_speed * t + self._swing_phase))


class WhiteNoise:
    """Gaussian noise of one-sided `density`, in A²/Hz, up to half of `rate`."""

    def __init__(self, rng: np.random.Generator, density: float, *, rate: float) -> None:
        self._rng = _own_generator(rng)
        self._deviation = np.sqrt(density * rate / 2)

    def __call__(self, t: Instants) -> Amperes:
        return self._deviation * self._rng.standard_normal(len(t))


class Impulses:
    """Jumps of `amperes`, of either sign, at Poisson instants, each decaying exponentially."""

    def __init__(self, rng: np.random.Generator, amperes: float, *, per_second: float = 1) -> None:
        self._rng = _own_generator(rng)
        self._amperes = amperes
        self._mean_gap = 1 / per_second
        self._next_start: float | None = None
        self._alive: list[tuple[float, float]] = []

    def __call__(self, t: Instants) -> Amperes:
        current = np.zeros(len(t))
        if not len(t):
            return current
        if self._next_start is None:
            self._next_start = float(t[0]) + self._rng.exponential(self._mean_gap)
        while self._next_start <= t[-1]:
            self._alive.append((self._next_start, self._amperes * self._rng.choice((-1, 1))))
            self._next_start += self._rng.exponential(self._mean_gap)
        for start, peak in self._alive:
            span = slice(*np.searchsorted(t, (start, start + _IMPULSE_SECONDS)))
            current[span] += peak * np.exp((start - t[span]) / IMPULSE_DECAY_SECONDS)
        self._alive = [pulse for pulse in self._alive if pulse[0] + _IMPULSE_SECONDS > t[-1]]
        return current


def _own_generator(rng: np.random.Generator) -> np.random.Generator:
    """Sources that drew from one generator by turns would depend on the size of the chunks."""
    return np.random.default_rng(rng.integers(2**63))


def noise_density(amperes: float, symbol_rate: float, snr_db: float) -> float:
    """The one-sided N0, in A²/Hz, that puts a signal at this Es/N0 (Eb/N0, given a bit rate)."""
    return amperes**2 / symbol_rate / 10 ** (snr_db / 10)


def tone(t: Instants, hz: float, amperes: float, phase: float = 0.0) -> Amperes:
    """A steady sine. `phase` is in radians at t = 0."""
    return np.sqrt(2) * amperes * np.sin(2 * np.pi * hz * t + phase)


def ac_traction(t: Instants, rng: np.random.Generator, **options: Any) -> Amperes:
    """The unshared current of an AC line. The options are those of `Traction`."""
    return Traction(rng, AC_HARMONICS, **options)(t)


def dc_traction(t: Instants, rng: np.random.Generator, **options: Any) -> Amperes:
    """The ripple of a DC line's rectifiers. The options are those of `Traction`."""
    return Traction(rng, DC_HARMONICS, **options)(t)


def white_noise(t: Instants, rng: np.random.Generator, density: float) -> Amperes:
    """Noise of one-sided `density`, in A²/Hz, at evenly spaced instants."""
    rate = (len(t) - 1) / (t[-1] - t[0]) if len(t) > 1 else SAMPLE_RATE
    return WhiteNoise(rng, density, rate=rate)(t)


def impulses(
    t: Instants, rng: np.random.Generator, amperes: float, *, per_second: float = 1
) -> Amperes:
    """Impulses with a peak of `amperes`, `per_second` of them on average."""
    return Impulses(rng, amperes, per_second=per_second)(t)
