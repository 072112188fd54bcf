"""Wagons as rigid bodies: the forces on a cut, its motion, and its coupling to another.

A train is an array of `WAGON`, foremost first. Wagons that are coupled make a rake, which is
named by its leading wagon. No wagon overtakes, so whatever is ahead of one has a lower index.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.quantities import GRAVITY
from cabsig.models.physics.yard.profile import PER_MILLE, level_at
from cabsig.models.physics.yard.wheel_sensor import WHEEL_LEVELS
from cabsig.models.protocol.yard.interface import STEP_SECONDS
from cabsig.models.railway.programme import AXLE_SPACINGS_M, OVERHANG_M, RUNNERS, Wagon

# Our own figures. Rolling resistance has a mean and a deviation, and is cut off at two of them.
RESISTANCES = dict(zip(RUNNERS, ((1.0, 0.15), (1.8, 0.3), (3.5, 0.4)), strict=True))
DRAGGING_PER_MILLE = 12.0  # brakes that rub: enough to stall a wagon among the points
WHEELSET_KG = 420.0  # what an axle's spin adds to the mass to be accelerated
# Newtons for each (m/s)², in still air. A wagon behind another is sheltered.
LEADING_DRAG, SHELTERED_DRAG = 7.0, 1.5

NONE = -1
MOST_AXLES = max(AXLE_SPACINGS_M)

WAGON = np.dtype(
    [
        ("head_m", "f8"),
        ("was_m", "f8"),  # the head, a step ago
        ("speed", "f8"),
        ("length_m", "f8"),
        ("kg", "f8"),
        ("resistance", "f8"),  # as a share of its weight
        ("axles", "i8"),
        ("axles_m", "f8", MOST_AXLES),  # behind the head
        ("wheels", "f8", MOST_AXLES),  # how strongly each shows at a sensor
        ("cut", "i8"),
        ("ahead", "i8"),  # the wagons coupled to it
        ("behind", "i8"),
        ("track", "i8"),  # the lowest that it can still reach
        ("points_met", "i8"),
        ("coupling_speed", "f8"),  # negative until it meets something in its track
        ("stood_seconds", "f8"),
        # How the retarders misjudge the rake that this wagon leads.
        ("radar_error", "f8"),
        ("gauge_error", "f8"),
        ("resistance_error", "f8"),
        ("spent", "?"),  # it has stood or been hauled, so it no longer runs on its own momentum
        ("shunted", "?"),  # an engine has come for it
        ("parked", "?"),  # it stands closed up at the end of its track, or has been drawn off
    ],
    align=True,
)
Wagons = NDArray[np.void]


def make_up(
    cuts: Sequence[Sequence[Wagon]],
    dragging: Mapping[int, float],
    rng: np.random.Generator,
    *,
    head_m: float,
    first_cut: int,
) -> Wagons:
    """A standing train, coupled only within its cuts."""
    train = np.zeros(sum(map(len, cuts)), WAGON)
    train["wheels"] = rng.uniform(*WHEEL_LEVELS, train["wheels"].shape)
    train["track"] = 1
    train["coupling_speed"] = NONE
    index = 0
    for number, cut in enumerate(cuts, first_cut):
        for place, wagon in enumerate(cut):
            mean, deviation = RESISTANCES[wagon.runner]
            resistance = mean + deviation * np.clip(rng.standard_normal(), -2, 2)
            row = train[index]
            row["head_m"] = row["was_m"] = head_m
            row["length_m"] = wagon.length_m
            row["kg"] = 1000 * wagon.tonnes
            row["resistance"] = (resistance + dragging.get(index, 0)) * PER_MILLE
            row["axles"] = wagon.axles
            row["axles_m"][: wagon.axles] = np.cumsum([OVERHANG_M, *AXLE_SPACINGS_M[wagon.axles]])
            row["cut"] = number
            row["ahead"] = index - 1 if place else NONE
            row["behind"] = index + 1 if place < len(cut) - 1 else NONE
            head_m -= wagon.length_m
            index += 1
    return train


@kernel
def weigh(wagons: Wagons, leader: int) -> tuple[float, float, float, int]:
    """A rake's inertia in kg, its rolling resistance in N, its air drag, and its last wagon."""
    inertia, friction, drag = 0.0, 0.0, LEADING_DRAG - SHELTERED_DRAG
    last = index = leader
    while index != NONE:
        wagon = wagons[index]
        inertia += wagon["kg"] + WHEELSET_KG * wagon["axles"]
        friction += wagon["kg"] * GRAVITY * wagon["resistance"]
        drag += SHELTERED_DRAG
        last, index = index, wagon["behind"]
    return inertia, friction, drag, last


@kernel
def downhill_force(wagons: Wagons, leader: int, levels: NDArray[np.float64]) -> float:
    """Each wagon's weight is spread over its length, and is taken half a step ahead."""
    force = 0.0
    index = leader
    while index != NONE:
        wagon = wagons[index]
        head_m = wagon["head_m"] + wagon["speed"] * STEP_SECONDS / 2
        tail = level_at(levels, wagon["track"], head_m - wagon["length_m"])
        head = level_at(levels, wagon["track"], head_m)
        force += wagon["kg"] * GRAVITY * (tail - head) / wagon["length_m"]
        index = wagon["behind"]
    return force


@kernel
def run_for_a_step(speed: float, acceleration: float) -> tuple[float, float]:
    """The distance run and the new speed. A rake that stops does not roll back."""
    new_speed = speed + acceleration * STEP_SECONDS
    if new_speed >= 0:
        return (speed + new_speed) * STEP_SECONDS / 2, new_speed
    return speed * speed / (-2 * acceleration), 0.0


@kernel
def move(wagons: Wagons, leader: int, distance_m: float, speed: float) -> None:
    index = leader
    while index != NONE:
        wagon = wagons[index]
        wagon["head_m"] += distance_m
        wagon["speed"] = speed
        index = wagon["behind"]


@kernel
def tail_of(wagons: Wagons, index: int) -> float:
    tail_m: float = wagons[index]["head_m"] - wagons[index]["length_m"]
    return tail_m


@kernel
def couple(wagons: Wagons, struck: int, leader: int) -> None:
    """Joins a rake to the last wagon of another. They go on together, with their momentum."""
    front = struck
    while wagons[front]["ahead"] != NONE:
        front = wagons[front]["ahead"]
    ahead, behind = weigh(wagons, front)[0], weigh(wagons, leader)[0]
    momentum = ahead * wagons[front]["speed"] + behind * wagons[leader]["speed"]
    wagons[struck]["behind"] = leader
    wagons[leader]["ahead"] = struck
    move(wagons, front, 0.0, momentum / (ahead + behind))
