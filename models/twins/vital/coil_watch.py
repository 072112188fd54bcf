"""Twin of the coil watch, which reports an input too quiet to have a coil on it."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.sampling import REPORT_SAMPLES, Samples

# 8 steps are 32 mA at the peak: over a converter's noise, and under any signal that may decode.
SWING_BITS = 3
# 2 s, well over the longest gap in a code.
SILENT_REPORTS = 256


class CoilWatchTwin:
    """A watchdog on swings from one side of a dead band to the other, so an offset makes none."""

    def __init__(self) -> None:
        self._cutter = BlockCutter(REPORT_SAMPLES)
        self._negative, self._quiet = False, 0

    def feed(self, samples: Samples) -> NDArray[np.bool_]:
        """For each report that these samples complete, whether the coil is silent after it."""
        silent = []
        for block in self._cutter.feed(samples):
            sides = block[(block >= 1 << SWING_BITS) | (block < -1 << SWING_BITS)] < 0
            if (sides != self._negative).any():
                self._negative, self._quiet = bool(sides[-1]), 0
            self._quiet += 1
            silent.append(self._quiet >= SILENT_REPORTS)
        return np.array(silent, bool)
