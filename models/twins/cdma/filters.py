"""The channel's two filters. Both have linear phase, since the band has no room for ringing."""

from functools import cache

import numpy as np

from cabsig.models.protocol.cdma import CARRIER_HZ
from cabsig.models.sampling import DECIMATION, SAMPLE_RATE, SLOW_RATE
from cabsig.models.twins.cdma.streams import ITEMS_PER_CYCLE, LOOK_RATE
from cabsig.models.twins.dsp.fir import FirPlan, fixed_taps, least_squares_taps

AVERAGED_SAMPLES = 4

_BAND_TAPS = 26
# From, to, gain and weight. The mains fundamental is by far the strongest interference.
_BANDS = ((0, 80, 0, 1), (49, 51, 0, 300), (170, 380, 1, 1), (540, 1000, 0, 10))

_CHIP_TAPS = 12
_CHIP_HALF_WIDTH_HZ = 190  # Messages rich in reversals have their power at the edges of the band.


@cache
def band_pass_plan() -> FirPlan:
    """From 2 kHz to 1 kHz, with unit gain in the band. A least-squares design."""
    taps = fixed_taps(least_squares_taps(_BAND_TAPS, _BANDS, SAMPLE_RATE / AVERAGED_SAMPLES))
    return FirPlan(taps, takes=DECIMATION // AVERAGED_SAMPLES)


@cache
def chip_filter_plan() -> FirPlan:
    """Gives the band's real and imaginary parts by turns, at four instants in each chip.

    Each pair of rows looks a little later than the pair before, so that the last pair of a cycle
    repeats the instant of the next and is not used. A tone keeps its amplitude.
    """
    rows = []
    for item in range(ITEMS_PER_CYCLE):
        lateness = item * (SLOW_RATE / LOOK_RATE - 1)
        ago = np.arange(_CHIP_TAPS) - _CHIP_TAPS / 2 + lateness
        window = np.cos(np.pi * ago / (_CHIP_TAPS + 2))
        low_pass = window * np.sinc(2 * _CHIP_HALF_WIDTH_HZ * ago / SLOW_RATE)
        taps = 2 * low_pass / low_pass.sum() * np.exp(2j * np.pi * CARRIER_HZ * ago / SLOW_RATE)
        rows += [taps.real, taps.imag]
    return FirPlan(fixed_taps(np.array(rows)), gives=2)
