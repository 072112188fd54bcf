"""Twin of the carrier check.

A carrier 60 to 180 Hz off turns every chip over, which is the same row with the opposite command.
Doubling the phase takes the keying out, and leaves a line at twice the carrier. The check asks
for that line. A carrier just 120 Hz off has a weaker line there too, and is told by its skew.
"""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.cdma import CARRIER_HZ
from cabsig.models.twins.cdma.streams import LOOK_RATE, LOOKS_PER_CHIP, TURN

LEAK_SHIFT = 9  # The averages reach back two frames.
FRACTION_BITS = 10  # Of the reference, which is the phase that a sound carrier would have.
REFERENCE_STEP = round(CARRIER_HZ / LOOK_RATE * (TURN << FRACTION_BITS))


def _table(looks: int, wave: np.ufunc, once: int, twice: int, more: int = 0) -> NDArray[np.int64]:
    """For each advance of phase in so many looks: a wave of its error, and of twice its error."""
    error = 2 * np.pi * (np.arange(TURN) / TURN - looks * CARRIER_HZ / LOOK_RATE)
    return np.rint(once * wave(error) + twice * wave(2 * error) + more).astype(np.int64)


# Each average, as the tables that it sums. A table goes by the advance of phase over so many
# looks, or for 0 by the phase against the reference. `real` and `imaginary` are the line.
# `skew` is how much more the phase turns one way than the other; long rails and tones give a sound
# signal some. `floor` is the line that is asked for besides, which is less in noise.
# The weights were fitted, by logistic regression, to simulated signals: those that must be read
# against those that gave the opposite command.
AVERAGES = {
    "real": {0: _table(0, np.cos, 0, 62)},
    "imaginary": {0: _table(0, np.sin, 0, 62)},
    "skew": {
        1: _table(1, np.sin, 0, 30),
        3: _table(3, np.sin, 0, -29),
        4: _table(4, np.sin, 20, -4),
    },
    "floor": {2: _table(2, np.cos, 19, 12, more=-8), 4: _table(4, np.cos, 21, 10)},
}
# A message repeats, so at some errors one of its own lines falls there, with up to this size.
LEAST_LINE = 10


@kernel
def _check(
    state: Records,
    past: NDArray[np.int64],
    totals: NDArray[np.int64],
    tables: NDArray[np.int64],
    looks: Records,
) -> None:
    s = state[0]
    mask = tables.shape[2] - 1
    for look in looks:
        if look.fresh:
            a, b = abs(totals[0] >> LEAK_SHIFT), abs(totals[1] >> LEAK_SHIFT)
            line = max(a, b) + (3 * min(a, b) >> 3)
            asked = abs(totals[2] >> LEAK_SHIFT) + (totals[3] >> LEAK_SHIFT)
            s.loud = look.loud and line >= max(asked, LEAST_LINE)
            past[0] = s.reference >> FRACTION_BITS
            for kind in range(len(totals)):
                change = -(totals[kind] >> LEAK_SHIFT)
                for ago in range(len(past)):
                    change += tables[kind, ago, (look.phase - past[ago]) & mask]
                totals[kind] += change
            for ago in range(len(past) - 1, 0, -1):
                past[ago] = past[ago - 1] if ago > 1 else look.phase
            s.reference = (s.reference + REFERENCE_STEP) & ((mask + 1 << FRACTION_BITS) - 1)
        look.phase, look.loud = past[1], s.loud


class CarrierCheckTwin:
    """Passes the phases on, and clears `loud` while the line is less than skew and floor ask."""

    def __init__(self) -> None:
        self._state = new_state("loud", "reference")
        self._past = np.zeros(LOOKS_PER_CHIP + 1, np.int64)
        self._totals = np.zeros(len(AVERAGES), np.int64)
        self._tables = np.zeros((len(AVERAGES), len(self._past), TURN), np.int64)
        for rows, tables in zip(self._tables, AVERAGES.values(), strict=True):
            rows[list(tables)] = list(tables.values())

    def feed(self, phases: Records) -> Records:
        out = phases.copy()
        _check(self._state, self._past, self._totals, self._tables, out)
        return out
