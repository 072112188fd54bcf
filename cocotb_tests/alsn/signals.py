"""ALSN signals written out apart from the transmitter model, and what the twin makes of them."""

import itertools

import numpy as np

from cabsig.models.sampling import quantise
from cabsig.models.twins.alsn.channel import alsn_twin
from cabsig.models.twins.dsp.decimator import DecimatorTwin

RED_YELLOW, YELLOW, GREEN = 1, 2, 3
KPT5, KPT7 = 1, 2
PUBLISHED = {
    (GREEN, KPT5): (0.35, 0.12, 0.22, 0.12, 0.22, 0.57),
    (YELLOW, KPT5): (0.38, 0.12, 0.38, 0.72),
    (RED_YELLOW, KPT5): (0.23, 0.57),
    (GREEN, KPT7): (0.35, 0.12, 0.24, 0.12, 0.24, 0.79),
    (YELLOW, KPT7): (0.35, 0.12, 0.60, 0.79),
    (RED_YELLOW, KPT7): (0.30, 0.63),
}
MESSAGES = list(PUBLISHED)
PAIRS = list(itertools.product(MESSAGES, repeat=2))
HERTZ = {"25": 25, "50": 50, "50e": 50, "75": 75}
LEAST = {"25": 1.4, "50": 1.2, "50e": 2.0, "75": 1.4}
TICK = 0.008


def stretched(message, pulses, gaps):
    lengths = np.array(PUBLISHED[message])
    return lengths + np.resize([pulses, gaps], len(lengths))


def keying(t, lengths, start):
    edges = np.cumsum(lengths)
    return np.searchsorted(edges, (t + start) % edges[-1]) % 2 == 0


def carrier_wave(t, rng, carrier):
    """One ampere at any phase, and up to 0.5 % off as the mains may be."""
    hz = HERTZ[carrier] * rng.choice([0.995, 1, 1.005, rng.uniform(0.995, 1.005)])
    return np.sqrt(2) * np.sin(2 * np.pi * hz * t + rng.uniform(0, 2 * np.pi))


def keyed(t, rng, lengths, carrier, amperes):
    """Starting anywhere in the cycle."""
    start = rng.uniform(0, sum(lengths))
    return amperes * keying(t, lengths, start) * carrier_wave(t, rng, carrier)


def noise(t, rng, amperes, db):
    """White noise, of which 25 Hz are `db` under `amperes`."""
    return rng.normal(0, amperes * np.sqrt(0.5 / t[1] / 25 / 10 ** (db / 10)), len(t))


def slow_samples(current):
    return DecimatorTwin().feed(quantise(current))


def verdicts_of(current, carrier):
    return alsn_twin(carrier).feed(slow_samples(current))


def messages_in(verdicts):
    pairs = np.unique(4 * verdicts["code"] + verdicts["transmitter"])
    return {divmod(int(pair), 4) for pair in pairs if pair}


def showing(verdicts, message):
    return (verdicts["code"] == message[0]) & (verdicts["transmitter"] == message[1])


def held_from(verdicts, message):
    """The time from which the message stands without a break to the end."""
    return (np.flatnonzero(~showing(verdicts, message))[-1] + 2) * TICK
