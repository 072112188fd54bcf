"""Whole blocks from samples that come in chunks of any length."""

import numpy as np

from cabsig.models.sampling import Samples


class BlockCutter:
    """A buffer that gives whole blocks. `rest` holds the samples that wait for theirs to fill."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.rest: Samples = np.zeros(0, np.int16)

    def feed(self, samples: Samples) -> Samples:
        """The blocks that these samples complete, a row each."""
        held = np.concatenate([self.rest, samples])
        whole = len(held) - len(held) % self._size
        self.rest = held[whole:].copy()
        return held[:whole].reshape(-1, self._size)
