"""Design and twin of the ALSN envelope detector."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsn import CARRIERS
from cabsig.models.sampling import (
    AMPERES_PER_STEP,
    DECIMATION,
    REPORT_SAMPLES,
    SLOW_RATE,
    Samples,
)
from cabsig.models.twins.alsn.streams import ENVELOPE
from cabsig.models.twins.dsp.arithmetic import log_level

TICK_SAMPLES = REPORT_SAMPLES // DECIMATION
# A triangle two periods of 25 Hz long has a double null at every multiple of 25 Hz from the
# carrier: on the other carriers, on each mains harmonic, and on direct current.
TAPS = 2 * SLOW_RATE // 25
TAP_BITS = 8
DROPPED_BITS = 15  # Of each sum, before it is squared.
POWER_BITS = 24
MANTISSA_BITS = 3
# Each setting's gain puts its least accepted current here, so one threshold serves them all.
FLOOR_LEVEL = 9 << MANTISSA_BITS
# A converter that clips copies a code on to other carriers, with up to 39 A. So for half a period
# of 25 Hz after a sample within a sixteenth of full scale, a power under this exponent is zero.
OVERLOAD_SHIFT = 11
OVERLOADED = (-16, 15)  # Such a sample, shifted down.
OVERLOAD_TICKS = 3
OVERLOAD_EXPONENT = 20


def floor_amperes(carrier: str) -> float:
    """The least current accepted: as far in decibels from "must" as from "never"."""
    return float(np.sqrt(CARRIERS[carrier].must_amperes * CARRIERS[carrier].never_amperes))


def _power_of(level: ArrayLike) -> NDArray[np.float64]:
    exponent, mantissa = np.divmod(np.asarray(level), 1 << MANTISSA_BITS)
    return np.asarray(2.0**exponent * (1 + mantissa / (1 << MANTISSA_BITS)))


def amperes_of(level: ArrayLike, carrier: str) -> NDArray[np.float64]:
    """The rms current at which each level begins, under a carrier setting."""
    return floor_amperes(carrier) * np.sqrt(_power_of(level) / _power_of(FLOOR_LEVEL))


@cache
def filter_taps(carrier: str) -> NDArray[np.int64]:
    """The carrier under a triangle, 45° off centre: read backwards, it is its own quadrature."""
    place = np.arange(TAPS) - (TAPS - 1) / 2
    window = TAPS / 2 - np.abs(place)
    floor_steps = np.sqrt(2) * floor_amperes(carrier) / AMPERES_PER_STEP
    gain = np.sqrt(_power_of(FLOOR_LEVEL)) * 2**DROPPED_BITS / floor_steps
    wave = np.cos(2 * np.pi * CARRIERS[carrier].hz * place / SLOW_RATE + np.pi / 4)
    return np.asarray(np.rint(2 * gain * window / window.sum() * wave), np.int64)


@kernel(inline="always", at_once=lambda window, taps: (taps.dot(window), taps[::-1].dot(window)))
def _sums(window: Samples, taps: NDArray[np.int64]) -> tuple[int, int]:
    forwards = backwards = 0
    for n in range(len(taps)):
        forwards += taps[n] * window[n]
        backwards += taps[len(taps) - 1 - n] * window[n]
    return forwards, backwards


@kernel
def _level(window: Samples, taps: NDArray[np.int64]) -> int:
    forwards, backwards = _sums(window, taps)
    power = (forwards >> DROPPED_BITS) ** 2 + (backwards >> DROPPED_BITS) ** 2
    return log_level(power, MANTISSA_BITS)


@kernel
def _detect(state: Records, taps: NDArray[np.int64], samples: Samples, out: Records) -> None:
    """`samples` begins with as many earlier ones as there are taps."""
    s = state[0]
    written = 0
    for n in range(len(taps), len(samples)):
        if s.count % TICK_SAMPLES == 0 and s.count >= len(taps):
            s.level = _level(samples[n - len(taps) : n], taps)
            if s.level >> MANTISSA_BITS < OVERLOAD_EXPONENT:
                for sample in samples[n - OVERLOAD_TICKS * TICK_SAMPLES : n]:
                    if sample >> OVERLOAD_SHIFT in OVERLOADED:
                        s.level = 0
        s.count += 1
        if s.count % TICK_SAMPLES == 0:
            out[written].level = s.level
            written += 1


class EnvelopeDetectorTwin:
    """For each tick, the carrier's level in the 80 ms before it; zero until those have passed."""

    def __init__(self, carrier: str) -> None:
        self.carrier = carrier
        self._state = new_state("count", "level")
        self._history: Samples = np.zeros(TAPS, np.int16)

    def feed(self, samples: Samples) -> Records:
        waiting = int(self._state["count"][0]) % TICK_SAMPLES
        out = ENVELOPE.zeros((waiting + len(samples)) // TICK_SAMPLES)
        joined = np.concatenate([self._history, samples])
        _detect(self._state, filter_taps(self.carrier), joined, out)
        self._history = joined[-TAPS:].copy()
        return out
