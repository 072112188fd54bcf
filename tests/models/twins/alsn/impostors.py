"""Random currents that must never give an ALSN message under the setting they are made for."""

import numpy as np

from cabsig.cocotb_tests.alsn.signals import HERTZ, LEAST, MESSAGES, keyed, stretched
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses, tone
from cabsig.models.protocol.alsen import SYMBOL_RATE, alsen_current, steps_of_message
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from tests.models.twins.alsn.trials import T, any_level, pick


def loudness(rng, most):
    return pick(rng, [most, np.exp(rng.uniform(0, np.log(most)))])


def any_cycle(rng):
    by = pick(rng, [-0.04, 0, 0.04])
    return stretched(pick(rng, MESSAGES), by, pick(rng, [0, -by]))


def too_weak(rng, carrier):
    beside = pick(rng, [0, impulses(T, rng, 5)])
    return keyed(T, rng, any_cycle(rng), carrier, LEAST[carrier] / 2) + beside


def other_carrier(rng, carrier):
    other = pick(rng, [name for name, hz in HERTZ.items() if hz != HERTZ[carrier]])
    return keyed(T, rng, any_cycle(rng), other, loudness(rng, 90))


def evenly_keyed(rng, carrier):
    period = pick(rng, [rng.uniform(0.7, 1.1), np.exp(rng.uniform(np.log(0.02), np.log(4)))])
    duty = pick(rng, [0.42, 0.5, rng.uniform(0.42, 0.6)])
    return keyed(T, rng, [duty * period, (1 - duty) * period], carrier, any_level(rng, carrier))


def too_many_pulses(rng, carrier):
    more = [0.12, pick(rng, [0.12, 0.22, 0.24, 0.35])] * rng.integers(3, 6)
    lengths = [pick(rng, [0.22, 0.35]), *more, pick(rng, [0.23, 0.57, 0.79])]
    return keyed(T, rng, lengths, carrier, any_level(rng, carrier))


def steady_tone(rng, carrier):
    hz = pick(rng, [HERTZ[carrier], rng.uniform(0, 125), rng.uniform(0, 4000)])
    return tone(T, hz, loudness(rng, 200), rng.uniform(0, 7))


def beating_tones(rng, carrier):
    hz, amperes = HERTZ[carrier] + rng.uniform(-3, 3), pick(rng, [0.5, 0.6, 1]) * loudness(rng, 40)
    beat = pick(rng, [1 / 0.8, 1 / 0.93, rng.uniform(0.3, 5)])
    pair = tone(T, hz, 1) + tone(T, hz + beat, rng.uniform(0.5, 1), rng.uniform(0, 7))
    return pair * pick(rng, [amperes, LEAST[carrier] * rng.uniform(0.3, 0.6)])


def traction(rng, carrier):
    # The second scale brings 30 A of 50 Hz to the threshold, which its swing then crosses.
    scale = pick(rng, [1, LEAST[carrier] * 0.7 / 30, rng.uniform(0, 3)])
    return scale * pick(rng, [ac_traction, dc_traction])(T, rng)


def loud_impulses(rng, carrier):
    return impulses(T, rng, loudness(rng, 130), per_second=pick(rng, [1, 5, 20]))


def als_en(rng, carrier):
    return alsen_current(
        T,
        steps_of_message(*map(int, rng.integers(16, size=2))),
        loudness(rng, pick(rng, [90, 300])),
        symbol_rate=SYMBOL_RATE * pick(rng, [0.99, 1, 1.01]),
        start_symbol=rng.uniform(0, 8),
        phase=rng.uniform(0, 7),
    )


def cdma(rng, carrier):
    chips = chips_of_message(*map(int, rng.integers(16, size=2)))
    amperes = loudness(rng, pick(rng, [90, 300]))
    return cdma_current(T, chips, amperes, start_chip=rng.uniform(0, 64), phase=rng.uniform(0, 7))


ALL = {
    make.__name__: make
    for make in (
        too_weak,
        other_carrier,
        evenly_keyed,
        too_many_pulses,
        steady_tone,
        beating_tones,
        traction,
        loud_impulses,
        als_en,
        cdma,
    )
}
