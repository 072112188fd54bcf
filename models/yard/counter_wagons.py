"""Twin of the crest counter's middle stages: from axles' times to spacings, and on to wagons."""

from typing import Any

import numpy as np

from cabsig.models.kernels import kernel
from cabsig.models.yard.counter_axles import TIME_MASK
from cabsig.models.yard.plan import SENSORS_M

RATE_BITS = 24
RATE_SCALE = (1 << RATE_BITS) - 1
BASE_BITS = 9  # spacings are in 512ths of the distance between the sensors
LONGEST_SPACING = (2 << BASE_BITS) - 1
SPACING_UNIT_M = (SENSORS_M[1] - SENSORS_M[0]) / (1 << BASE_BITS)

# The first spacing over another, as fractions: at most 0.68 at the centre, else at least 0.8.
CENTRE_RATIO = (17, 25)
BOGIE_RATIO = (4, 5)
# The other limits are our own. Mirrored spacings may differ by one part in `SYMMETRY`.
SYMMETRY = 5
BOGIE_SPACINGS = (round(1.0 / SPACING_UNIT_M), round(3.0 / SPACING_UNIT_M))
COUPLING_SPACINGS = (round(2.0 / SPACING_UNIT_M), round(5.5 / SPACING_UNIT_M))
MOST_BOGIE_SPACINGS = 3

# What the next spacing should be: a wagon's first, one up to its centre, one after, or a coupling.
FIRST, OPENING, CLOSING, COUPLING = range(4)

# Of the axle before: its times at the two sensors, and its rate of passing between them.
GAUGE = np.dtype([(name, np.int64) for name in ("entered", "left", "rate")])
PARSER = np.dtype(
    [("expects", np.int64), ("depth", np.int64), ("bogie", np.int64, MOST_BOGIE_SPACINGS)]
)


@kernel
def _rate(start: int, end: int) -> int:
    return RATE_SCALE // max((end - start) & TIME_MASK, 1)


@kernel
def gauge_spacing(gauge: Any, entered: int, left: int) -> int:
    """The distance from the axle before, given this one's times at the two sensors.

    With a steady acceleration, a mean speed is the speed at the middle of its time. The two axles'
    runs between the sensors have the same four ends as their two intervals at the sensors, so the
    two pairs of speeds have the same sum, and the acceleration drops out.
    """
    rate = _rate(entered, left)
    intervals = _rate(gauge.entered, entered) + _rate(gauge.left, left)
    spacing = ((gauge.rate + rate) << BASE_BITS) // intervals
    gauge.entered, gauge.left, gauge.rate = entered, left, rate
    return min(spacing, LONGEST_SPACING)


@kernel
def parse_spacing(parser: Any, spacing: int) -> bool:
    """Whether the spacing fits. A wagon is whole when the `PARSER` then expects a COUPLING."""
    if parser.expects == COUPLING:
        parser.expects = FIRST
        return COUPLING_SPACINGS[0] <= spacing <= COUPLING_SPACINGS[1]
    if parser.expects == CLOSING:
        parser.depth -= 1
        if parser.depth == 0:
            parser.expects = COUPLING
        mirror = parser.bogie[parser.depth]
        return SYMMETRY * abs(spacing - mirror) <= mirror
    if parser.expects == OPENING:
        first = parser.bogie[0]
        if first * CENTRE_RATIO[1] <= spacing * CENTRE_RATIO[0]:
            parser.expects = CLOSING
            return True
        if first * BOGIE_RATIO[1] < spacing * BOGIE_RATIO[0] or parser.depth == MOST_BOGIE_SPACINGS:
            return False
    parser.expects = OPENING
    parser.bogie[parser.depth] = spacing
    parser.depth += 1
    return BOGIE_SPACINGS[0] <= spacing <= BOGIE_SPACINGS[1]
