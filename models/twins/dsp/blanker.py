"""Twin of the impulse blanker."""

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import Samples

LOUD_BITS = 10  # A sample that needs more bits than these and a sign is loud: over 4.096 A.
CREDIT_MAX = 1023  # Quiet samples earn one each.
BLANK_COST = 32
HOLD_OFF = 256  # Quiet samples it takes to earn anything after a loud one was let through.


@kernel
def _blank(state: Records, samples: Samples) -> Samples:
    s = state[0]
    out = np.empty_like(samples)
    for n, sample in enumerate(samples):
        out[n] = sample
        if -(1 << LOUD_BITS) <= sample < 1 << LOUD_BITS:
            s.credit = min(s.credit + 1, CREDIT_MAX)
        elif s.credit >= BLANK_COST:
            s.credit -= BLANK_COST
            out[n] = 0
        else:
            s.credit = -HOLD_OFF
    return out


class BlankerTwin:
    """Zeroes loud samples as long as they are rare."""

    def __init__(self) -> None:
        self._state = new_state("credit")
        self._state["credit"] = CREDIT_MAX

    def feed(self, samples: Samples) -> Samples:
        return _blank(self._state, samples)
