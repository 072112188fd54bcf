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

# For each advance of phase in one chip: its cosine, once the carrier's own advance is taken off.
SOFT_OF_ADVANCE = np.rint(
    SOFT_MAX / 2 * (1 + np.cos(2 * np.pi * (np.arange(TURN) / TURN - CARRIER_HZ / CHIP_RATE)))
).astype(np.int64)

LEAK_SHIFT = 2  # Each frame, a quarter of the average gives way to the new chip.
SOFT_WEIGHT = 8


@kernel
def _demodulate(state: Records, past: NDArray[np.int64], phases: Records, out: Records) -> None:
    s = state[0]
    for n, look in enumerate(phases):
        if look.fresh:
            s.soft, s.loud = SOFT_OF_ADVANCE[(look.phase - past[s.place]) % TURN], look.loud
            past[s.place] = look.phase
            s.place = (s.place + 1) & (len(past) - 1)
        item = out[n]
        item.fresh, item.loud, item.soft = look.fresh, s.loud, s.soft


class DemodulatorTwin(StageTwin):
    """Compares each phase with the one a chip before."""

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
