"""A train at an even speed, and what its receiver makes of the ride."""

from itertools import pairwise

import numpy as np

from cabsig.models.events import EventFinder
from cabsig.models.interface import Design, Settings
from cabsig.models.physics.track.coil import Coil
from cabsig.models.physics.track.layout import Circuit, Track
from cabsig.models.physics.track.pickup import Pickup
from cabsig.models.twins.lane import LaneTwin

ALSEN = ("alsen", {"kk": 1, "sg": 3})
ALSN = ("alsn", {"code": "green", "carrier": 25, "transmitter": "kpt5"})
CDMA = ("cdma", {"row": 3, "command": 9})
PLAIN = Track((Circuit(0, 2000),))


def ride(line=PLAIN, sources=(), feeds=((),), *, start_m=0, kmh=0, seconds=2, coil=None, seed=1):
    """The samples, and the signal current after each step."""
    pickup = Pickup(line, sources, coil or Coil(), np.random.default_rng(seed))
    places = start_m + kmh / 3.6 * 0.128 * np.arange(int(np.ceil(seconds / 0.128)) + 1)
    steps = [(pickup.samples(a, b, feeds), pickup.signal_amperes) for a, b in pairwise(places)]
    samples, amperes = zip(*steps, strict=True)
    return np.concatenate(samples), np.array(amperes)


def decoded(samples, **settings):
    return EventFinder().feed(LaneTwin(Design(), Settings(**settings)).feed(samples))


def messages(samples, **settings):
    return [(e.channel, e.message) for e in decoded(samples, **settings) if e.message]


def rms(samples):
    return 0.004 * np.sqrt(np.mean(np.square(samples, dtype=float)))


def amperes_at(samples, hz):
    """The rms of one line of the spectrum."""
    window = np.hanning(len(samples))
    turning = np.exp(2j * np.pi * hz * np.arange(len(samples)) / 8000)
    return 0.004 * np.sqrt(2) * abs(np.sum(samples * window * turning)) / window.sum()
