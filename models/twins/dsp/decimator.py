"""Twin of the decimator."""

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import DECIMATION, Samples


@kernel
def _decimate(state: Records, samples: Samples) -> Samples:
    s = state[0]
    out = np.empty((s.count + len(samples)) // DECIMATION, np.int16)
    written = 0
    for sample in samples:
        s.falling += (DECIMATION - 1 - s.count) * sample
        s.rising += (s.count + 1) * sample
        s.count += 1
        if s.count == DECIMATION:
            out[written] = s.falling // (DECIMATION * DECIMATION)
            written += 1
            s.falling, s.rising, s.count = s.rising, 0, 0
    return out


class DecimatorTwin:
    """A triangular average of 15 samples, kept once in eight. Unit gain, rounded down."""

    def __init__(self) -> None:
        self._state = new_state("count", "rising", "falling")

    def feed(self, samples: Samples) -> Samples:
        return _decimate(self._state, samples)
