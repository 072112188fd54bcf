"""Twin of the decimator."""

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import DECIMATION, Samples


def _decimate_at_once(state: Records, samples: Samples) -> Samples:
    s = state[0]
    count = (s["count"] + len(samples)) % DECIMATION
    blocks = np.pad(samples, (s["count"], DECIMATION - count)).reshape(-1, DECIMATION)
    falling = blocks @ np.arange(DECIMATION)[::-1]
    rising = blocks @ np.arange(1, DECIMATION + 1)
    rising[0] += s["rising"]
    falling += np.append(s["falling"], rising[:-1])
    s["count"], s["rising"], s["falling"] = count, rising[-1], falling[-1]
    return (falling[:-1] // DECIMATION**2).astype(np.int16)


@kernel(at_once=_decimate_at_once)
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
