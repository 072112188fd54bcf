"""Twin of the soft combiner, which sums each bit's log-likelihood over the frame's repetitions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.streams import FRAME, OFFSET_BITS
from cabsig.models.twins.chain import StageTwin

# What a hearing adds to a bit's weight, or takes from it, by its distance from the phase at which
# the bit would change, in quarters of a step. A clean signal is believed after two frames, any
# other after three or more.
GAINS = (2, 4, 5, 5)
LOSSES = (2, 3, 5, 7)
HEARING_CLEAN = 7
WEIGHT_SURE = 12
WEIGHT_MAX = 15

# The sequential test sums a coarse log-likelihood ratio (LLR) of the whole signal against noise.
# A step changes it by how many eighths of a turn its phase lies from the expected one, and by
# whether it was erased. Noise spends it in about a second.
LLR_CHANGES = ((1, 0, -3, -4), (-2, -3, -3, -3))
LLR_MAX = 31
# A message needs this much, which is what keeps noise from making one. After a streak of clean
# steps, which noise makes even more seldom, one frame's worth is enough. Under that the signal is
# lost.
LLR_SURE = 24
LLR_SURE_CLEAN = 8
CLEAN_STREAK = 12
# Below this, one clean step overturns a bit, which makes way for the next block's message.
# Above it none does, since the step that an impulse leaves can look clean.
LLR_FIRM = 28

# In noise a new code may take five frames to overturn a bit. But it contradicts the same bits in
# every frame, which noise seldom does. So each contradiction adds to the doubt what its bit's
# weight then lacks of the most. Doubt drains by one a step, and ends when the frame is sure.
DOUBT_LOST = 24
DOUBT_MAX = 31


class Enough(NamedTuple):
    """The thresholds at which a frame is sure."""

    weight: int = WEIGHT_SURE
    llr: int = LLR_SURE
    llr_clean: int = LLR_SURE_CLEAN
    streak: int = CLEAN_STREAK


ENOUGH = Enough()


@kernel
def step_bits(step: int) -> tuple[int, int]:
    """The KK bit and the SG bit that a step stands for."""
    return step >> 1, (step >> 1 ^ step) & 1


@kernel
def _weigh(
    believed: int, weight: int, heard: int, edge: int, step: np.void, llr: int
) -> tuple[int, int]:
    """A bit and its weight after a hearing that is `edge` sixteenths of a step from the other."""
    quarter, clean = edge >> (OFFSET_BITS - 2), step["clean"]
    gain, loss = (HEARING_CLEAN, HEARING_CLEAN) if clean else (GAINS[quarter], LOSSES[quarter])
    if step["erased"]:
        return believed, max(weight - 1, 0)
    if heard == believed:
        return believed, min(weight + gain, WEIGHT_MAX)
    if weight > loss and (llr >= LLR_FIRM or not clean):
        return believed, weight - loss
    return heard, gain


@kernel
def _gather(
    state: Records, weights: NDArray[np.int64], enough: Enough, steps: Records, out: Records
) -> None:
    s = state[0]
    top = FRAME_SYMBOLS - 1
    for n, step in enumerate(steps):
        if step.fresh:
            heard_kk, heard_sg = step_bits(step.step)
            below, above = step.offset, (1 << OFFSET_BITS) - 1 - step.offset
            kk_edge, sg_edge = (above, below) if step.step & 1 else (below, above)
            old_kk, old_sg, weight = s.kk >> top, s.sg >> top, weights[s.place]
            kk, weight[0] = _weigh(old_kk, weight[0], heard_kk, kk_edge, step, s.llr)
            sg, weight[1] = _weigh(old_sg, weight[1], heard_sg, sg_edge, step, s.llr)
            s.kk = (s.kk << 1 | kk) % (1 << FRAME_SYMBOLS)
            s.sg = (s.sg << 1 | sg) % (1 << FRAME_SYMBOLS)
            s.place = (s.place + 1) % FRAME_SYMBOLS
            sure = min(weight[0], weight[1]) >= enough.weight
            s.sure_run = min(s.sure_run + 1, FRAME_SYMBOLS) if sure else 0
            kk_missed, sg_missed = heard_kk ^ old_kk, heard_sg ^ old_sg
            eighths = 2 * kk_missed + sg_missed if kk_edge > sg_edge else 2 * sg_missed + kk_missed
            change = LLR_CHANGES[step.erased][eighths]
            s.llr = min(max(s.llr + change, 0), LLR_MAX)
            s.streak = min(s.streak + 1, enough.streak) if step.clean else 0
            passes = s.llr >= (enough.llr_clean if s.streak == enough.streak else enough.llr)
            s.sure = s.sure_run == FRAME_SYMBOLS and passes and not step.beating
            doubt = min(s.doubt + kk_missed * (WEIGHT_MAX - weight[0]), DOUBT_MAX)
            doubt += sg_missed * (WEIGHT_MAX - weight[1]) - 1
            s.doubt = 0 if s.sure else min(max(doubt, 0), DOUBT_MAX)
            overturned = kk != old_kk or sg != old_sg
            s.lost = overturned or s.llr < LLR_SURE_CLEAN or s.doubt >= DOUBT_LOST
        item = out[n]
        item.fresh, item.kk, item.sg = step.fresh, s.kk, s.sg
        item.sure, item.lost = s.sure, s.lost


class SoftCombinerTwin(StageTwin):
    def __init__(self, enough: Enough = ENOUGH) -> None:
        state = new_state("place", "sure_run", "llr", "streak", "doubt", *FRAME.fields)
        super().__init__(_gather, FRAME, state, np.zeros((FRAME_SYMBOLS, 2), np.int64), enough)
