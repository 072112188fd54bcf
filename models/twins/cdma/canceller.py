"""Twin of the canceller of mains harmonics.

Each resonator is corrected by a share of the rest, which is what they all leave. Two integrators
take up what a share alone could follow only with a wide notch: `pull` is the error of its tuning,
and `drift` the rate at which its harmonic grows.
"""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.sampling import SLOW_RATE, Samples
from cabsig.models.twins.dsp.arithmetic import saturate

STATE_BITS = 22
GUARD_BITS = 6  # Bits of a resonator below a sample's step.
UNMULTIPLIED_BITS = 4  # The lowest are left out of the product, to suit an 18-bit multiplier.
TUNING_FRACTION_BITS = 16
PULL_LIMIT = 1400  # 1.7 Hz at 250 Hz, and 2.1 Hz at 350 Hz.
PULL_FRACTION_BITS = 3

HARMONICS_HZ = (100, 150, 200, 250, 300, 350, 400, 450)
# A wide notch follows a swinging load, but takes much of the signal. So each has eight gears, and
# votes for a higher one while its harmonic is 2 ** dominance / 4 times all that is left.
# In each gear it takes up 2 ** -shift of what is left: 7 makes it 1.2 Hz wide, and 4 10 Hz.
# With no harmonic to follow, a notch settles on a line of the signal's own spectrum. So in the
# lowest gear, where it searches, it is only half as deep, unless it is the first or the last,
# which lie outside the band.
GEAR_SHIFTS = (6, 7, 7, 5, 5, 5, 4, 4)
GEAR_DOMINANCE = (1, 1, 4, 5, 6, 6, 6, 6)
# The weight of retuning. Once a harmonic is found it needs less, or it hunts.
GEAR_PULLS = (8, 2, 1, 1, 1, 1, 1, 1)
VOTE_BITS = 8
GEAR_BITS = 3
# The swing of a harmonic under 1 A is no threat to the weakest signal, however dominant it is. So
# in the first wide gear, a vote to stay also takes a size of this many steps.
WIDE_GEAR = 3
WIDE_STEPS = 256
# What feeds the integrators is scaled and then saturated, at a few times the rms that the weakest
# signal gives. Its sign alone would be a noisier guide, and an impulse weighs little.
SLOPE_SHIFT, SLOPE_BITS = 11, 4
MISS_SHIFT, MISS_BITS = 8, 6
DRIFT_GEAR = 4  # The lowest that has a drift.
DRIFT_SHIFT = 4  # A share has 2 ** -shift of the drift added.
DRIFT_LEAK_SHIFT = 9  # Half a second. Without a leak, a step of the load leaves it ringing.
# Twice the cosine of a harmonic's angle in one sample.
TUNINGS = tuple(
    round(2 * np.cos(2 * np.pi * hz / SLOW_RATE) * 2**TUNING_FRACTION_BITS) for hz in HARMONICS_HZ
)


@kernel
def _cancel(
    state: NDArray[np.int64],
    before: NDArray[np.int64],
    tunings: NDArray[np.int64],
    gears: NDArray[np.int64],
    samples: Samples,
) -> Samples:
    expected, earlier, pull, votes, drift = state[0], state[1], state[2], state[3], state[4]
    out = np.empty_like(samples)
    for n, sample in enumerate(samples):
        rest = saturate((np.int64(sample) << GUARD_BITS) - expected.sum(), STATE_BITS)
        spared = 0
        slope = saturate(rest - before[1] >> SLOPE_SHIFT, SLOPE_BITS)
        miss = saturate(rest >> MISS_SHIFT, MISS_BITS)
        before[1], before[0] = before[0], rest
        for k in range(len(expected)):
            gear = votes[k] >> (VOTE_BITS - GEAR_BITS)
            share = rest >> gears[0, gear]
            if gear >= DRIFT_GEAR:
                flip = -1 if expected[k] < 0 else 0
                share += drift[k] >> DRIFT_SHIFT ^ flip
                drift[k] += (miss ^ flip) - (drift[k] >> DRIFT_LEAK_SHIFT)
            else:
                drift[k] = 0
            size = max(expected[k], ~expected[k]) >> GUARD_BITS
            if gear == 0 and 0 < k < len(expected) - 1:
                spared += expected[k] >> 1
            dominant = size << 2 > max(rest, ~rest) >> GUARD_BITS << gears[1, gear]
            dominant &= gear != WIDE_GEAR or size >= WIDE_STEPS
            votes[k] = min(max(votes[k] + (1 if dominant else -1), 0), (1 << VOTE_BITS) - 1)
            midway = saturate(expected[k] + (share >> 1), STATE_BITS)
            pulled = pull[k] >> PULL_FRACTION_BITS
            turned = (tunings[k] + pulled) * (midway >> UNMULTIPLIED_BITS)
            turned >>= TUNING_FRACTION_BITS - UNMULTIPLIED_BITS
            step = (2 * (~slope if earlier[k] < 0 else slope) + 1) * gears[2, gear]
            if pulled < PULL_LIMIT if step > 0 else pulled > -PULL_LIMIT:
                pull[k] += step
            corrected = saturate(expected[k] + share, STATE_BITS)
            expected[k] = saturate(turned - earlier[k], STATE_BITS)
            earlier[k] = corrected
        out[n] = saturate(rest + spared, STATE_BITS) >> GUARD_BITS
    return out


class CancellerTwin:
    """Subtracts what eight resonators expect, and corrects and retunes them by what is left."""

    def __init__(self) -> None:
        self._state = np.zeros((5, len(TUNINGS)), np.int64)
        self._before = np.zeros(2, np.int64)
        self._tunings = np.array(TUNINGS)
        self._gears = np.array([GEAR_SHIFTS, GEAR_DOMINANCE, GEAR_PULLS])

    def feed(self, samples: Samples) -> Samples:
        return _cancel(self._state, self._before, self._tunings, self._gears, samples)
