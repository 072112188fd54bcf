"""What the yard's controllers take and give, and how they count time.

A node counts time in samples of the wheel sensors. Ten make a tick, at which it reads its inputs
and sets its outputs. Ten ticks make a step, at which the supervisor and the world meet it.
In every word that a lane gives, zero is the restrictive value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.layout import Layout

SENSOR_RATE = 1000
SENSOR_BITS = 12  # signed
TICK_SAMPLES = 10
STEP_TICKS = 10
STEP_SAMPLES = STEP_TICKS * TICK_SAMPLES
TICK_SECONDS = TICK_SAMPLES / SENSOR_RATE
STEP_SECONDS = STEP_SAMPLES / SENSOR_RATE

# A node's input n is the section of its point n, so that no bus lies between the two.
NODE_CIRCUITS = 29
NODE_POINTS = 6
BUSES = ("A", "B")
EVERY_BUS = (1 << len(BUSES)) - 1  # as a mask

# The two ways that a point lies. As a command or a drive, zero is none; as a position, unknown.
LEFT, RIGHT = 1, 2
# In `LinesideInputs.machines`, beside LEFT and RIGHT for the detection contacts.
OVERCURRENT = 4

# The cut at the crest, or with `ended` the last one, until the next begins. `axles` is zero
# before the first. With `implausible`, `wagons` is not to be believed.
CUT = Layout(sound=1, ended=1, implausible=1, wagons=6, axles=9)

# A bit for each input. One that is not `sound` has a fault, and is never `free`.
CIRCUITS = Layout(free=NODE_CIRCUITS, sound=NODE_CIRCUITS)

POINT_INPUTS = Layout(command=2, free=1, detected=2, overcurrent=1)
# `returned` and `tripped` tell of a throw that was reversed, and of a motor cut off.
POINT = Layout(sound=1, position=2, drive=2, returned=1, tripped=1)


@dataclass(frozen=True)
class LinesideInputs:
    """What the lineside shows the nodes during one step. The arrays are filled again each step.

    A track relay joins its input to the test signal of the same phase when the section is
    occupied, and to the opposite one when it is free. An open wire joins it to neither; a short
    joins it to both, which reads as always high. Each mask has a bit for each of a node's inputs.
    """

    sensors: NDArray[np.int16]  # sample, then first or second sensor
    to_same: NDArray[np.uint32]  # tick, node
    to_opposite: NDArray[np.uint32]
    machines: NDArray[np.uint8]  # tick, point

    @classmethod
    def for_nodes(cls, nodes: int) -> "LinesideInputs":
        return cls(
            np.zeros((STEP_SAMPLES, 2), np.int16),
            np.zeros((STEP_TICKS, nodes), np.uint32),
            np.zeros((STEP_TICKS, nodes), np.uint32),
            np.zeros((STEP_TICKS, nodes * NODE_POINTS), np.uint8),
        )


# By tick and point: LEFT, RIGHT or zero. The machines get them a step later, as from contactors.
Drives = NDArray[np.uint8]
