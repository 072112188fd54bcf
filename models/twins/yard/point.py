"""Twin of the point controller. One state stands for both lanes, which sound ones never leave."""

from typing import Any

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, POINT, RIGHT, TICK_SECONDS

THROW_LIMIT_TICKS = round(1.5 / TICK_SECONDS)
# Between two runs of the motor, so that one contactor has dropped before the other picks up.
REST_TICKS = 10
# An overcurrent counts once it has lasted this long, which is twice the inrush.
OVERCURRENT_TICKS = 20

IDLE, THROWING, HALTED, RETURNING = range(4)
BOTH = LEFT | RIGHT

SOUND_AT, POSITION_AT, DRIVE_AT, RETURNED_AT, TRIPPED_AT = map(POINT.offset, POINT.fields)


def new_points(count: int) -> Records:
    return new_state("phase", "ticks", "heavy", "target", "returned", "tripped").repeat(count)


@kernel
def tick_point(point: Any, command: int, free: int, machine: int) -> int:
    """Runs one of `new_points` for a tick, and gives its `POINT` word.

    `machine` is an entry of `LinesideInputs.machines`.
    """
    detected = machine & BOTH
    point["ticks"] = min(point["ticks"] + 1, THROW_LIMIT_TICKS)
    point["heavy"] = min(point["heavy"] + 1, OVERCURRENT_TICKS) if machine & OVERCURRENT else 0
    phase = _next_phase(point, command, free, detected)
    if phase != point["phase"]:
        point["phase"], point["ticks"], point["heavy"] = phase, 0, 0

    sound = detected != BOTH and point["heavy"] != OVERCURRENT_TICKS
    word = sound << SOUND_AT | point["returned"] << RETURNED_AT | point["tripped"] << TRIPPED_AT
    if phase == IDLE and sound:
        word |= detected << POSITION_AT
    elif phase == THROWING:
        word |= point["target"] << DRIVE_AT
    elif phase == RETURNING:
        word |= (point["target"] ^ BOTH) << DRIVE_AT
    return int(word)


@kernel
def _next_phase(point: Any, command: int, free: int, detected: int) -> int:
    phase: int = point["phase"]
    target, origin = point["target"], point["target"] ^ BOTH
    overloaded = point["heavy"] == OVERCURRENT_TICKS
    given_up = overloaded or point["ticks"] == THROW_LIMIT_TICKS
    rested = point["ticks"] >= REST_TICKS
    lies = detected in (LEFT, RIGHT)
    may_start = free != 0 and rested and not overloaded

    if phase == IDLE:
        if point["returned"]:
            if lies and command != target:
                point["returned"] = point["tripped"] = 0
        elif may_start and lies and command == detected ^ BOTH:
            point["target"] = command
            return THROWING
    elif phase == THROWING:
        if detected == target:
            return IDLE
        if given_up:
            point["returned"], point["tripped"] = 1, overloaded
            return HALTED
    elif phase == HALTED:
        if rested and lies:
            return IDLE
        if may_start:
            return RETURNING
    elif detected == origin:
        return IDLE
    elif given_up:
        point["tripped"] = 1
        return IDLE
    return phase
