"""Inputs that the engine tests share."""

import numpy as np

from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import FULL_SCALE_AMPERES, SAMPLE_MAX, SAMPLE_MIN, quantise, time_axis


def alsen(kk, sg, seconds, amperes=0.4, noise=0.3):
    t = time_axis(seconds)
    signal = alsen_current(t, steps_of_message(kk, sg), amperes, start_symbol=2.3)
    return quantise(signal + np.random.default_rng([kk, sg]).normal(0, noise, len(t)))


def two_messages():
    """KK 1 with SG 3, then KK 12 with SG 6, each followed by noise alone."""
    silence = alsen(0, 0, 4, amperes=0)
    return np.concatenate([alsen(1, 3, 7), silence, alsen(12, 6, 7), silence])


def full_scale():
    """The largest inputs there are, then KK 1 with SG 3 to show that the receiver recovers."""
    t = time_axis(1)
    signs = [np.sin(2 * np.pi * hz * t + 0.1) > 0 for hz in (1, 50, 174.38, 500, 4000)]
    signs.append(np.random.default_rng(1).random(len(t)) < 0.5)
    extremes = [np.where(sign, SAMPLE_MAX, SAMPLE_MIN).astype(np.int16) for sign in signs]
    carriers = [alsen(5, 9, 5, FULL_SCALE_AMPERES * gain, noise=0) for gain in (0.707, 100)]
    return np.concatenate([*extremes, *carriers, alsen(1, 3, 12)])
