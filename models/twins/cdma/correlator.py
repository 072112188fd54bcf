"""Twin of the correlator."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records
from cabsig.models.protocol.cdma import COMMAND_BITS, COVER, ROW_CHIPS, ROWS
from cabsig.models.twins.cdma.streams import LOOKS_PER_CHIP, MATCH
from cabsig.models.twins.chain import StageTwin

# The most wrong chips allowed: among the usual ones, in one bit and in the frame, and likewise
# among the latest. At one timing two rows differ in 32 chips, so at most one is found.
USUAL_BIT_ERRORS = 5
USUAL_FOUND_ERRORS = 14
USUAL_SURE_ERRORS = 9
LATEST_BIT_ERRORS = 7
LATEST_FOUND_ERRORS = 20
LATEST_SURE_ERRORS = 16
# Two codes in step cancel in the bits where they differ, and a third command takes two such bits.
# So a frame is not sure if its usual chips have one poor bit and another that is flawed.
POOR_BIT_ERRORS = 4
FLAWED_BIT_ERRORS = 2


class Limits(NamedTuple):
    """The most wrong chips with which a frame is found, and sure; and the fewest of a poor bit."""

    usual_found: int = USUAL_FOUND_ERRORS
    usual_sure: int = USUAL_SURE_ERRORS
    latest_found: int = LATEST_FOUND_ERRORS
    latest_sure: int = LATEST_SURE_ERRORS
    poor_bit: int = POOR_BIT_ERRORS


LIMITS = Limits()

# First chip in the top bit.
ROW_WORDS = tuple(int("".join(map(str, row)), 2) for row in ROWS)

_ROW_WORDS = np.array(ROW_WORDS)
_ONES = np.bitwise_count(np.arange(1 << ROW_CHIPS))
_SIGNED_COVER = int(np.uint64(COVER).astype(np.int64))


def _near_rows() -> NDArray[np.uint16]:
    """For any 16 chips, a mask of the rows they could be. Spares the twin the search."""
    words = np.arange(1 << ROW_CHIPS, dtype=np.uint16)
    near = np.zeros_like(words)
    for row, word in enumerate(ROW_WORDS):
        wrong = np.bitwise_count(words ^ word)
        near[np.minimum(wrong, ROW_CHIPS - wrong) <= USUAL_BIT_ERRORS] |= 1 << row
    return near


_NEAR_ROWS = _near_rows()


@kernel
def _bit(window: int, index: int) -> int:
    return window >> (ROW_CHIPS * index) & ((1 << ROW_CHIPS) - 1)


@kernel
def _correlate(
    windows: NDArray[np.int64],
    limits: Limits,
    near: NDArray[np.uint16],
    ones: NDArray[np.uint8],
    chips: Records,
    out: Records,
) -> None:
    usual_found, usual_sure, latest_found, latest_sure, poor_bit = limits
    for n, chip in enumerate(chips):
        if not chip.fresh:
            continue
        item = out[n]
        item.fresh = 1
        usual, latest = windows[-1, 0] << 1 | chip.usual, windows[-1, 1] << 1 | chip.latest
        for look in range(len(windows) - 1, 0, -1):
            windows[look, 0], windows[look, 1] = windows[look - 1, 0], windows[look - 1, 1]
        windows[0, 0], windows[0, 1] = usual, latest
        rows = -1 if chip.loud else 0
        for index in range(COMMAND_BITS):
            rows &= near[_bit(usual ^ _SIGNED_COVER, index)]
        for row in range(len(ROW_WORDS) if rows else 0):
            command = poor = flawed = 0
            usual_errors = latest_errors = np.int64(0)
            fits = bool(rows >> row & 1)
            for index in range(COMMAND_BITS):
                wrong = np.int64(ones[_bit(usual ^ _SIGNED_COVER, index) ^ _ROW_WORDS[row]])
                wrong_now = np.int64(ones[_bit(latest ^ _SIGNED_COVER, index) ^ _ROW_WORDS[row]])
                if wrong >= ROW_CHIPS // 2:
                    command |= 1 << index
                    wrong, wrong_now = ROW_CHIPS - wrong, ROW_CHIPS - wrong_now
                poor += int(wrong >= poor_bit)
                flawed += int(wrong >= FLAWED_BIT_ERRORS)
                usual_errors += wrong
                latest_errors += wrong_now
                fits &= bool(wrong_now <= LATEST_BIT_ERRORS)
            if fits and usual_errors <= usual_found and latest_errors <= latest_found:
                item.found, item.row, item.command = 1, row, command
                item.errors = usual_errors + latest_errors
                clear = not poor or flawed < 2  # The poor bit is one of the flawed.
                item.sure = clear and usual_errors <= usual_sure and latest_errors <= latest_sure
                break


class CorrelatorTwin(StageTwin):
    """Tries every row on the 64 chips that end at each look. Without a match, all else is zero."""

    def __init__(self, limits: Limits = LIMITS) -> None:
        windows = np.zeros((LOOKS_PER_CHIP, 2), np.int64)
        super().__init__(_correlate, MATCH, windows, limits, _NEAR_ROWS, _ONES)
