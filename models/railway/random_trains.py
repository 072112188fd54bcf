"""Seeded trains to sort. The mix of cuts, wagons and loads is our own choice."""

import random
from itertools import count

from cabsig.models.errors import CabsigError
from cabsig.models.railway.programme import RUNNERS, Programme, Task, Wagon

TRAIN_WAGONS = 60
_CUT_SHARES = {1: 50, 2: 25, 3: 12, 4: 7, 5: 4, 6: 2}
_AXLE_SHARES = {4: 85, 6: 5, 8: 10}
_RUNNER_SHARES = (25, 50, 25)
_EMPTY_SHARE = 0.3
_EMPTY_AXLE_TONNES = (5.5, 6.5)
_LOADED_AXLE_TONNES = (12.0, 22.0)
_FIRST_NUMBER = 50_000_001


def random_trains(
    wagons: int, *, tracks: int, seed: int, train_wagons: int = TRAIN_WAGONS
) -> tuple[Programme, ...]:
    """So many wagons in all; the last train may be short. Neighbouring cuts differ in track."""
    if min(wagons, train_wagons) < 1 or tracks < 2:
        raise CabsigError("random trains need at least one wagon and two tracks")
    chance, numbers = random.Random(seed), count(_FIRST_NUMBER)
    trains = []
    for made in range(0, wagons, train_wagons):
        left, track = min(train_wagons, wagons - made), None
        tasks = []
        while left:
            size = min(left, _draw(chance, _CUT_SHARES))
            track = chance.choice([other for other in range(1, tracks + 1) if other != track])
            cut = tuple(_wagon(chance, next(numbers)) for _ in range(size))
            tasks.append(Task(track=track, wagons=cut))
            left -= size
        trains.append(tuple(tasks))
    return tuple(trains)


def _draw(chance: random.Random, shares: dict[int, int]) -> int:
    return chance.choices(list(shares), list(shares.values()))[0]


def _wagon(chance: random.Random, number: int) -> Wagon:
    axles = _draw(chance, _AXLE_SHARES)
    load = _EMPTY_AXLE_TONNES if chance.random() < _EMPTY_SHARE else _LOADED_AXLE_TONNES
    return Wagon(
        name=str(number),
        axles=axles,
        tonnes=round(axles * chance.uniform(*load), 1),
        runner=chance.choices(RUNNERS, _RUNNER_SHARES)[0],
    )
