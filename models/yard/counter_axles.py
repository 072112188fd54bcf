"""Twin of the crest counter's first stage: from one sensor's samples to axles."""

from typing import Any

import numpy as np

from cabsig.models.kernels import kernel

LOBE_LEVEL = 300
# Each comparison is a majority of this many samples, which takes out spikes.
WINDOW = 5
DELAY = WINDOW // 2
SHORTEST_LOBE = 6  # samples; the weakest wheel gives twice as many at 8.5 m/s
LONGEST_LOBE = 511
TIME_BITS = 18
TIME_MASK = (1 << TIME_BITS) - 1

# Where the wheel is: away, in the positive lobe, past the zero, or coming from the wrong side.
AWAY, LEADING, TRAILING, BACKING = range(4)
NOTHING, AXLE, BACKWARDS = range(3)

# `width` is the length of the first lobe, and `crossed` the time of the last positive sample.
DETECTOR = np.dtype(
    [(name, np.int64) for name in ("high", "low", "positive", "phase", "width", "calm", "crossed")]
)
MAJORITIES = sum(1 << bits for bits in range(1 << WINDOW) if bits.bit_count() > DELAY)


@kernel
def detect_axle(detector: Any, sample: int, now: int) -> int:
    """Takes a sample into a `DETECTOR`. An AXLE is told once its negative lobe has begun."""
    window = (1 << WINDOW) - 1
    detector.high = (detector.high << 1 | (sample >= LOBE_LEVEL)) & window
    detector.low = (detector.low << 1 | (sample <= -LOBE_LEVEL)) & window
    detector.positive = (detector.positive << 1 | (sample >= 0)) & window
    if MAJORITIES >> detector.positive & 1:
        detector.crossed = now

    high, low = MAJORITIES >> detector.high & 1, MAJORITIES >> detector.low & 1
    if not (high or low):
        if detector.calm >= detector.width:
            detector.phase = AWAY
        else:
            detector.calm += 1
        return NOTHING
    detector.calm = 0
    if low and detector.phase == TRAILING:
        return NOTHING
    if low and detector.phase == LEADING and detector.width >= SHORTEST_LOBE:
        detector.phase = TRAILING
        return AXLE
    phase = LEADING if high else BACKING
    detector.width = min(detector.width + 1, LONGEST_LOBE) if phase == detector.phase else 1
    detector.phase = phase
    return BACKWARDS if low and detector.width >= SHORTEST_LOBE else NOTHING
