"""Random trials of the ALSN channel, which the tests run a few times and the benchmark often."""

import numpy as np
from scipy.signal import butter, sosfilt

from cabsig.cocotb_tests.alsn.signals import (
    HERTZ,
    LEAST,
    PUBLISHED,
    carrier_wave,
    keyed,
    keying,
    stretched,
    verdicts_of,
)
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses
from cabsig.models.sampling import SLOW_RATE, quantise, time_axis
from cabsig.models.twins.alsn.channel import alsn_twin

T = time_axis(14)


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def any_level(rng, carrier):
    return pick(rng, [LEAST[carrier], 25, 60, rng.uniform(LEAST[carrier], 25)])


def least(rng, message, carrier):
    return keyed(T, rng, PUBLISHED[message], carrier, LEAST[carrier])


def clean(rng, message, carrier):
    return keyed(T, rng, PUBLISHED[message], carrier, any_level(rng, carrier))


def stretched_in_period(rng, message, carrier):
    by = pick(rng, [-0.04, 0.04, rng.uniform(-0.04, 0.04)])
    return keyed(T, rng, stretched(message, by, -by), carrier, any_level(rng, carrier))


def stretched_with_period(rng, message, carrier):
    by = pick(rng, [-0.04, 0.04, rng.uniform(-0.04, 0.04)])
    return keyed(T, rng, stretched(message, by, 0), carrier, any_level(rng, carrier))


def climbing(rng, message, carrier):
    amperes = np.interp(T, [0, rng.uniform(8, 40)], [LEAST[carrier], 25])
    return keyed(T, rng, PUBLISHED[message], carrier, amperes)


def under_traction(rng, message, carrier):
    traction = dc_traction if HERTZ[carrier] == 50 else ac_traction
    return least(rng, message, carrier) + traction(T, rng, mains_hz=pick(rng, [49.8, 50.2, None]))


def under_impulses(rng, message, carrier):
    return least(rng, message, carrier) + impulses(T, rng, 5)


def disturbed(rng, message, carrier):
    """Every cycle has a hole amid its longest pulse and a burst amid its long gap."""
    lengths, start = np.array(PUBLISHED[message]), rng.uniform(0, 2)
    middles, place = np.cumsum(lengths) - lengths / 2, (T + start) % lengths.sum()
    on, seconds = keying(T, lengths, start), pick(rng, [0.06, rng.uniform(0.01, 0.06)])
    for middle in middles[2 * np.argmax(lengths[::2])], middles[-1]:
        on ^= np.abs(place - middle) < seconds / 2
    return any_level(rng, carrier) * on * carrier_wave(T, rng, carrier)


# Each with the time from which its message must be held.
CONDITIONS = {
    "Clean, least current to 60 A": (clean, 6),
    "Pulses 0.04 s long or short, period kept": (stretched_in_period, 6),
    "Pulses 0.04 s long or short, gaps kept": (stretched_with_period, 6),
    "Climbing to 25 A": (climbing, 6),
    "Least current under traction": (under_traction, 8),
    "Least current under 5 A impulses": (under_impulses, 8),
    "A hole and a burst of up to 0.06 s in every cycle": (disturbed, 6),
}


def joint(rng, old, new, carrier, at, amperes):
    """One code gives way to another at any point of either's cycle."""
    before, after = (
        keyed(T, rng, PUBLISHED[message], carrier, level)
        for message, level in zip((old, new), amperes, strict=True)
    )
    return verdicts_of(np.where(at > T, before, after), carrier)


def damaged(rng, message, carrier, at, kinds=("hole", "pulse")):
    """A hole, an extra pulse, or "chatter": 1.6 s of any code's keying. It begins at `at`."""
    on = keying(T, PUBLISHED[message], rng.uniform(0, 2))
    kind = pick(rng, kinds)
    seconds = pick(rng, [0.12, rng.uniform(0.05, 0.6)])
    if kind == "chatter":
        seconds = 1.6
    span = (at <= T) & (at + seconds > T)
    chatter = keying(T[span], pick(rng, PUBLISHED.values()), rng.uniform(0, 2))
    on[span] = chatter if kind == "chatter" else kind == "pulse"
    return verdicts_of(any_level(rng, carrier) * on * carrier_wave(T, rng, carrier), carrier)


def ending(rng, message, carrier, at):
    """A code ends at `at`, into silence, a steady carrier or loud noise."""
    amperes = any_level(rng, carrier)
    after = pick(
        rng,
        [
            lambda: 0,
            lambda: amperes * carrier_wave(T, rng, carrier),
            lambda: rng.normal(0, rng.uniform(5, 50), len(T)),
        ],
    )()
    current = np.where(at > T, keyed(T, rng, PUBLISHED[message], carrier, amperes), after)
    return verdicts_of(current, carrier)


def noise_verdicts(rng, carrier, seconds, width_hz, amperes):
    """Noise of `amperes` in a band about the carrier, made at the channel's own rate."""
    band = HERTZ[carrier] + np.array([-0.5, 0.5]) * width_hz
    sections = butter(2, band, "bandpass", fs=SLOW_RATE, output="sos")
    noise = sosfilt(sections, rng.standard_normal(round(seconds * SLOW_RATE)))
    return alsn_twin(carrier).feed(quantise(amperes * noise / noise.std()))
