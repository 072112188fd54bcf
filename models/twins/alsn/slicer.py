"""Twin of the slicer, which tells pulse from gap."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsn import DISTURBANCE_SECONDS
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsn.streams import KEYED, LONG_GAP_TICKS, TICK_SECONDS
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

# Noise within about 13 dB of the pulses makes the signal noisy. `hiss` is the mean height of the
# gaps over HISS_DEPTH under the peak. It counts only ticks in which the level has moved by
# FLUTTER, as noise does and a tone, an echo or a second code does not.
HISS_BITS = 6  # The mean is over 64 ticks.
HISS_DEPTH = 63
FLUTTER = 4
NOISY_HISS = 11
# In noise the peak follows the pulses' median, unless the level has more than doubled. The
# threshold is 0.57 of that, and a tick weighs by its distance from it, as in a CUSUM test.
ON_DEPTH = len(ON_ZONES) << ZONE_BITS
NOISY_ON_DEPTH = 13
PLAIN_WEIGHT = 3
WEIGHT_MAX = 15
EDGE_DOUBT = SETTLE_TICKS * PLAIN_WEIGHT
DOUBT_MAX = 127
# A true code lingers in noise too, so there `rough` judges instead. It rises while an edge comes to
# nothing or the level is near the threshold, as in noise alone or CDMA's skirt, and else sinks.
RETREAT_ROUGH = 8
NEAR_ROUGH = 4
NEAR_LEVELS = 4
BLURRED_ROUGH = 112
ROUGH_MAX = 127
# A pulse that comes back from a dip may have lost a gap, which makes a KPT-7 green a yellow. So it
# is blurred, unless the gap before it was clear. `dip` sums the levels beyond DIP_DEPTH.
DIP_DEPTH = 8
BACK_DEPTH = 4
BLURRED_DIP = 64
DIP_MAX = 127
CLEAR_ZONE = 7
# Keying is abrupt, and a sum of tones or a fade is not. An edge's `steepness` is the most that the
# upper 12 dB of the signal move in STEEP_TICKS. Noise can flatten one edge, so `sluggish` sums what
# each lacks of KEYED_STEEPNESS, and blurs while it is full.
STEEP_TICKS = 5
STEEP_BITS = 5
STEEP_MAX = (1 << STEEP_BITS) - 1
KEYED_STEEPNESS = 24
SLUGGISH_MAX = 31
# A transmitter's gaps are all of one depth, and a dip that makes a KPT-7 yellow a green need not
# be. So a gap that never reaches `trough`, the gaps' mean depth, blurs the next pulse. Noise fills
# true gaps too, so the first of a cycle, which a yellow has as well, is let off.


@kernel
def _follow_peak(state: Records, level: int, below: int, high: bool) -> bool:
    """Moves the peak. Returns whether a calm signal has fallen."""
    s = state[0]
    zone = max(below, 0) >> ZONE_BITS
    low = s.calm and zone in BLURRED_ZONES
    still = not s.calm and (below == 0 or zone >= SILENT_ZONE)
    fallen = bool(low and s.streak == LOW_TICKS - 1)
    if fallen or (still and s.streak == CALM_TICKS - 1):
        s.calm, s.streak = 1 - s.calm, 0
    else:
        s.streak = s.streak + 1 if low or still else 0

    # A fall that lasts spoils one pulse and no more, since the peak goes down with it.
    leaping = below < -ON_DEPTH if s.noisy else below < 0
    if leaping or below == 0 or s.quiet == FORGET_TICKS or fallen:
        s.peak = (level + 1 << SAG_BITS) - 1
    elif below < 0:
        s.peak += 1
    elif high and not low:
        s.peak -= 1
    s.quiet = 0 if high or s.quiet == FORGET_TICKS else s.quiet + 1
    return fallen


@kernel
def _judge_shape(state: Records, depth: int, on: bool, edge: bool, rested: bool) -> bool:
    """Follows the gaps' depth and the edges' steepness. Returns whether a shallow gap has ended."""
    s = state[0]
    shallow = bool(edge and on and not s.deep)
    s.deep = depth >= s.trough >> HISS_BITS or (s.deep and (s.first or not (on and s.on)))
    s.first = rested or (s.first and (on or not edge))
    if not on and not s.on:
        s.trough += depth - (s.trough >> HISS_BITS)

    if edge:
        s.sluggish = min(max(s.sluggish + KEYED_STEEPNESS - s.steepness, 0), SLUGGISH_MAX)
    upper = min(depth, STEEP_MAX)
    earlier = s.recent & STEEP_MAX
    s.steepness = max(s.steepness if s.doubt else 0, abs(upper - earlier))
    s.recent = s.recent >> STEEP_BITS | upper << STEEP_BITS * (STEEP_TICKS - 1)
    return shallow


@kernel
def _slice(state: Records, plain: bool, items: Records, out: Records) -> None:
    s = state[0]
    for n in range(len(items)):
        level = int(items[n].level)
        below = (s.peak >> SAG_BITS) - level
        zone = max(below, 0) >> ZONE_BITS
        depth = min(max(below, 0), HISS_DEPTH)
        margin = (NOISY_ON_DEPTH if s.noisy else ON_DEPTH) - below
        heard = s.peak >> SAG_BITS >= FLOOR_LEVEL
        on = heard and margin > 0
        noisy = not plain and not s.calm and s.hiss >> HISS_BITS >= NOISY_HISS
        rested = s.quiet == LONG_GAP_TICKS
        fallen = _follow_peak(state, level, below, margin > 0)

        if not on and not s.on:
            height = HISS_DEPTH - depth if abs(level - s.last) >= FLUTTER else 0
            s.hiss += height - (s.hiss >> HISS_BITS)
        s.last = level

        distance = max(margin, 1 - margin)
        if on == s.on and s.doubt:
            s.rough = min(s.rough + RETREAT_ROUGH, ROUGH_MAX)
        elif distance <= NEAR_LEVELS:
            s.rough = min(s.rough + NEAR_ROUGH, ROUGH_MAX)
        else:
            s.rough = max(s.rough - 1, 0)
        if s.dip >= BLURRED_DIP and below < BACK_DEPTH and (s.noisy or not s.clear) and not plain:
            s.lingered = BLURRED_TICKS
        elif zone in BLURRED_ZONES and not (s.noisy and heard):
            # Two beating tones that the floor cuts into pulses may seem noisy, and must linger.
            s.lingered = min(s.lingered + 1, BLURRED_TICKS)
        s.dip = min(max(s.dip + below - DIP_DEPTH, 0), DIP_MAX) if s.on else 0
        s.clear |= zone >= CLEAR_ZONE

        weight = min(distance, WEIGHT_MAX) if s.noisy and heard else PLAIN_WEIGHT
        doubt = max(s.doubt - weight, 0) if on == s.on else min(s.doubt + weight, DOUBT_MAX)
        waited = min(s.waited + 1, SETTLE_TICKS) if doubt else 0
        edge = on != s.on and doubt >= EDGE_DOUBT and waited == SETTLE_TICKS
        shallow = not plain and _judge_shape(state, depth, on, edge, rested)
        s.doubt, s.waited = doubt, waited
        if edge:
            s.on, s.doubt, s.waited, s.lingered = on, 0, 0, 0
            s.clear &= on
        if fallen or shallow:
            s.lingered = BLURRED_TICKS
        s.noisy = noisy
        out[n].on = s.on
        rough = noisy and s.rough >= BLURRED_ROUGH
        out[n].blurred = s.lingered == BLURRED_TICKS or rough or s.sluggish == SLUGGISH_MAX


class SlicerTwin(StageTwin):
    """Compares the envelope with half its recent peak, and takes out short disturbances.

    A `plain` one, which the gateware is not, has no rules for noise, dips or shape.
    """

    def __init__(self, *, plain: bool = False) -> None:
        state = new_state(
            *("peak", "quiet", "calm", "streak"),
            *("last", "hiss", "noisy"),
            *("lingered", "rough", "dip", "clear"),
            *("trough", "deep", "first", "recent", "steepness", "sluggish"),
            *("doubt", "waited", "on"),
        )
        super().__init__(_slice, KEYED, state, plain)
