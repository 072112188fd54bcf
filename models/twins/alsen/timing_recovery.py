"""Twin of the symbol timing recovery, which finds the reading at each symbol's centre."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.twins.alsen.streams import PHASE_BITS, READING, READINGS_PER_SYMBOL
from cabsig.models.twins.chain import StageTwin

# Movement is the change of phase over half a symbol, in 32nds of a turn.
SPAN = READINGS_PER_SYMBOL // 2
COARSE_BITS = 5

# A cosine at the middle of each eighth of a turn, near enough.
COSINE = (2, 1, -1, -2, -2, -1, 1, 2)

# The sum loses a 16th each symbol: short enough to follow a symbol rate 1 % off.
# One too large for STRONG_BITS and a sign loses a quarter, so that a message full of steps
# cannot long outweigh the next block's.
LEAK_SHIFT = 4
STRONG_LEAK_SHIFT = 2
STRONG_BITS = 7

# A sum that fits in this many bits and a sign is too faint to steer by. Without this, noise
# makes the timing slip on message 0, 0, which has one step a frame.
FAINT_BITS = 3

# From the octant that the sum points into to the place of the centres. The movement peaks two
# readings after a step, and a centre is four after it.
CENTRE_AFTER_PEAK = 2


@kernel
def _octant(x: int, y: int) -> int:
    quadrant = (2 if x < 0 else 3) if y < 0 else (1 if x < 0 else 0)
    steep = (y if y >= 0 else ~y) > (x if x >= 0 else ~x)
    return 2 * quadrant + (steep ^ (quadrant & 1))


@kernel
def _time(state: Records, lags: NDArray[np.int64], readings: Records, out: Records) -> None:
    s = state[0]
    half_turn = 1 << (COARSE_BITS - 1)
    for n, reading in enumerate(readings):
        item = out[n]
        if reading.fresh:
            coarse = reading.lag >> (PHASE_BITS - COARSE_BITS)
            change = (coarse - lags[s.place % SPAN] + half_turn) % (2 * half_turn) - half_turn
            movement = max(abs(change) - 1, 0)
            lags[s.place % SPAN] = coarse
            if s.wait:
                s.wait -= 1
            else:
                item.fresh, s.lag, s.level = 1, reading.lag, reading.level
                s.wait = READINGS_PER_SYMBOL - 1
                early = (_octant(s.x, s.y) + CENTRE_AFTER_PEAK - s.place) % READINGS_PER_SYMBOL
                size = max(s.x, ~s.x, s.y, ~s.y)
                if early and size >> FAINT_BITS:
                    s.wait += 1 if early < READINGS_PER_SYMBOL // 2 else -1
                leak = STRONG_LEAK_SHIFT if size >> STRONG_BITS else LEAK_SHIFT
                s.x -= s.x >> leak
                s.y -= s.y >> leak
            s.x += movement * COSINE[s.place]
            s.y += movement * COSINE[(s.place - 2) % READINGS_PER_SYMBOL]
            s.place = (s.place + 1) % READINGS_PER_SYMBOL
        item.lag, item.level = s.lag, s.level


class SymbolTimingRecoveryTwin(StageTwin):
    def __init__(self) -> None:
        state = new_state("place", "wait", "x", "y", "lag", "level")
        super().__init__(_time, READING, state, np.zeros(SPAN, np.int64))
