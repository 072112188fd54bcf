"""Retarders, each with a local control that the supervisor does not see.

Those among the points bring every cut to the same mean speed, which keeps the intervals. The one
on a sorting track lets a cut go at the speed that should just carry it to the wagons ahead.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.quantities import GRAVITY
from cabsig.models.physics.yard.profile import PER_MILLE, level_at
from cabsig.models.physics.yard.rolling import NONE, Wagons, weigh
from cabsig.models.protocol.yard.interface import STEP_SECONDS

MOST_COUPLING_SPEED = 1.5

# The rest is our own choice.
RUNNING_SPEED = 5.6
AIMED_SPEED = 1.1
# A light wagon would climb out of the beams if they gripped harder; a heavy one uses all they have.
MOST_DECELERATION = 1.2
MOST_AXLE_NEWTONS = 22_000.0
# Deviations of the measurements, each drawn once for a cut.
RADAR_ERROR = 0.02  # m/s
GAUGE_ERROR = 0.01  # as a share of the free length
RESISTANCE_ERROR = 0.05 * PER_MILLE
# A cut is taken to run this much better than measured: to stop short harms nothing.
CAUTION = 0.05 * PER_MILLE
# A cut ahead that still rolls is counted on to get as far as the worst runner would.
WORST_LOSS = 5.0 * PER_MILLE


def draw_errors(wagons: Wagons, rng: np.random.Generator) -> None:
    wagons["radar_error"] = rng.normal(0, RADAR_ERROR, len(wagons))
    wagons["gauge_error"] = rng.normal(0, GAUGE_ERROR, len(wagons))
    wagons["resistance_error"] = rng.normal(0, RESISTANCE_ERROR, len(wagons))


@kernel
def braking_force(
    wagons: Wagons,
    leader: int,
    levels: NDArray[np.float64],
    places: NDArray[np.float64],
    free_m: float,
    speed_ahead: float,
) -> float:
    """What the retarders apply to a rake that has `free_m` of track up to the wagon ahead.

    Each spreads the surplus of energy over what is left of the rake's passage through it.
    """
    first = wagons[leader]
    inertia, friction, drag, last = weigh(wagons, leader)
    rear_m = wagons[last]["head_m"] - wagons[last]["length_m"] / 2
    force = 0.0
    for number in range(len(places)):
        start_m, end_m = places[number, 0], places[number, 1]
        if first["head_m"] <= start_m or rear_m - wagons[last]["length_m"] / 2 >= end_m:
            continue
        left_m = end_m - rear_m
        if number == len(places) - 1:
            speed, reach_m = AIMED_SPEED, free_m * (1 + first["gauge_error"])
            reach_m += max(speed_ahead**2 - AIMED_SPEED**2, 0.0) / (2 * GRAVITY * WORST_LOSS)
            left_m = min(left_m, reach_m / 2)
        else:
            speed, reach_m = RUNNING_SPEED, left_m + (places[number + 1, 0] - end_m) / 2
        reach_m = max(reach_m, 1.0)
        judged = friction + inertia * GRAVITY * (first["resistance_error"] - CAUTION)
        loss = judged - _work_of_gravity(wagons, leader, levels, reach_m) / reach_m
        # The square of the speed falls off exponentially with distance, towards -loss / drag.
        wanted = (speed**2 + loss / drag) * math.exp(2 * drag * reach_m / inertia) - loss / drag
        surplus = (first["speed"] + first["radar_error"]) ** 2 - max(wanted, AIMED_SPEED**2)
        if surplus > 0:
            needed = inertia * surplus / (2 * max(left_m, first["speed"] * STEP_SECONDS, 0.1))
            force += min(needed, _grip(wagons, leader, start_m, end_m))
    return force


@kernel
def _work_of_gravity(
    wagons: Wagons, leader: int, levels: NDArray[np.float64], distance_m: float
) -> float:
    joules = 0.0
    index = leader
    while index != NONE:
        wagon = wagons[index]
        middle_m = wagon["head_m"] - wagon["length_m"] / 2
        here = level_at(levels, wagon["track"], middle_m)
        there = level_at(levels, wagon["track"], middle_m + distance_m)
        joules += wagon["kg"] * GRAVITY * (here - there)
        index = wagon["behind"]
    return joules


@kernel
def _grip(wagons: Wagons, leader: int, start_m: float, end_m: float) -> float:
    newtons = 0.0
    index = leader
    while index != NONE:
        wagon = wagons[index]
        inside_m = min(wagon["head_m"], end_m) - max(wagon["head_m"] - wagon["length_m"], start_m)
        most = min(wagon["kg"] * MOST_DECELERATION, wagon["axles"] * MOST_AXLE_NEWTONS)
        newtons += most * max(inside_m, 0.0) / wagon["length_m"]
        index = wagon["behind"]
    return newtons
