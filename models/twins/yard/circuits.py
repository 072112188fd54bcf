"""Twin of the track-circuit controller. One state stands for both lanes.

It works on all inputs at once, as masks, and counts only for those that are changing.
"""

from typing import Any

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records
from cabsig.models.protocol.yard.interface import CIRCUITS, NODE_CIRCUITS, TICK_SECONDS
from cabsig.models.twins.vital.dynamic import FAULT_TICKS

# A shunt lost for less than this does not free a section. Our own choice.
FREE_SECONDS = 0.5
FREE_TICKS = round(FREE_SECONDS / TICK_SECONDS)

# The bits of the controller's `test`. OPPOSITE is high for the first tick.
OPPOSITE, SAME = 0b01, 0b10

EVERY_INPUT = (1 << NODE_CIRCUITS) - 1
_SOUND_AT = CIRCUITS.offset("sound")
_MASKS = ("as_free", "as_occupied", "unsound", "free", "fault")
_STATE = np.dtype(
    [(name, np.int64) for name in ("test", *_MASKS)]
    + [(name, np.int64, NODE_CIRCUITS) for name in ("free_ticks", "unsound_ticks")]
)


def new_circuits(count: int) -> Records:
    circuits = np.zeros(count, _STATE)
    circuits["test"] = OPPOSITE
    return circuits


@kernel
def returned_levels(test: int, to_same: int, to_opposite: int) -> int:
    """What the inputs read under `test`, when they are joined as in `LinesideInputs`."""
    return to_same if test == SAME else to_opposite


@kernel
def tick_circuits(circuits: Any, to_same: int, to_opposite: int) -> int:
    """Runs one of `new_circuits` for a tick, and gives its `CIRCUITS` word."""
    levels = returned_levels(circuits["test"], to_same, to_opposite) & EVERY_INPUT
    as_free = levels if circuits["test"] == OPPOSITE else levels ^ EVERY_INPUT
    as_occupied = as_free ^ EVERY_INPUT
    unsound = EVERY_INPUT ^ (as_free & circuits["as_free"] | as_occupied & circuits["as_occupied"])

    free, fault = circuits["free"] & as_free, circuits["fault"] & unsound
    if as_free != free:
        free |= _count(circuits["free_ticks"], as_free ^ free, circuits["as_free"], FREE_TICKS)
    if unsound != fault:
        fault |= _count(
            circuits["unsound_ticks"], unsound ^ fault, circuits["unsound"], FAULT_TICKS
        )

    circuits["test"] ^= OPPOSITE | SAME
    circuits["as_free"], circuits["as_occupied"] = as_free, as_occupied
    circuits["unsound"], circuits["free"], circuits["fault"] = unsound, free, fault
    return int(free | (fault ^ EVERY_INPUT) << _SOUND_AT)


@kernel
def _count(ticks: Any, running: int, ran_before: int, limit: int) -> int:
    """Lengthens the runs of the `running` inputs, and gives those that reach `limit`."""
    reached = 0
    for n in range(NODE_CIRCUITS):
        if running >> n & 1:
            ticks[n] = ticks[n] + 1 if ran_before >> n & 1 else 1
            reached |= (ticks[n] == limit) << n
    return reached
