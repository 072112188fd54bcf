"""Random generators that follow the regression's seed, which is 0 unless CABSIG_SEED is set."""

import os
import random

import numpy as np

SEED = int(os.environ.get("CABSIG_SEED") or 0)


def numpy_rng(stream):
    """`stream` is a number that keeps one stimulus apart from another."""
    return np.random.default_rng([stream, SEED] if SEED else stream)


def python_rng(stream):
    return random.Random(f"{stream} {SEED}" if SEED else stream)
