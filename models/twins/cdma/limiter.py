"""Twin of the limiter, which keeps the phase and of the level only whether it is enough."""

import numpy as np
from numpy.typing import NDArray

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
def _limit(
    state: Records,
    parts: Samples,
    out: Records,
    angles: NDArray[np.int64],
    cycle: int,
    loud: tuple[int, int],
) -> None:
    s = state[0]
    mask = (1 << KEPT_BITS) - 1
    for n in range(len(out)):
        item = out[n]
        s.place = s.place + 1 if s.place + 1 < cycle else 0
        if s.place:
            real, imaginary = np.int64(parts[2 * n]), np.int64(parts[2 * n + 1])
            a, b = max(real, ~real), max(imaginary, ~imaginary)
            vote = 1 if max(a, b) >= loud[0] or a + b >= loud[1] else -1
            s.votes = min(max(s.votes + vote, 0), (1 << VOTE_BITS) - 1)
            shift = 0
            while (a | b) >> shift >= 1 << (KEPT_BITS - 1):
                shift += 1
            s.phase = angles[(imaginary >> shift & mask) << KEPT_BITS | real >> shift & mask]
            item.fresh = 1
        item.phase, item.loud = s.phase, s.votes >> (VOTE_BITS - 1)


class LimiterTwin:
    """Takes real and imaginary parts by turns. The level is a vote, which impulses cannot sway."""

    def __init__(self) -> None:
        self._state = new_state("place", "votes", "phase")
        self._held: Samples = np.zeros(0, np.int16)

    def feed(self, parts: Samples) -> Records:
        held = np.concatenate([self._held, parts])
        out = PHASE.zeros(len(held) // 2)
        self._held = held[2 * len(out) :].copy()
        _limit(self._state, held, out, ANGLES, ITEMS_PER_CYCLE, (LOUD_STEPS, LOUD_SUM_STEPS))
        return out
