"""The CDMA-ALS line code, a command spread by a Hadamard row under a cover, and its current."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.models.sampling import Amperes

CARRIER_HZ = 275
BAND_HZ = (155, 395)
CHIP_RATE = 240
ROW_CHIPS = 16
COMMAND_BITS = 4
BIT_RATE = CHIP_RATE // ROW_CHIPS
FRAME_CHIPS = COMMAND_BITS * ROW_CHIPS
FRAME_SECONDS = FRAME_CHIPS / CHIP_RATE

# Marks the frame, which the published format (a cover of 0) does not. First chip in the top bit.
COVER = 0xAC3BADE1BAE8F452

# The Sylvester Hadamard matrix, with 1 for +1.
ROWS = tuple(
    tuple(1 - (row & chip).bit_count() % 2 for chip in range(ROW_CHIPS)) for row in range(ROW_CHIPS)
)


def bits_of(number: int, count: int) -> tuple[int, ...]:
    """Most significant first."""
    return tuple(number >> bit & 1 for bit in reversed(range(count)))


def chips_of_message(row: int, command: int, *, cover: int = COVER) -> tuple[int, ...]:
    """One frame of chips. A 1 leaves the carrier's phase as it is, and a 0 reverses it."""
    if not 0 <= row < len(ROWS):
        raise CabsigError(f"a CDMA row is from 0 to 15, not {row}")
    if not 0 <= command < 1 << COMMAND_BITS:
        raise CabsigError(f"a CDMA command is from 0 to 15, not {command}")
    if not 0 <= cover < 1 << FRAME_CHIPS:
        raise CabsigError(f"a CDMA cover is a number of {FRAME_CHIPS} bits, not {cover:#x}")
    spread = [chip ^ bit for bit in bits_of(command, COMMAND_BITS) for chip in ROWS[row]]
    return tuple(a ^ b for a, b in zip(spread, bits_of(cover, FRAME_CHIPS), strict=True))


def cdma_current(
    t: NDArray[np.float64],
    chips: Sequence[int],
    amperes: float,
    *,
    clock_error: float = 0.0,
    start_chip: float = 0.0,
    phase: float = 0.0,
) -> Amperes:
    """A carrier of `amperes` rms at the instants `t`, keyed hard by a repeating frame of chips.

    Each chip 0 reverses the phase. `clock_error` is the fraction by which carrier and chips both
    run fast, `start_chip` the place in the frame at t = 0 and `phase` the carrier's, in radians.
    """
    own_time = t * (1 + clock_error)
    count = np.floor(own_time * CHIP_RATE + start_chip).astype(np.int64)
    frames, place = np.divmod(count, len(chips))
    reversals = np.cumsum(1 - np.asarray(chips))
    sign = 1 - 2 * ((frames * reversals[-1] + reversals[place]) % 2)
    return np.sqrt(2) * amperes * sign * np.sin(2 * np.pi * CARRIER_HZ * own_time + phase)
