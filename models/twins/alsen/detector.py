"""Design of the ALS-EN channel filter, and twin of the detector of its phase and level."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import CARRIER_HZ
from cabsig.models.sampling import AMPERES_PER_STEP, REPORT_SAMPLES, SAMPLE_RATE, SLOW_RATE, Samples
from cabsig.models.twins.alsen.phase_counter import PhaseCounterTwin
from cabsig.models.twins.alsen.streams import READING, TURN
from cabsig.models.twins.dsp.arithmetic import log_level
from cabsig.models.twins.dsp.biquads import Sections, band_pass

# The channel filter's gain lifts 0.15 A clear of the rounding noise, and saturates only above 20 A.
FILTER_GAIN = 4.0

PEAK_SHIFT = 2  # Low bits of the peak that the level does without.
MANTISSA_BITS = 3

# What the decimator's triangle leaves of the carrier.
_DECIMATOR_GAIN = 0.905


@cache
def channel_sections() -> Sections:
    """About 1 dB short of a matched filter, with nulls on the nearest mains harmonics."""
    return band_pass(
        centre_hz=CARRIER_HZ,
        half_width_hz=7.0,
        nulls_hz=(50, 150, 250, 100, 200),
        gain=FILTER_GAIN,
        rate=SLOW_RATE,
    )


def level_of(amperes: float) -> int:
    """The level that a steady carrier of this rms current reads as."""
    peak = amperes * np.sqrt(2) / AMPERES_PER_STEP * _DECIMATOR_GAIN * FILTER_GAIN
    return log_level.py_func(int(peak) >> PEAK_SHIFT, MANTISSA_BITS)


@kernel
def _detect(
    state: Records,
    samples: Samples,
    reference: NDArray[np.bool_],
    lags: NDArray[np.int64],
    out: Records,
) -> None:
    s = state[0]
    taken = written = 0
    for n, sample in enumerate(samples):
        if not s.reference:
            s.peak = max(s.peak, (sample if sample >= 0 else ~sample) >> PEAK_SHIFT)
        elif not reference[n]:
            s.fresh, s.lag, s.level, s.peak = 1, lags[taken], log_level(s.peak, MANTISSA_BITS), 0
            taken += 1
        s.reference = reference[n]
        s.count += 1
        if s.count == REPORT_SAMPLES:
            item = out[written]
            item.fresh, item.lag, item.level = s.fresh, s.lag, s.level
            written += 1
            s.count = s.fresh = 0


class DetectorTwin:
    def __init__(self, *, swap: bool = False) -> None:
        self.swap = swap
        self._counter = PhaseCounterTwin(SAMPLE_RATE)
        self._state = new_state("count", "reference", "peak", "fresh", "lag", "level")

    def feed(self, samples: Samples) -> Records:
        lags = self._counter.feed(samples >= 0)
        out = READING.zeros((int(self._state["count"][0]) + len(samples)) // REPORT_SAMPLES)
        _detect(self._state, samples, self._counter.reference, lags, out)
        out["lag"] ^= TURN - 1 if self.swap else 0
        return out
