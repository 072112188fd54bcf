"""Stimulus for the track-circuit controller and its twin."""

import numpy as np

from cabsig.models.protocol.yard.interface import NODE_CIRCUITS


def random_wiring(rng, ticks):
    """(`to_same`, `to_opposite`) for each tick: spells of free, occupied, open and shorted."""
    same, opposite = np.zeros((2, ticks), np.int64)
    for n in range(NODE_CIRCUITS):
        lengths = rng.choice([1, 2, 3, 15, 16, 17, 49, 50, 51, 90], ticks)
        states = rng.choice(4, ticks, p=[0.15, 0.2, 0.5, 0.15]).repeat(lengths)[:ticks]
        same |= (states & 1) << n
        opposite |= (states >> 1) << n
    return list(zip(same.tolist(), opposite.tolist(), strict=True))
