"""Twins of the classic decider: "5 of 8" for each symbol, then two equal frames."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.soft_combiner import step_bits
from cabsig.models.twins.alsen.streams import (
    FRAME,
    OFFSET_CENTRE,
    QUARTER_TURN,
    READINGS_PER_SYMBOL,
    SYMBOL,
)
from cabsig.models.twins.chain import StageTwin

VOTES_TO_DECIDE = 5
SPARE_READINGS = READINGS_PER_SYMBOL - VOTES_TO_DECIDE

# Two equal frames must come again within this many symbols. One wrong step delays them by 17.
TIMEOUT = 24


@kernel
def _vote(
    state: Records,
    lags: NDArray[np.int64],
    tallies: NDArray[np.int64],
    readings: Records,
    out: Records,
) -> None:
    s = state[0]
    for n, reading in enumerate(readings):
        item = out[n]
        if reading.fresh:
            step = (lags[s.place] - reading.lag + QUARTER_TURN // 2) // QUARTER_TURN % 4
            lags[s.place] = reading.lag
            s.place = (s.place + 1) % READINGS_PER_SYMBOL
            if s.spare and step == s.step:
                s.spare -= 1
            elif tallies[step] == VOTES_TO_DECIDE - 1:
                tallies[:] = 0
                item.fresh, s.step, s.level, s.spare = 1, step, reading.level, SPARE_READINGS
            else:
                tallies[step] += 1
                s.spare = 0
        item.step, item.offset, item.level = s.step, OFFSET_CENTRE, s.level


class FiveOfEightTwin(StageTwin):
    def __init__(self) -> None:
        lags, tallies = np.zeros(READINGS_PER_SYMBOL, np.int64), np.zeros(4, np.int64)
        super().__init__(_vote, SYMBOL, new_state("place", "spare", "step", "level"), lags, tallies)


@kernel
def _compare(state: Records, steps: Records, out: Records) -> None:
    s = state[0]
    top = FRAME_SYMBOLS - 1
    for n, step in enumerate(steps):
        if step.fresh:
            kk, sg = step_bits(step.step)
            s.heard_run = min(s.heard_run + 1, FRAME_SYMBOLS + 1)
            if step.erased:
                s.heard_run = 0
            agrees = kk == s.kk >> top and sg == s.sg >> top
            repeated = agrees and s.heard_run > FRAME_SYMBOLS
            s.equal_run = min(s.equal_run + 1, FRAME_SYMBOLS) if repeated else 0
            s.unsure = 0 if s.equal_run == FRAME_SYMBOLS else min(s.unsure + 1, TIMEOUT)
            s.kk = (s.kk << 1 | kk) % (1 << FRAME_SYMBOLS)
            s.sg = (s.sg << 1 | sg) % (1 << FRAME_SYMBOLS)
        item = out[n]
        item.fresh, item.kk, item.sg = step.fresh, s.kk, s.sg
        item.sure, item.lost = s.equal_run == FRAME_SYMBOLS, s.unsure == TIMEOUT


class TwoFramesTwin(StageTwin):
    def __init__(self) -> None:
        super().__init__(_compare, FRAME, new_state("kk", "sg", "heard_run", "equal_run", "unsure"))
