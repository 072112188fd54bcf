"""What passes between the stages of the ALSN channel: one item for each report, a tick of 8 ms."""

from cabsig.models.common.layout import Layout
from cabsig.models.protocol.alsn import LONG_GAP_SECONDS
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE

TICK_SECONDS = REPORT_SAMPLES / SAMPLE_RATE
LONG_GAP_TICKS = round(LONG_GAP_SECONDS / TICK_SECONDS)
LEVEL_BITS = 8
LENGTH_BITS = 7
LENGTH_MAX = (1 << LENGTH_BITS) - 1

# `level` is logarithmic, 16 steps to a doubling of the current: see `envelope.amperes_of`.
ENVELOPE = Layout(level=LEVEL_BITS)
# `on`: the carrier is there, with short disturbances taken out. `blurred`: in this pulse or gap
# the envelope has lingered between on and off, or under the last pulse, as one code's does not.
KEYED = Layout(on=1, blurred=1)
# The pulse or gap in progress and its length so far, which stops at LENGTH_MAX. `fresh` marks
# the item in which it has ended, so that `ticks` is its measured length.
ELEMENT = Layout(fresh=1, pulse=1, ticks=LENGTH_BITS, blurred=1)
