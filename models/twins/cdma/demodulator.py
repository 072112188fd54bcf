"""Twins of the differential demodulator and of the average over frames."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.cdma import CARRIER_HZ, CHIP_RATE
from cabsig.models.twins.cdma.streams import (
    CHIP,
    FRAME_LOOKS,
    LOOKS_PER_CHIP,
    SOFT_CHIP,
    SOFT_MAX,
    TURN,
)
from cabsig.models.twins.chain import StageTwin

FRACTION_BITS = 2  # Of a reference, which is the phase a chip before, with less noise.
LOOP_GAIN = 0.15  # The share of its error that a reference takes up in each chip.

# The tables go by the advance from a reference, less its fraction, to the next phase.
_ADVANCES = np.arange(TURN) - (1 - 2.0**-FRACTION_BITS) / 2
_ERRORS = 2 * np.pi * (_ADVANCES / TURN - CARRIER_HZ / CHIP_RATE)
SOFT_OF_ADVANCE = np.rint(SOFT_MAX / 2 * (1 + np.cos(_ERRORS))).astype(np.int64)
# A reference turns with the carrier, by half a turn more at a reversal, and towards the phase.
# Twice the error has no keying in it, and its sine gives a doubtful chip no say.
_TURNS = (
    CARRIER_HZ / CHIP_RATE + (np.cos(_ERRORS) < 0) / 2 + LOOP_GAIN * np.sin(2 * _ERRORS) / 4 / np.pi
)
STEP_OF_ADVANCE = np.rint(_TURNS * (TURN << FRACTION_BITS)).astype(int) % (TURN << FRACTION_BITS)

LEAK_SHIFT = 2  # Each frame, a quarter of the average gives way to the new chip.
SOFT_WEIGHT = 8


@kernel
def _demodulate(state: Records, past: NDArray[np.int64], phases: Records, out: Records) -> None:
    s = state[0]
    for n, look in enumerate(phases):
        if look.fresh:
            advance = (look.phase - (past[s.place] >> FRACTION_BITS)) % TURN
            s.soft, s.loud = SOFT_OF_ADVANCE[advance], look.loud
            past[s.place] = (past[s.place] + STEP_OF_ADVANCE[advance]) % (TURN << FRACTION_BITS)
            s.place = (s.place + 1) & (len(past) - 1)
        item = out[n]
        item.fresh, item.loud, item.soft = look.fresh, s.loud, s.soft


class DemodulatorTwin(StageTwin):
    """Compares each phase with a reference for the one a chip before. Each look has its own."""

    def __init__(self) -> None:
        past = np.zeros(LOOKS_PER_CHIP, np.int64)
        super().__init__(_demodulate, SOFT_CHIP, new_state("place", "soft", "loud"), past)


@kernel
def _average(state: Records, means: NDArray[np.int64], chips: Records, out: Records) -> None:
    s = state[0]
    for n, chip in enumerate(chips):
        if chip.fresh:
            signed = chip.soft * SOFT_WEIGHT - SOFT_MAX * SOFT_WEIGHT // 2
            means[s.place] += signed - (means[s.place] >> LEAK_SHIFT)
            s.latest, s.usual, s.loud = signed >= 0, means[s.place] >= 0, chip.loud
            s.place = (s.place + 1) & (len(means) - 1)
        item = out[n]
        item.fresh, item.loud, item.latest, item.usual = chip.fresh, s.loud, s.latest, s.usual


class FrameAverageTwin(StageTwin):
    """A leaky average for each look of a frame, which needs no timing: every message repeats."""

    def __init__(self) -> None:
        means = np.zeros(FRAME_LOOKS, np.int64)
        super().__init__(_average, CHIP, new_state("place", "latest", "usual", "loud"), means)
