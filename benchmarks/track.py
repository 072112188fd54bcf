"""The processor time that one step of the pickup takes, averaged over a 26 km trip."""

import time
from itertools import pairwise

import numpy as np

from cabsig.models.physics.track.coil import Coil
from cabsig.models.physics.track.layout import Circuit, Track, TractionCurrent
from cabsig.models.physics.track.pickup import Pickup
from cabsig.models.sampling import STEP_SECONDS

LINE = Track(tuple(Circuit(start, start + 2000) for start in range(0, 26000, 2000)))
ALSEN = ("alsen", {"kk": 1, "sg": 3})
ALSN = ("alsn", {"code": "green", "carrier": 25, "transmitter": "kpt5"})

for feed in ([ALSEN], [ALSEN, ALSN]):
    pickup = Pickup(LINE, [TractionCurrent()], Coil(), np.random.default_rng(1))
    feeds = [feed] * len(LINE.circuits)
    pickup.samples(0, 0, feeds)  # Compiles.
    places = np.arange(0, 26000, 120 / 3.6 * STEP_SECONDS).tolist()
    began = time.process_time()
    for start, end in pairwise(places):
        pickup.samples(start, end, feeds)
    microseconds = 1e6 * (time.process_time() - began) / len(places)
    print(f"{' and '.join(dict(feed))} under AC traction: {microseconds:.0f} µs a step")
