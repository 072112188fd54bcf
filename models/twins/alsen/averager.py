"""Twin of the frame averager, which gives the carrier recovery a steady phase to follow in noise.

A frame repeats, turned as a whole by the sum of its steps and the carrier's error. So each symbol
can be averaged with those at its place in earlier frames, before anything is decided.
"""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsen.streams import (
    AVERAGE,
    FINE_BITS,
    PHASE_BITS,
    QUARTER_TURN,
    READINGS_PER_SYMBOL,
    TURN,
)
from cabsig.models.twins.chain import StageTwin

# A symbol's margin is its level less the noise meter's: about -4 at Es/N0 = 4 dB. Symbols under
# the first margin count up to NOISY_COUNT, which starts the averaging. Others count down, and one
# over the second ends it at once, so that a new block's clean signal is not kept waiting.
NOISY_MARGIN = 8
CLEAR_MARGIN = 12
NOISY_COUNT = 12
# In noise, a symbol from the first margin up counts double, and only such a one can be clean. One
# under the second counts half and is erased, which keeps noise alone from making a message.
STRONG_MARGIN = 0
FAINT_MARGIN = -20
# Noise lifts most symbols of a 0.05 A signal over the floor. So what symbols lack of this level,
# about 0.11 A, or of this margin if that is more, is summed (Page's test). The signal has faded
# while the sum's top bit is set.
FADED_LEVEL = 40
FADED_MARGIN = -8
SHORTFALL_BITS = 7

# A place's weight counts the symbols within a quarter turn of its average, less the others. With
# none a symbol replaces the average, with some it pulls it half way, and with this many a quarter.
WEIGHT_SETTLED = 4
WEIGHT_MAX = 7
# The frame's rotation has this many more bits than a lag, so it takes a quarter of each pull.
ROTATION_FRACTION = 2
# A level pulls its average up by half, and down by a quarter. Noise makes deep fades but no high
# peaks, and the crests of two tones must stand over their nulls before a message can be sure.
RISE_SHIFT = 1
FALL_SHIFT = 2

# The timing error is summed, and each time that the sum wraps the centre moves by one reading.
TIMING_BITS = 6
# Such moves are counted into the rate, which is added to every error. This much follows 0.6 %.
RATE_MAX = 3
MIDWAY = READINGS_PER_SYMBOL // 2
COARSE = PHASE_BITS - FINE_BITS


@kernel
def _distance(midway: int, lag: int) -> int:
    """How far a lag is from the one midway between symbols, in the units of the timing error."""
    half_turn = 1 << (FINE_BITS - 1)
    apart = (midway - (lag >> COARSE) + half_turn) % (2 * half_turn) - half_turn
    return 2 * max(apart, ~apart)


@kernel
def _follow_timing(s: np.void, lag: int) -> None:
    """Gardner's detector, on phases: is the reading midway nearer the symbol before, or after?"""
    if s["since"] == MIDWAY:
        s["midway"] = lag >> COARSE
    if not s["noisy"]:
        s["timing"], s["rate"], s["early"], s["late"] = 1 << (TIMING_BITS - 1), 0, 0, 0
    elif s["since"] == MIDWAY + 1:
        s["timing"] += _distance(s["midway"], s["lag"])
    elif s["since"] == 1:
        total = s["timing"] + s["rate"] - _distance(s["midway"], s["lag"])
        s["early"], s["late"] = total < 0, total >= 1 << TIMING_BITS
        s["rate"] = min(max(s["rate"] + s["late"] - s["early"], -RATE_MAX), RATE_MAX)
        s["timing"] = total % (1 << TIMING_BITS)


@kernel
def _average(s: np.void, kept: NDArray[np.int64], item: np.void) -> None:
    """Takes a symbol into what is `kept` of its place: a lag, a level and a weight."""
    margin = item["level"] - item["noise"]
    if margin < NOISY_MARGIN:
        s["count"] = min(s["count"] + 1, NOISY_COUNT)
    else:
        s["count"] = max(s["count"] - 1, 0) if margin < CLEAR_MARGIN else 0
    s["noisy"] = s["count"] > 0 if s["noisy"] else s["count"] == NOISY_COUNT
    s["faint"] = s["noisy"] and (margin < FAINT_MARGIN or item["level"] < FLOOR_LEVEL)
    s["buried"] = s["noisy"] and margin < STRONG_MARGIN
    shortfall = s["shortfall"] + max(FADED_LEVEL - item["level"], FADED_MARGIN - margin)
    s["shortfall"] = min(max(shortfall, 0), (1 << SHORTFALL_BITS) - 1) if s["noisy"] else 0
    s["faded"] = s["shortfall"] >> (SHORTFALL_BITS - 1)
    if s["noisy"]:
        expected = kept[0] + (s["rotation"] >> ROTATION_FRACTION)
        error = (item["lag"] - expected + TURN // 2) % TURN - TURN // 2
        near = min(max(error, -QUARTER_TURN), QUARTER_TURN - 1)
        weight = min(kept[2] + 1, WEIGHT_MAX) if near == error else max(kept[2] - 1, 0)
        halvings = (weight > 0) + (weight >= WEIGHT_SETTLED) + s["faint"] + s["buried"] - 1
        pull = near >> halvings if halvings > 0 else error
        s["rotation"] = (s["rotation"] + pull) % (TURN << ROTATION_FRACTION)
        s["lag"] = (expected + pull) % TURN
        rise = item["level"] - kept[1]
        s["level"] = kept[1] + (rise >> (FALL_SHIFT if rise < 0 else RISE_SHIFT))
    else:
        s["lag"], s["level"], s["rotation"], weight = item["lag"], item["level"], 0, 0
    s["residual"] = ((s["lag"] >> COARSE) - (item["lag"] >> COARSE)) % (1 << FINE_BITS)
    kept[0], kept[1], kept[2] = s["lag"], s["level"], weight


@kernel
def _follow(state: Records, places: NDArray[np.int64], items: Records, out: Records) -> None:
    s = state[0]
    for n, item in enumerate(items):
        average = out[n]
        if item.fresh:
            s.since += 1
            _follow_timing(s, item.lag)
            if s.noisy:
                average.fresh = s.since == READINGS_PER_SYMBOL + s.early - s.late
            else:  # When the averaging ends, the two timings may differ.
                average.fresh = (item.centre and s.since >= MIDWAY) or s.since > READINGS_PER_SYMBOL
            if average.fresh:
                _average(s, places[s.place], item)
                s.since, s.place = 0, (s.place + 1) % FRAME_SYMBOLS
        average.lag, average.level, average.residual = s.lag, s.level, s.residual
        average.noisy, average.faint, average.buried = s.noisy, s.faint, s.buried
        average.faded = s.faded


class FrameAveragerTwin(StageTwin):
    def __init__(self) -> None:
        timing = "since", "midway", "timing", "rate", "early", "late"
        state = new_state(*timing, "place", "count", "shortfall", "rotation", *AVERAGE.fields)
        state["since"] = READINGS_PER_SYMBOL - 1  # The timing recovery starts with a centre.
        super().__init__(_follow, AVERAGE, state, np.zeros((FRAME_SYMBOLS, 3), np.int64))
