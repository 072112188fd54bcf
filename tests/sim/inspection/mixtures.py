"""Random currents that hold two codes at once, and look-alikes that do not."""

import numpy as np

from cabsig.models.physics import interference
from cabsig.models.protocol import alsen
from cabsig.models.protocol.alsen import alsen_current
from cabsig.models.protocol.alsn import CYCLES, alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import SAMPLE_RATE, quantise
from cabsig.sim.inspection.inspector import Inspector
from cabsig.sim.inspection.record import SourceFile

BAND_HZ = {"alsen": 10.9, "alsn": 25, "cdma": 15}


class Scene:
    """One channel, with a carrier and a level that the receiver must read."""

    def __init__(self, channel, t, seed):
        self.channel, self.t, self.rng = channel, t, np.random.default_rng(seed)
        carriers = {"alsen": [alsen.CARRIER_HZ], "alsn": [25, 50, 75], "cdma": [275]}
        self.hz = self.rng.choice(carriers[channel])
        self.amperes = self.rng.uniform(0.2, 1) * (10 if channel == "alsn" else 1)
        self.sent = []

    def code(self, ratio=1.0, offset_hz=0.0, pace=1.0, spoilt=False, like=None):
        """Any message, start and phase. A `spoilt` one has wrong bits, or a pulse too long."""
        rng, amperes, t = self.rng, ratio * self.amperes, self.t * pace
        hz, phase = (self.hz + offset_hz + rng.uniform(-0.1, 0.1)) / pace, rng.uniform(0, 7)
        a, b = map(int, rng.integers(16, size=2))
        start = rng.random()
        if like:
            a, start = like[0], like[1] + rng.uniform(-0.03, 0.03)
        self.drawn = a, start
        if self.channel == "alsen":
            self.sent.append({"kk": a, "sg": b})
            flips = (1 << rng.integers(8, size=2)) * [spoilt, spoilt and rng.integers(2)]
            words = alsen.bauer_word(a) ^ int(flips[0]), alsen.bauer_word(b) ^ int(flips[1])
            where = {"carrier_hz": hz, "start_symbol": 8 * start, "phase": phase}
            return alsen_current(t, alsen.steps_of_words(*words), amperes, **where)
        if self.channel == "cdma":
            self.sent.append({"row": a, "command": b})
            chips = np.array(chips_of_message(a, b)) ^ (spoilt & (rng.random(64) < 0.05))
            error = offset_hz / self.hz + rng.uniform(-1e-4, 1e-4)
            where = {"clock_error": error, "start_chip": 64 * start, "phase": phase}
            return cdma_current(t, chips, amperes, **where)
        kind, code = rng.choice(list(CYCLES)), rng.choice(list(CYCLES["kpt5"]))
        self.sent.append({"code": code, "carrier": self.hz, "transmitter": kind})
        lengths = np.array(cycle_lengths(code, kind, stretch=rng.uniform(-0.04, 0.04)))
        lengths[0] += spoilt * rng.uniform(0.1, 0.3)
        return alsn_current(t, lengths, amperes, carrier_hz=hz, start=2 * start, phase=phase)

    def noise(self, low_db, high_db):
        db = self.rng.uniform(low_db, high_db)
        density = interference.noise_density(self.amperes, BAND_HZ[self.channel], db)
        return interference.white_noise(self.t, self.rng, density)

    def traction(self):
        make = interference.dc_traction if self.hz == 50 else interference.ac_traction
        return make(self.t, self.rng)

    def tone(self):
        hz = self.hz + self.rng.uniform(-6.5, 6.5)
        return interference.tone(self.t, hz, self.amperes * self.rng.uniform(0.3, 1.2))

    def after(self):
        return self.t > self.t[-1] * self.rng.uniform(0.3, 0.7)


def unheard(current, events=(), *, calibrated=True, **options):
    """The inspection of a current from which the receiver gave only these events."""
    inspector = Inspector(calibrated=calibrated, **options)
    inspector.feed(quantise(current), events)
    return inspector.finish(SourceFile("made up", SAMPLE_RATE, len(current), 1))


def two_codes(s):
    return s.code() + s.code(s.rng.uniform(0.4, 1))


def _in_step(s):
    """As from one cabinet: half of the message is the same, and the timing nearly so."""
    one = s.code()
    return one + s.code(s.rng.uniform(0.4, 1), like=s.drawn)


def _neighbour(s):
    s.amperes = s.rng.choice([0.15, s.amperes]) if s.channel != "alsn" else s.amperes
    return s.code() + s.code(0.05 / s.amperes)


def _fading(s):
    fade = np.sin(2 * np.pi * s.rng.uniform(0.05, 2) * s.t + s.rng.uniform(0, 7))
    return s.code() * (1 + s.rng.uniform(0.2, 1) * fade)


TWO = {
    "two codes": two_codes,
    "two codes in step": _in_step,
    "two codes, traction and noise": lambda s: two_codes(s) + s.traction() + s.noise(22, 30),
}
ONE = {
    "noise": lambda s: s.code() + s.noise(3, 20),
    "traction": lambda s: s.code() + s.traction(),
    "impulses": lambda s: s.code() + interference.impulses(s.t, s.rng, 20, per_second=3),
    "tone": lambda s: s.code() + s.tone(),
    "two tones, no code": lambda s: s.tone() + s.tone(),
    "block boundary": lambda s: np.where(s.after(), s.code(s.rng.uniform(0.4, 2)), s.code()),
    "0.05 A neighbour": _neighbour,
    "carrier error": lambda s: s.code(offset_hz=s.rng.choice([-1, 1]) * s.rng.uniform(1.3, 10)),
    "clock error": lambda s: s.code(pace=s.rng.uniform(0.92, 1.08)),
    "wrong word": lambda s: s.code(spoilt=True),
    "fading": _fading,
}
