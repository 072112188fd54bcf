"""Whole blocks from samples that come in chunks of any length."""

import numpy as np

from cabsig.models.sampling import Samples


class BlockCutter:
    """`rest` holds the samples that wait for their block to be completed."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.rest: Samples = np.zeros(0, np.int16)

    def feed(self, samples: Samples) -> Samples:
        """The blocks that these samples complete, a row each."""
        held = np.concatenate([self.rest, samples])
        whole = len(held) - len(held) % self._size
        self.rest = held[whole:].copy()
        return held[:whole].reshape(-1, self._size)
