"""A point machine: its blades, its detection contacts and its motor's current, tick by tick.

The times other than that of a throw are our own choice, and describe no real machine.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, RIGHT, TICK_SECONDS, Drives

THROW_SECONDS = (0.5, 0.6)
INRUSH_TICKS = 10
# An obstruction stops the blades this far from the end at which they last lay.
JAM_PERCENT = 70

# A machine's `fault`. JAMMED: an obstruction, on which the clutch slips. STALLED: one on which it
# does not, so that the motor draws too much. SEIZED: the motor draws too much and does not turn.
SOUND, JAMMED, STALLED, SEIZED = range(4)


def new_machines(count: int, rng: np.random.Generator) -> Records:
    """Sound machines that lie LEFT. `place` counts from 0 there to `throw_ticks` at RIGHT."""
    machines = new_state("fault", "throw_ticks", "place", "last_end", "motor", "inrush")
    machines = machines.repeat(count)
    shortest, longest = (round(seconds / TICK_SECONDS) for seconds in THROW_SECONDS)
    machines["throw_ticks"] = rng.integers(shortest, longest, count, endpoint=True)
    machines["last_end"] = LEFT
    return machines


@kernel
def lie(machine: Any) -> int:
    """Where the blades truly are: LEFT, RIGHT, or zero in between."""
    if machine["place"] == 0:
        return LEFT
    return RIGHT if machine["place"] == machine["throw_ticks"] else 0


@kernel
def tick_machine(machine: Any, drive: int) -> int:
    """Runs a machine for a tick. Gives its entry of `LinesideInputs.machines`."""
    # The machine's own contacts cut the motor at the end of its travel.
    if (drive != LEFT and drive != RIGHT) or drive == lie(machine):
        machine["motor"] = 0
        return lie(machine)
    if drive != machine["motor"]:
        machine["motor"], machine["inrush"] = drive, INRUSH_TICKS
    heavy = machine["inrush"] > 0
    machine["inrush"] -= heavy

    fault, travel = machine["fault"], machine["throw_ticks"]
    gone = machine["place"] if drive == RIGHT else travel - machine["place"]
    at_obstruction = drive != machine["last_end"] and gone >= travel * JAM_PERCENT // 100
    if fault == SEIZED or (fault != SOUND and at_obstruction):
        heavy |= fault != JAMMED
    else:
        machine["place"] += 1 if drive == RIGHT else -1
        if lie(machine):
            machine["last_end"] = drive
    return lie(machine) | OVERCURRENT * heavy


@kernel
def step_machines(machines: Records, drives: Drives, contacts: NDArray[np.uint8]) -> None:
    """Runs every machine through the ticks of `drives`, and fills `LinesideInputs.machines`."""
    for point in range(len(machines)):
        machine = machines[point]
        for tick in range(len(drives)):
            contacts[tick, point] = tick_machine(machine, drives[tick, point])
