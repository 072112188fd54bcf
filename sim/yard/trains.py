"""A scenario's trains: as the programme lists them, and as they will truly be uncoupled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, count, pairwise

from cabsig.models.errors import CabsigError
from cabsig.models.physics.yard.rolling import DRAGGING_PER_MILLE
from cabsig.models.railway.programme import Programme, Task, Wagon
from cabsig.models.railway.random_trains import random_trains
from cabsig.sim.formats.programme.reader import read_programme
from cabsig.sim.scenario.yard import CUT_FAULTS, MOST_TRAIN_WAGONS, CutEntry, Yard, YardFault

_AXLE_TONNES = Wagon.tonnes / Wagon.axles


@dataclass(frozen=True, kw_only=True)
class HumpedTrain:
    """A train to sort. `dragging` adds resistance, per mille, by wagon; `faults` are in words."""

    programme: Programme
    cuts: tuple[tuple[Wagon, ...], ...]
    dragging: Mapping[int, float]
    faults: tuple[str, ...]


def trains_of(yard: Yard, seed: int) -> list[HumpedTrain]:
    programmes = _programmes(yard, seed)
    faults: list[dict[str, YardFault]] = [{} for _ in programmes]
    for number, fault in enumerate(yard.fault, 1):
        if fault.kind in CUT_FAULTS:
            if fault.train > len(programmes):
                raise yard.error(f"fault[{number}].train", f"the last is {len(programmes)}")
            faults[fault.train - 1][f"fault[{number}]"] = fault
    names = {wagon.name for tasks in programmes for task in tasks for wagon in task.wagons}
    for number, expect in enumerate(yard.expect, 1):
        if expect.wagon is not None and expect.wagon not in names:
            raise yard.error(f"expect[{number}].wagon", f"no wagon is named {expect.wagon!r}")
    return [_train(yard, *each) for each in zip(programmes, faults, strict=True)]


def _programmes(yard: Yard, seed: int) -> Sequence[Programme]:
    tracks = yard.yard.tracks
    if yard.programme:
        programmes = read_programme(yard.programme, tracks)
    elif yard.cut:
        programmes = (_listed(yard.cut),)
    elif yard.random:
        return random_trains(tracks=tracks, seed=seed, **dict(yard.random))
    else:
        raise yard.error("programme", "is missing; name a CSV file, or give [[cut]] or [random]")
    for number, tasks in enumerate(programmes, 1):
        if (wagons := sum(len(task.wagons) for task in tasks)) > MOST_TRAIN_WAGONS:
            cause = f"train {number} has {wagons} wagons; the most is {MOST_TRAIN_WAGONS}"
            if yard.programme:
                raise CabsigError(f"{yard.programme}: {cause}; divide them by a column 'train'")
            raise yard.error("cut", cause)
    return programmes


def _listed(cuts: Sequence[CutEntry]) -> Programme:
    """Each wagon is named by its place in the train."""
    names = map(str, count(1))
    return tuple(
        Task(
            track=cut.track,
            wagons=tuple(
                Wagon(name=next(names), axles=axles, tonnes=axles * _AXLE_TONNES, runner=cut.runner)
                for axles in cut.axles_by_wagon
            ),
        )
        for cut in cuts
    )


def _train(yard: Yard, programme: Programme, faults: Mapping[str, YardFault]) -> HumpedTrain:
    """After a wrong uncoupling the next is made where the programme has one."""
    wagons = tuple(wagon for task in programme for wagon in task.wagons)
    planned = [0, *accumulate(len(task.wagons) for task in programme)]
    partings, spoilt = set(planned), set()
    dragging: dict[int, float] = {}
    words = []
    for place, fault in sorted(faults.items(), key=lambda each: each[1].cut):
        if fault.cut > len(programme):
            raise yard.error(f"{place}.cut", f"the train's last cut is {len(programme)}")
        start, end = planned[fault.cut - 1 : fault.cut + 1]
        if fault.kind == "dragging-brake":
            dragging |= dict.fromkeys(range(start, end), DRAGGING_PER_MILLE)
            words.append(f"cut {fault.cut} has dragging brakes")
            continue
        if start in spoilt:
            raise yard.error(f"{place}.cut", "another fault has uncoupled that cut wrongly")
        if fault.wagons == end - start:
            raise yard.error(f"{place}.wagons", f"cut {fault.cut} is planned with so many")
        if start + fault.wagons > len(wagons):
            raise yard.error(f"{place}.wagons", f"the train has {len(wagons) - start} left by then")
        spoilt |= set(range(start, start + fault.wagons))
        partings -= set(range(start + 1, start + fault.wagons))
        partings.add(start + fault.wagons)
        rolling = f"{fault.wagons} wagon{'s' * (fault.wagons > 1)}"
        words.append(f"cut {fault.cut} will be uncoupled with {rolling}, not {end - start}")
    cuts = tuple(wagons[start:end] for start, end in pairwise(sorted(partings)))
    return HumpedTrain(programme=programme, cuts=cuts, dragging=dragging, faults=tuple(words))
