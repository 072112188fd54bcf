"""Twin of the limiter with its check for dips of the level.

A gap that comes back with every frame leaves one bit of the command to whatever fills it.
Repetition is no defence then, so a frame with a dip in it does not count.
"""

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.sampling import Samples
from cabsig.models.twins.cdma.limiter import LimiterTwin
from cabsig.models.twins.cdma.streams import FRAME_LOOKS
from cabsig.models.twins.dsp.arithmetic import bit_length

# A level is the bit length of the larger part. On such a scale an impulse weighs little.
FRACTION_BITS = 4
RECENT_SHIFT = 5  # An average over half a bit,
USUAL_SHIFT = 8  # and one over a frame.
DEEPEST = 14  # Sixteenths of an octave, or 5 dB. Noise and the notches seldom make more.
HOLD_LOOKS = FRAME_LOOKS - 1


@kernel
def _watch(state: Records, pairs: Samples, looks: Records) -> None:
    s = state[0]
    for n, look in enumerate(looks):
        look.loud = look.loud and not s.hold
        if look.fresh:
            level = max(bit_length(pairs[n, 0]), bit_length(pairs[n, 1]))
            recent, usual = s.recent >> RECENT_SHIFT, s.usual >> USUAL_SHIFT
            s.hold = HOLD_LOOKS if usual - recent > DEEPEST else max(s.hold - 1, 0)
            s.recent += (level << FRACTION_BITS) - recent
            s.usual += (level << FRACTION_BITS) - usual


class GuardedLimiterTwin:
    """The limiter, with `loud` cleared for a frame after each dip."""

    def __init__(self) -> None:
        self._limiter = LimiterTwin()
        self._pairs = BlockCutter(2)
        self._state = new_state("recent", "usual", "hold")

    def feed(self, parts: Samples) -> Records:
        looks = self._limiter.feed(parts)
        _watch(self._state, self._pairs.feed(parts), looks)
        return looks
