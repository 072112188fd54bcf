"""CDMA-ALS signals made apart from the transmitter model, and the receiving conditions."""

import itertools

import numpy as np
from scipy.linalg import hadamard

from cabsig.cocotb_tests.alsen.signals import keyed_carrier, message_current
from cabsig.models.physics.interference import (
    Traction,
    ac_traction,
    dc_traction,
    impulses,
    noise_density,
    tone,
    white_noise,
)
from cabsig.models.sampling import quantise
from cabsig.models.twins.cdma.channel import cdma_twin

ALL_MESSAGES = list(itertools.product(range(16), repeat=2))
REPORT_SECONDS = 0.008


def signs_of(row, command, cover=0xAC3BADE1BAE8F452):
    """+1 for each chip that leaves the phase alone."""
    flips = [[1 - 2 * int(bit) for bit in text] for text in (f"{command:04b}", f"{cover:064b}")]
    return np.kron(flips[0], hadamard(16)[row]) * flips[1]


def signal(t, rng, message, amperes=0.15, *, limited=None, start=None, hz=275, **code):
    """At any phase, place and end of the clock's range; keyed hard or cut to its band."""
    own = t * (1 + rng.choice([-1e-4, 0, 1e-4]))
    chip = (own * 240 + (rng.uniform(0, 64) if start is None else start)).astype(int)
    keying = np.cumprod(np.resize(signs_of(*message, **code), chip[-1] + 1))[chip]
    current = keying * np.cos(2 * np.pi * (hz * own + rng.random()))
    if rng.random() < 0.5 if limited is None else limited:
        in_band = abs(np.fft.rfftfreq(len(t), t[1] - t[0]) - hz) <= 120
        current = np.fft.irfft(np.fft.rfft(current) * in_band, len(t))
        return amperes * current / current.std()
    return np.sqrt(2) * amperes * current


def any_message(rng):
    return ALL_MESSAGES[rng.integers(256)]


def shown(current, **settings):
    """For each report, 16 * row + command, or -1."""
    verdicts = cdma_twin(**settings).feed(quantise(current))
    return np.where(verdicts["valid"], 16 * verdicts["row"] + verdicts["command"], -1)


def score(current, message, since):
    """The share of time held from `since`, when it first stood, and the other messages shown."""
    reports = shown(current)
    right = reports == 16 * message[0] + message[1]
    first = (np.argmax(right) + 1) * REPORT_SECONDS if right.any() else np.inf
    others = {divmod(int(n), 16) for n in np.unique(reports[~right]) if n >= 0}
    return right[round(since / REPORT_SECONDS) :].mean(), first, others


def _harmonic(order, amperes):
    def make(t, rng):
        if rng.random() < 0.25:
            return tone(t, 50 * order, amperes, rng.uniform(0, 7))
        return Traction(rng, {order: amperes}, mains_hz=rng.choice([49.8, 50.2]), swing=0)(t)

    return make


def _noise(db):
    return lambda t, rng: white_noise(t, rng, noise_density(0.15, 15, db))


def _other_systems(t, rng):
    alsen = message_current(t, rng, {"kk": rng.integers(16), "sg": rng.integers(16)}, 0.3)
    return alsen + keyed_carrier(t, rng, rng.choice([25, 75]), 2) + ac_traction(t, rng)


def _nothing(t, rng):
    return 0


# Name: the signal's amperes, the seconds from which it is held, and the interference.
REQUIRED = {
    "0.15 A": (0.15, 2.5, _nothing),
    "5 A": (5, 2.5, _nothing),
    "60 A": (60, 2.5, _nothing),
    "0.15 A under 4.5 A at 250 Hz": (0.15, 4, _harmonic(5, 4.5)),
    "0.15 A under 4.5 A at 300 Hz": (0.15, 4, _harmonic(6, 4.5)),
    "0.15 A at Eb/N0 = 16 dB": (0.15, 4, _noise(16)),
    "0.15 A beside 0.05 A": (0.15, 4, lambda t, rng: signal(t, rng, any_message(rng), 0.05)),
    "0.5 A under AC traction": (0.5, 4, ac_traction),
    "1 A with ALS-EN, ALSN and AC traction": (1, 4, _other_systems),
}
HARDER = {
    "0.11 A": (0.11, 2.5, _nothing),
    "0.15 A under 15 A at 250 Hz": (0.15, 4, _harmonic(5, 15)),
    "0.15 A under 15 A at 300 Hz": (0.15, 4, _harmonic(6, 15)),
    "0.15 A at Eb/N0 = 15 dB": (0.15, 4, _noise(15)),
    "0.15 A at Eb/N0 = 14 dB": (0.15, 4, _noise(14)),
    "0.25 A under AC traction": (0.25, 4, ac_traction),
    "0.15 A under AC traction": (0.15, 4, ac_traction),
    "0.15 A under DC traction": (0.15, 4, dc_traction),
    "0.15 A under 20 A impulses": (0.15, 4, lambda t, rng: impulses(t, rng, 20)),
}
