"""A journey over ALSN track, and what each stage of the channel sees of it."""

from functools import cache

import numpy as np

from cabsig.cocotb_tests.alsn.signals import (
    GREEN,
    KPT5,
    KPT7,
    PUBLISHED,
    RED_YELLOW,
    keyed,
    slow_samples,
)
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.physics.interference import ac_traction, impulses
from cabsig.models.sampling import time_axis
from cabsig.models.twins.alsn.channel import alsn_twin

CARRIER = "25"
TUNED = {"carrier": ALSN_CARRIERS.index(CARRIER)}
STRONG, WEAK = (GREEN, KPT5), (RED_YELLOW, KPT7)


@cache
def journey():
    """Under traction and impulses: a strong code, a weak one past a joint, then loud noise."""
    rng, t = numpy_rng(1), time_axis(16)
    strong = keyed(t, rng, PUBLISHED[STRONG], CARRIER, 25)
    weak = keyed(t, rng, PUBLISHED[WEAK], CARRIER, 1.4)
    current = np.select([t < 4.5, t < 11], [strong, weak], rng.normal(0, 20, len(t)))
    return slow_samples(current + ac_traction(t, rng) + impulses(t, rng, 5))


def input_of(stream):
    """What the stage that gives this stream is given on the journey."""
    twin = alsn_twin(CARRIER)
    twin.feed(journey())
    return [journey(), *twin.streams.values()][list(twin.streams).index(stream)]
