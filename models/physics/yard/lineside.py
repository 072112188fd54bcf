"""Where wagons meet the lineside: blades, track circuits and wheel sensors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records
from cabsig.models.physics.yard.point_machine import lie
from cabsig.models.physics.yard.rolling import NONE, Wagons
from cabsig.models.physics.yard.truth import IncidentKind, Notes, note
from cabsig.models.physics.yard.wheel_sensor import Levels, add_axle
from cabsig.models.protocol.yard.interface import NODE_CIRCUITS, STEP_TICKS
from cabsig.models.railway.programme import OVERHANG_M
from cabsig.models.railway.yard_plan import BLADES_M, MOST_ROUTE_POINTS, SENSORS_M, Plan

WIRES = ("sound", "open", "short")
_SOUND, _SHORT = WIRES.index("sound"), WIRES.index("short")

_POINT = np.dtype([("toe_m", "f8"), ("first_right", "i8"), ("place", "i8"), ("moved", "i8")])
_SECTION = np.dtype(
    [
        ("start_m", "f8"),
        ("end_m", "f8"),
        ("node", "i8"),
        ("input", "i8"),
        ("wire", "i8"),
        ("shunted", "i8"),  # a bit for each tick of the step
    ]
)


class LinesidePlan(NamedTuple):
    """The plan as arrays. `forks` and `routes` list each track's points and sections, up to NONE.

    `shared_m` says how far the ways to two tracks are one, for a wagon's head.
    """

    points: Records
    sections: Records
    forks: NDArray[np.int64]
    routes: NDArray[np.int64]
    shared_m: NDArray[np.float64]


def tabulate_lineside(plan: Plan) -> LinesidePlan:
    points = np.zeros(len(plan.points), _POINT)
    shared_m = np.full((plan.tracks + 1, plan.tracks + 1), np.inf)
    for number, point in enumerate(plan.points):
        left = point.left_tracks
        right = range(left.stop, plan.sections[point.section].tracks.stop)
        points[number] = point.toe_m, right.start, 0, 0
        shared_m[np.ix_(left, right)] = shared_m[np.ix_(right, left)] = point.toe_m + OVERHANG_M
    sections = np.array(
        [(s.start_m, s.end_m, s.node, s.input, _SOUND, 0) for s in plan.sections], _SECTION
    )
    ways = [plan.route(track) for track in range(plan.tracks + 1)]
    routes = np.full((len(ways), max(map(len, ways)) + 1), NONE)
    forks = np.full((len(ways), MOST_ROUTE_POINTS + 1), NONE)
    for track, way in enumerate(ways):
        met = [plan.sections[n].point for n in way if plan.sections[n].point is not None]
        routes[track, : len(way)] = way
        forks[track, : len(met)] = met
    return LinesidePlan(points, sections, forks, routes, shared_m)


@kernel
def pass_lineside(
    wagons: Wagons,
    points: Records,
    sections: Records,
    forks: NDArray[np.int64],
    routes: NDArray[np.int64],
    machines: Records,
    lies: NDArray[np.uint8],
    signals: Levels,
    notes: Notes,
) -> None:
    """Takes the wagons, which have just moved, over blades, track circuits and wheel sensors."""
    _watch_blades(points, machines, lies)
    for index in range(len(wagons)):
        wagon = wagons[index]
        if wagon["head_m"] < 0 or wagon["parked"]:
            continue
        _steer(wagons, index, points, forks, machines, notes)
        _shunt(wagons, index, sections, routes)
        if wagon["was_m"] - wagon["length_m"] < SENSORS_M[-1]:
            for axle in range(wagon["axles"]):
                behind_m = wagon["axles_m"][axle]
                from_m, to_m = wagon["was_m"] - behind_m, wagon["head_m"] - behind_m
                add_axle(signals, from_m, to_m, wagon["wheels"][axle])


@kernel
def _watch_blades(points: Records, machines: Records, lies: NDArray[np.uint8]) -> None:
    for number in range(len(points)):
        point, machine = points[number], machines[number]
        point["moved"] = machine["place"] != point["place"]
        point["place"] = machine["place"]
        lies[number] = lie(machine)


@kernel
def _steer(
    wagons: Wagons,
    index: int,
    points: Records,
    forks: NDArray[np.int64],
    machines: Records,
    notes: Notes,
) -> None:
    """A wagon goes the way that its first axle finds, or the nearer one if the blades lie open."""
    wagon = wagons[index]
    number = forks[wagon["track"], wagon["points_met"]]
    if number != NONE and wagon["head_m"] - OVERHANG_M >= points[number]["toe_m"]:
        right = 2 * machines[number]["place"] > machines[number]["throw_ticks"]
        if right:
            wagon["track"] = points[number]["first_right"]
        wagon["points_met"] += 1
        ahead = wagon["ahead"]
        if ahead != NONE and right != (wagons[ahead]["track"] >= points[number]["first_right"]):
            wagons[ahead]["behind"] = NONE
            wagon["ahead"] = NONE
            note(notes, IncidentKind.SPLIT.value, index, number, 0.0)
    if wagon["points_met"] == 0:
        return
    # Between two coupled wagons there is less room than the blades take, so no gap is missed.
    number = forks[wagon["track"], wagon["points_met"] - 1]
    if wagon["was_m"] - wagon["length_m"] + OVERHANG_M <= points[number]["toe_m"] + BLADES_M:
        if points[number]["moved"]:
            note(notes, IncidentKind.MOVED_UNDER.value, index, number, 0.0)
        if not lie(machines[number]):
            note(notes, IncidentKind.OPEN_UNDER.value, index, number, 0.0)


@kernel
def _shunt(wagons: Wagons, index: int, sections: Records, routes: NDArray[np.int64]) -> None:
    """Marks the ticks at whose end a wagon has an axle in each section."""
    wagon = wagons[index]
    first_m = wagon["was_m"] - OVERHANG_M
    last_m = wagon["was_m"] - wagon["length_m"] + OVERHANG_M
    run_m = wagon["head_m"] - wagon["was_m"]
    for place in range(routes.shape[1]):
        number = routes[wagon["track"], place]
        if number == NONE or sections[number]["start_m"] > first_m + run_m:
            return
        section = sections[number]
        if last_m < section["end_m"]:
            for tick in range(STEP_TICKS):
                so_far_m = run_m * (tick + 1) / STEP_TICKS
                if section["start_m"] - first_m <= so_far_m < section["end_m"] - last_m:
                    section["shunted"] |= 1 << tick


@kernel
def set_relays(
    sections: Records,
    to_same: NDArray[np.uint32],
    to_opposite: NDArray[np.uint32],
    occupied: NDArray[np.uint8],
) -> None:
    """Turns the marks of `pass_lineside` into the field's masks, and wipes them.

    A spare input is strapped to read as occupied, because an open one would be a fault.
    """
    for tick in range(STEP_TICKS):
        for node in range(to_same.shape[1]):
            to_same[tick, node] = (1 << NODE_CIRCUITS) - 1
            to_opposite[tick, node] = 0
    for number in range(len(sections)):
        section = sections[number]
        same, opposite = section["shunted"], ~section["shunted"]
        occupied[number] = same >> (STEP_TICKS - 1)
        section["shunted"] = 0
        if section["wire"] != _SOUND:
            same = opposite = -1 if section["wire"] == _SHORT else 0
        node, place = section["node"], section["input"]
        for tick in range(STEP_TICKS):
            to_same[tick, node] ^= (~same >> tick & 1) << place
            to_opposite[tick, node] |= (opposite >> tick & 1) << place
