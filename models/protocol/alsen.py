"""The ALS-EN line code, modified Bauer words sent two at a time by DQPSK, and its rail current."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.models.sampling import Amperes

CARRIER_HZ = 174.38
PERIODS_PER_SYMBOL = 16
SYMBOL_RATE = CARRIER_HZ / PERIODS_PER_SYMBOL
FRAME_SYMBOLS = 8
FRAME_SECONDS = FRAME_SYMBOLS / SYMBOL_RATE

# Quarter turns of phase advance for each (KK bit, SG bit).
STEP_OF_BITS = {(0, 0): 0, (0, 1): 1, (1, 1): 2, (1, 0): 3}


def bauer_word(number: int) -> int:
    """The byte that carries a number from 0 to 15."""
    if not 0 <= number <= 15:
        raise CabsigError(f"an ALS-EN word holds a number from 0 to 15, not {number}")
    odd_parity = number.bit_count() % 2
    return number << 4 | number ^ (0b1110 if odd_parity else 0b0001)


BAUER_WORDS = tuple(bauer_word(number) for number in range(16))


def steps_of_words(kk_word: int, sg_word: int) -> tuple[int, ...]:
    """One frame of DQPSK steps, in quarter turns, for any two bytes, valid or not."""
    return tuple(
        STEP_OF_BITS[kk_word >> bit & 1, sg_word >> bit & 1]
        for bit in reversed(range(FRAME_SYMBOLS))
    )


def steps_of_message(kk: int, sg: int) -> tuple[int, ...]:
    """One frame of DQPSK steps, in quarter turns, for a message."""
    return steps_of_words(bauer_word(kk), bauer_word(sg))


def alsen_current(
    t: NDArray[np.float64],
    steps: Sequence[int],
    amperes: float,
    *,
    carrier_hz: float = CARRIER_HZ,
    symbol_rate: float = SYMBOL_RATE,
    start_symbol: float = 0.0,
    phase: float = 0.0,
    swap: bool = False,
) -> Amperes:
    """A carrier of `amperes` rms at the instants `t`, repeating a frame of DQPSK steps.

    `start_symbol` is the place in the frame at t = 0 and `phase` the carrier's, in radians.
    `swap` makes each step a retard, as some generators do.
    """
    frames, place = np.divmod(np.floor(t * symbol_rate + start_symbol).astype(np.int64), len(steps))
    advance = np.cumsum(steps)
    quarter_turns = (frames * advance[-1] + advance[place]) % 4 * (-1 if swap else 1)
    angle = 2 * np.pi * carrier_hz * t + np.pi / 2 * quarter_turns + phase
    return np.sqrt(2) * amperes * np.sin(angle)
