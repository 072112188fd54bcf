"""Twin of the slicer, which tells pulse from gap."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsn import DISTURBANCE_SECONDS
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsn.streams import KEYED, TICK_SECONDS
from cabsig.models.twins.chain import StageTwin

# Levels are sorted by their distance below the peak into zones of 3 dB. The first two are "on",
# so the threshold is half the peak; the second and third are neither clearly on nor off.
ZONE_BITS = 3
ON_ZONES = (0, 1)
BLURRED_ZONES = (1, 2)
SAG_BITS = 2  # While the carrier is on, the peak sinks one level in four ticks.
FORGET_TICKS = 112  # The peak outlasts the longest gap, and little more.
# Ticks of one pulse or gap that are neither on nor off, at which it is no longer believed. A
# keyed edge takes 3 and a short disturbance 6. The skirt of a strong CDMA signal can have
# red-yellow's very rhythm, since three of its frames last 0.8 s, but takes 19 or more.
BLURRED_TICKS = 15
# One transmitter's pulses are all of one level, and those of two codes at once are not. So a pulse
# that stays 3 dB under the peak for LOW_TICKS is blurred, if there is no noise to blame. The signal
# is calm once it has lain for CALM_TICKS in a row at the peak, or 24 dB under it.
LOW_TICKS = 8
SILENT_ZONE = 8
CALM_TICKS = 15
SETTLE_TICKS = round(DISTURBANCE_SECONDS / TICK_SECONDS)


@kernel
def _slice(state: Records, items: Records, out: Records) -> None:
    s = state[0]
    for n in range(len(items)):
        below = (s.peak >> SAG_BITS) - items[n].level
        zone = max(below, 0) >> ZONE_BITS
        high = zone in ON_ZONES
        on = high and s.peak >> SAG_BITS >= FLOOR_LEVEL
        low = s.calm and zone in BLURRED_ZONES
        still = not s.calm and (below == 0 or zone >= SILENT_ZONE)
        fallen = low and s.streak == LOW_TICKS - 1

        if fallen or (still and s.streak == CALM_TICKS - 1):
            s.calm, s.streak = 1 - s.calm, 0
        else:
            s.streak = s.streak + 1 if low or still else 0

        # A fall that lasts spoils one pulse and no more, since the peak goes down with it.
        if below <= 0 or s.quiet == FORGET_TICKS or fallen:
            s.peak = (items[n].level + 1 << SAG_BITS) - 1
        elif high and not low:
            s.peak -= 1
        s.quiet = 0 if high or s.quiet == FORGET_TICKS else s.quiet + 1
        s.lingered = min(s.lingered + (zone in BLURRED_ZONES), BLURRED_TICKS)

        s.doubt = max(s.doubt - 1, 0) if on == s.on else s.doubt + 1
        if s.doubt == SETTLE_TICKS:
            s.on, s.doubt, s.lingered = on, 0, 0
        if fallen:
            s.lingered = BLURRED_TICKS
        out[n].on = s.on
        out[n].blurred = s.lingered == BLURRED_TICKS


class SlicerTwin(StageTwin):
    """Compares the envelope with half its recent peak, and takes out short disturbances."""

    def __init__(self) -> None:
        state = new_state("peak", "quiet", "calm", "streak", "lingered", "doubt", "on")
        super().__init__(_slice, KEYED, state)
