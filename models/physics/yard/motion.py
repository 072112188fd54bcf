"""One step of every wagon: pushed, uncoupled, rolling, braked, coupling and at last parked."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records
from cabsig.models.physics.yard.retarders import braking_force
from cabsig.models.physics.yard.rolling import (
    NONE,
    Wagons,
    couple,
    downhill_force,
    move,
    run_for_a_step,
    tail_of,
    weigh,
)
from cabsig.models.physics.yard.truth import PASSED, IncidentKind, Notes, note
from cabsig.models.protocol.yard.interface import STEP_SECONDS
from cabsig.models.railway.programme import OVERHANG_M
from cabsig.models.railway.yard_plan import SENSORS_M, TOP_SPEED

# Our own choices.
ENGINE_ACCELERATION, ENGINE_DECELERATION = 0.2, 0.4
UNCOUPLING_M = 4.0  # where a cut's head is when the pin behind it is pulled
HAULING_SPEED = 1.3  # above the usual push, or a run of cuts to one track would back up
SHUNTING_SPEED = 1.0
RESCUE_SECONDS = 60.0

HUMP = np.dtype(
    [
        ("push_speed", "f8"),
        ("speed", "f8"),
        ("front_m", "f8"),  # of what is still coupled to the engine
        ("uncoupled", "i8"),  # wagons
        ("unsettled", "i8"),  # rakes that will move again
        ("retarding", "i8"),
        ("bowl_m", "f8"),
        ("clear_m", "f8"),
        ("track_end_m", "f8"),
    ]
)


@kernel
def push_train(wagons: Wagons, humps: Records, push: bool) -> None:
    """The engine goes as far as the crest. A cut is uncoupled only under way."""
    hump = humps[0]
    cuts_left = hump["uncoupled"] < len(wagons)
    pushing = push and (cuts_left or hump["front_m"] < 0)
    change = (hump["push_speed"] * pushing - hump["speed"]) / STEP_SECONDS
    change = min(max(change, -ENGINE_DECELERATION), ENGINE_ACCELERATION)
    distance_m, hump["speed"] = run_for_a_step(hump["speed"], change)
    if push and cuts_left and hump["front_m"] >= UNCOUPLING_M:
        last = weigh(wagons, hump["uncoupled"])[3]
        hump["uncoupled"] = last + 1
        hump["front_m"] = tail_of(wagons, last)
    hump["front_m"] += distance_m
    for index in range(len(wagons)):
        wagon = wagons[index]
        wagon["was_m"] = wagon["head_m"]
        if index >= hump["uncoupled"]:
            wagon["head_m"] += distance_m
            wagon["speed"] = hump["speed"]


@kernel
def roll_rakes(
    wagons: Wagons,
    humps: Records,
    levels: NDArray[np.float64],
    places: NDArray[np.float64],
    shared_m: NDArray[np.float64],
    stops_m: NDArray[np.float64],
    notes: Notes,
) -> None:
    """Moves every uncoupled rake. `stops_m` is where the parked wagons of each track end."""
    hump = humps[0]
    hump["unsettled"] = hump["uncoupled"] < len(wagons)
    for leader in range(hump["uncoupled"]):
        first = wagons[leader]
        if first["ahead"] != NONE or first["parked"]:
            continue
        inertia, friction, drag, last = weigh(wagons, leader)
        tail_m = tail_of(wagons, last)
        if first["speed"] == 0 and tail_m >= hump["clear_m"]:
            continue
        hump["unsettled"] += 1

        struck = _wagon_ahead(wagons, leader, shared_m)
        limit_m = stops_m[first["track"]] if struck == NONE else tail_of(wagons, struck)
        free_m = max(limit_m - first["head_m"], 0.0)
        force = downhill_force(wagons, leader, levels) - friction - drag * first["speed"] ** 2
        if hump["retarding"]:
            speed_ahead = 0.0 if struck == NONE else wagons[struck]["speed"]
            force -= braking_force(wagons, leader, levels, places, free_m, speed_ahead)
        distance_m, speed = run_for_a_step(first["speed"], force / inertia)

        helped = _help(wagons, leader, tail_m, humps, notes)
        if speed < helped or (speed == 0 and first["head_m"] > hump["bowl_m"]):
            _spend(wagons, leader)
            distance_m, speed = max(distance_m, helped * STEP_SECONDS), helped
        if last == hump["uncoupled"] - 1 and tail_m + distance_m < hump["front_m"]:
            distance_m, speed = hump["front_m"] - tail_m, max(speed, hump["speed"])
        move(wagons, leader, min(distance_m, free_m), speed)

        for number in range(len(places)):
            if speed > TOP_SPEED and first["was_m"] < places[number, 0] <= first["head_m"]:
                note(notes, IncidentKind.FAST_ENTRY.value, leader, NONE, speed)
        if tail_m + OVERHANG_M < SENSORS_M[1] <= tail_of(wagons, last) + OVERHANG_M:
            note(notes, PASSED, last, NONE, 0.0)
        if distance_m > free_m:
            _strike(wagons, leader, struck, humps, notes)
            if struck == NONE:
                _park(wagons, leader, last, humps, stops_m, notes)


@kernel
def _wagon_ahead(wagons: Wagons, leader: int, shared_m: NDArray[np.float64]) -> int:
    track = wagons[leader]["track"]
    for index in range(leader - 1, -1, -1):
        other = wagons[index]
        ends_a_rake = other["behind"] == NONE and not other["parked"]
        if ends_a_rake and tail_of(wagons, index) < shared_m[track, other["track"]]:
            return index
    return NONE


@kernel
def _help(wagons: Wagons, leader: int, tail_m: float, humps: Records, notes: Notes) -> float:
    """The speed below which a track's haulage, or an engine, does not let a rake fall."""
    hump, first = humps[0], wagons[leader]
    if first["head_m"] > hump["bowl_m"]:
        return HAULING_SPEED if tail_m < hump["clear_m"] else 0.0
    if first["speed"] == 0 and tail_m > max(hump["front_m"], 0.0) - 1e-6:
        first["stood_seconds"] += STEP_SECONDS
        if first["stood_seconds"] >= RESCUE_SECONDS and not first["shunted"]:
            first["shunted"] = True
            note(notes, IncidentKind.STALLED.value, leader, NONE, 0.0)
    return SHUNTING_SPEED if first["shunted"] else 0.0


@kernel
def _spend(wagons: Wagons, leader: int) -> None:
    index = leader
    while index != NONE:
        wagons[index]["spent"] = True
        index = wagons[index]["behind"]


@kernel
def _strike(wagons: Wagons, leader: int, struck: int, humps: Records, notes: Notes) -> None:
    """A rake meets the wagon `struck`, or else the parked wagons of its track."""
    hump, first = humps[0], wagons[leader]
    closing = max(first["speed"] - (0.0 if struck == NONE else wagons[struck]["speed"]), 0.0)
    in_track = first["head_m"] > hump["bowl_m"]
    index = leader
    while index != NONE:
        wagon = wagons[index]
        # Once a wagon has stood or been hauled, only a blow from behind can make it hit hard.
        if in_track and (not wagon["spent"] or closing > HAULING_SPEED):
            wagon["coupling_speed"] = max(wagon["coupling_speed"], closing)
        index = wagon["behind"]
    if struck != NONE:
        if not in_track:
            note(notes, IncidentKind.CAUGHT_UP.value, leader, NONE, closing)
        couple(wagons, struck, leader)


@kernel
def _park(
    wagons: Wagons,
    leader: int,
    last: int,
    humps: Records,
    stops_m: NDArray[np.float64],
    notes: Notes,
) -> None:
    """Stops a rake at the end of its track, or makes room if it does not fit there."""
    hump, first = humps[0], wagons[leader]
    track = first["track"]
    move(wagons, leader, 0.0, 0.0)
    if tail_of(wagons, last) >= hump["clear_m"]:
        stops_m[track] = tail_of(wagons, last)
        index = leader
        while index != NONE:
            wagons[index]["parked"] = True
            index = wagons[index]["behind"]
        return
    note(notes, IncidentKind.TRACK_FULL.value, leader, NONE, float(track))
    if stops_m[track] == hump["track_end_m"]:
        # The rake fills the track by itself, and is drawn off a wagon at a time.
        first["parked"] = True
        wagons[first["behind"]]["ahead"] = NONE
        first["behind"] = NONE
    stops_m[track] = hump["track_end_m"]
