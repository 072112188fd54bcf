"""False CDMA-ALS messages, from the chance that random chips fit one."""

from functools import reduce

import numpy as np
from scipy.stats import binom

from cabsig.models.protocol.cdma import COMMAND_BITS, ROW_CHIPS, ROWS
from cabsig.models.twins.cdma.confirmer import FRAMES_TO_ACCEPT, SLACK_LOOKS
from cabsig.models.twins.cdma.correlator import (
    FLAWED_BIT_ERRORS,
    LATEST_BIT_ERRORS,
    LIMITS,
    USUAL_BIT_ERRORS,
    Limits,
)
from cabsig.models.twins.cdma.streams import LOOK_RATE


def fit_chance(in_frame: int, in_bit: int, bits: int = COMMAND_BITS) -> float:
    """That a frame of fair, independent chips has no more wrong for one given message."""
    bit = binom.pmf(np.arange(in_bit + 1), ROW_CHIPS, 0.5)
    return float(reduce(np.convolve, [bit] * bits)[: in_frame + 1].sum())


def sure_chance(in_frame: int, poor_bit: int) -> float:
    """That such chips are sure as usual ones: with no poor bit, or with one and no other flawed."""
    lone_poor = sum(
        binom.pmf(wrong, ROW_CHIPS, 0.5)
        * fit_chance(in_frame - wrong, FLAWED_BIT_ERRORS - 1, COMMAND_BITS - 1)
        for wrong in range(poor_bit, min(USUAL_BIT_ERRORS, in_frame) + 1)
    )
    return fit_chance(in_frame, poor_bit - 1) + COMMAND_BITS * float(lone_poor)


def false_per_hour(limits: Limits = LIMITS, *, frames: int = FRAMES_TO_ACCEPT) -> float:
    """A union bound over every look and message.

    The averaged chips must fit once. In each further frame, the latest chips, which are new, must
    fit at one of the looks that are on time. No credit is taken for any other test.
    """
    tries = 3600 * LOOK_RATE * (len(ROWS) << COMMAND_BITS)
    first = sure_chance(limits.usual_sure, limits.poor_bit)
    again = (2 * SLACK_LOOKS + 1) * fit_chance(limits.latest_sure, LATEST_BIT_ERRORS)
    return tries * first * again ** (frames - 1)
