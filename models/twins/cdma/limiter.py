"""Twin of the limiter, which keeps the phase and of the level only whether it is enough."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import AMPERES_PER_STEP, Samples
from cabsig.models.twins.cdma.streams import ITEMS_PER_CYCLE, PHASE, TURN

KEPT_BITS = 5  # Of each part, once both are scaled down alike.
LOUD_AMPERES = 0.06
LOUD_STEPS = round(np.sqrt(2) * LOUD_AMPERES / AMPERES_PER_STEP)
LOUD_SUM_STEPS = round(np.sqrt(2) * LOUD_STEPS)
VOTE_BITS = 8


def _angle_table() -> NDArray[np.int64]:
    codes = np.arange(1 << KEPT_BITS)
    middles = np.where(codes >> (KEPT_BITS - 1), codes - (1 << KEPT_BITS), codes) + 0.5
    turns = np.arctan2(middles[:, None], middles[None, :]) / (2 * np.pi)
    return np.rint(turns * TURN).astype(np.int64).ravel() % TURN


# By the kept bits of the imaginary part, above those of the real part.
ANGLES = _angle_table()


@kernel
def _limit(state: Records, pairs: Samples, out: Records) -> None:
    s = state[0]
    mask = (1 << KEPT_BITS) - 1
    for n in range(len(out)):
        item = out[n]
        s.place = s.place + 1 if s.place + 1 < ITEMS_PER_CYCLE else 0
        if s.place:
            real, imaginary = np.int64(pairs[n, 0]), np.int64(pairs[n, 1])
            a, b = max(real, ~real), max(imaginary, ~imaginary)
            vote = 1 if max(a, b) >= LOUD_STEPS or a + b >= LOUD_SUM_STEPS else -1
            s.votes = min(max(s.votes + vote, 0), (1 << VOTE_BITS) - 1)
            shift = 0
            while (a | b) >> shift >= 1 << (KEPT_BITS - 1):
                shift += 1
            s.phase = ANGLES[(imaginary >> shift & mask) << KEPT_BITS | real >> shift & mask]
            item.fresh = 1
        item.phase, item.loud = s.phase, s.votes >> (VOTE_BITS - 1)


class LimiterTwin:
    """Takes real and imaginary parts by turns. The level is a vote, which impulses cannot sway."""

    def __init__(self) -> None:
        self._state = new_state("place", "votes", "phase")
        self._pairs = BlockCutter(2)

    def feed(self, parts: Samples) -> Records:
        pairs = self._pairs.feed(parts)
        out = PHASE.zeros(len(pairs))
        _limit(self._state, pairs, out)
        return out
