"""What passes between the stages of the CDMA-ALS channel.

From the limiter on, each stage takes one item a millisecond, so that every verdict belongs to a
fixed sample. Of 25 items, 24 are `fresh`, which makes four looks at each chip. In the one left
over, the other fields keep their last values.
"""

from cabsig.models.common.layout import Layout
from cabsig.models.protocol.cdma import CHIP_RATE, FRAME_CHIPS

LOOKS_PER_CHIP = 4
LOOK_RATE = LOOKS_PER_CHIP * CHIP_RATE
FRAME_LOOKS = LOOKS_PER_CHIP * FRAME_CHIPS
ITEMS_PER_CYCLE = 25

PHASE_BITS = 6
TURN = 1 << PHASE_BITS
SOFT_BITS = 4
SOFT_MAX = (1 << SOFT_BITS) - 1

# `loud`: the band holds current enough for a message, and no check has refused it.
PHASE = Layout(fresh=1, loud=1, phase=PHASE_BITS)
# `soft` runs from 0, a clear reversal, to SOFT_MAX, clearly none.
SOFT_CHIP = Layout(fresh=1, loud=1, soft=SOFT_BITS)
# `latest` is the chip as just received, and `usual` as it has been in recent frames.
CHIP = Layout(fresh=1, loud=1, latest=1, usual=1)
# `found`: a frame of this message ends here, good enough to keep it; `sure`: to accept it.
# `errors` counts its wrong chips, usual and latest together.
MATCH = Layout(fresh=1, found=1, sure=1, row=4, command=4, errors=6)
