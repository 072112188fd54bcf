"""Design and twin of the noise meter, which listens on both sides of the ALS-EN band."""

from functools import cache

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import DECIMATION, REPORT_SAMPLES, SLOW_RATE, Samples
from cabsig.models.twins.alsen.streams import NOISE
from cabsig.models.twins.chain import StageTwin
from cabsig.models.twins.dsp.arithmetic import bit_length
from cabsig.models.twins.dsp.fir import FirPlan, fixed_taps, least_squares_taps

LEVELS_PER_OCTAVE = 8
LEAK_SHIFT = 6  # The mean is over 64 reports, half a second.
ATTACK_SHIFT = 2  # It rises four times as fast, so that the clicks of a keyed ALSN count.

_TAPS = 64
_GAIN = 1.25  # White noise then reads 6 levels below a signal that has Es/N0 = 8 dB in it.
_MAINS_WEIGHTS = {1: 400, 2: 20, 3: 100, 4: 20, 5: 60, 6: 45, 7: 30, 8: 15, 9: 15}
# From, to, gain and weight: two gaps between the mains harmonics, and nothing of those, of ALSN's
# carriers or of ALS-EN.
_BANDS = (
    *((118, 132, 1, 1), (218, 232, 1, 1)),
    *((0, 100, 0, 0.3), (150, 200, 0, 3), (250, 500, 0, 0.3)),
    *((24, 26, 0, 15), (74, 76, 0, 15), (165, 184, 0, 10)),
    *((49.75 * n, 50.25 * n, 0, weight) for n, weight in _MAINS_WEIGHTS.items()),
)


@cache
def noise_filter_plan() -> FirPlan:
    """Gives one sample of the noise near 125 and 225 Hz for each report."""
    taps = _GAIN * least_squares_taps(_TAPS, _BANDS, SLOW_RATE)
    return FirPlan(fixed_taps(taps), takes=REPORT_SAMPLES // DECIMATION)


@kernel
def _meter(state: Records, samples: Samples, out: Records) -> None:
    s = state[0]
    for n, sample in enumerate(samples):
        error = bit_length(sample) * LEVELS_PER_OCTAVE - (s.total >> LEAK_SHIFT)
        s.total += error << ATTACK_SHIFT if error > 0 else error
        out[n].level = s.total >> LEAK_SHIFT


class NoiseMeterTwin(StageTwin):
    """A running mean of the logarithm of each sample's size."""

    def __init__(self) -> None:
        super().__init__(_meter, NOISE, new_state("total"))
