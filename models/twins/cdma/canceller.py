"""Twin of the canceller of mains harmonics."""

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

HARMONICS_HZ = (100, 150, 200, 250, 300, 350, 400, 450)
# A wide notch follows a swinging load, but takes much of the signal. So each has four gears, and
# votes for a higher one while its harmonic is 2 ** dominance / 4 times all that is left.
# In each gear it takes up 2 ** -shift of what is left: 7 makes it 1.2 Hz wide, and 4 10 Hz.
GEAR_SHIFTS = (7, 6, 5, 4)
GEAR_DOMINANCE = (2, 4, 6, 7)
# The step of retuning. At 250 Hz, 1 is 1.2 Hz a second. A strong harmonic needs less, or it hunts.
GEAR_PULLS = (4, 3, 2, 1)
VOTE_BITS = 8
GEAR_BITS = 2
# With no harmonic to follow, a notch settles on a line of the signal's own spectrum. So the first
# votes take half the dominance, and a notch that cannot win even those is only half as deep.
EASY_VOTES = 32
FAINT_VOTES = 16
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
    expected, earlier, pull, votes = state[0], state[1], state[2], state[3]
    out = np.empty_like(samples)
    for n, sample in enumerate(samples):
        rest = saturate((np.int64(sample) << GUARD_BITS) - expected.sum(), STATE_BITS)
        spared = 0
        falling = rest < before[1]
        before[1], before[0] = before[0], rest
        for k in range(len(expected)):
            gear = votes[k] >> (VOTE_BITS - GEAR_BITS)
            share = rest >> gears[0, gear]
            size = max(expected[k], ~expected[k]) << (3 if votes[k] < EASY_VOTES else 2)
            spared += expected[k] >> 1 if votes[k] < FAINT_VOTES else 0
            dominant = size > max(rest, ~rest) << gears[1, gear]
            votes[k] = min(max(votes[k] + (1 if dominant else -1), 0), (1 << VOTE_BITS) - 1)
            midway = saturate(expected[k] + (share >> 1), STATE_BITS)
            turned = (tunings[k] + pull[k]) * (midway >> UNMULTIPLIED_BITS)
            turned >>= TUNING_FRACTION_BITS - UNMULTIPLIED_BITS
            if falling == (earlier[k] < 0):
                pull[k] += gears[2, gear] if pull[k] < PULL_LIMIT else 0
            else:
                pull[k] -= gears[2, gear] if pull[k] > -PULL_LIMIT else 0
            corrected = saturate(expected[k] + share, STATE_BITS)
            expected[k] = saturate(turned - earlier[k], STATE_BITS)
            earlier[k] = corrected
        out[n] = saturate(rest + spared, STATE_BITS) >> GUARD_BITS
    return out


class CancellerTwin:
    """Subtracts what eight resonators expect, and corrects and retunes them by what is left."""

    def __init__(self) -> None:
        self._state = np.zeros((4, len(TUNINGS)), np.int64)
        self._before = np.zeros(2, np.int64)
        self._tunings = np.array(TUNINGS)
        self._gears = np.array([GEAR_SHIFTS, GEAR_DOMINANCE, GEAR_PULLS])

    def feed(self, samples: Samples) -> Samples:
        return _cancel(self._state, self._before, self._tunings, self._gears, samples)
