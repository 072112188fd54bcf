"""Twin of the interpolator."""

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import DECIMATION, Samples


@kernel
def _interpolate(state: Records, samples: Samples) -> Samples:
    s = state[0]
    out = np.empty(len(samples) * DECIMATION, np.int16)
    for n, sample in enumerate(samples):
        for k in range(DECIMATION):
            out[n * DECIMATION + k] = s.last + k * (sample - s.last) // DECIMATION
        s.last = sample
    return out


class InterpolatorTwin:
    """Eight points on the straight line from each sample's predecessor towards it."""

    def __init__(self) -> None:
        self._state = new_state("last")

    def feed(self, samples: Samples) -> Samples:
        return _interpolate(self._state, samples)
