"""How rail current becomes the receiver's samples, and how often the receiver reports."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAMPLE_RATE = 8000
SAMPLE_BITS = 16
AMPERES_PER_STEP = 0.004
SAMPLE_MAX = 2 ** (SAMPLE_BITS - 1) - 1
SAMPLE_MIN = -SAMPLE_MAX - 1
FULL_SCALE_AMPERES = -SAMPLE_MIN * AMPERES_PER_STEP

# The narrow-band channels work at an eighth of the sample rate.
DECIMATION = 8
SLOW_RATE = SAMPLE_RATE // DECIMATION

# Every channel gives one verdict for each block of this many samples, whatever the stalls.
REPORT_SAMPLES = 64

# A train, its rails and its equipment are simulated in steps of this length.
STEP_SAMPLES = 1024
STEP_SECONDS = STEP_SAMPLES / SAMPLE_RATE

Amperes = NDArray[np.float64]
Samples = NDArray[np.int16]


def quantise(amperes: ArrayLike) -> Samples:
    """What an ideal converter makes of a rail current: rounded, and clipped at full scale."""
    steps = np.rint(np.asarray(amperes, dtype=np.float64) / AMPERES_PER_STEP)
    return np.clip(steps, SAMPLE_MIN, SAMPLE_MAX).astype(np.int16)


def time_axis(seconds: float, rate: float = SAMPLE_RATE) -> NDArray[np.float64]:
    """The instants, from zero, at which a signal of this length is sampled."""
    return np.arange(round(seconds * rate)) / rate
