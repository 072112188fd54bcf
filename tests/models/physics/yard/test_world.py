import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.yard.rolling import DRAGGING_PER_MILLE
from cabsig.models.physics.yard.truth import IncidentKind
from cabsig.models.physics.yard.wheel_sensor import SensorDisturbance
from cabsig.models.physics.yard.world import World
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, RIGHT, STEP_TICKS
from cabsig.models.railway.programme import AXLE_SPACINGS_M, OVERHANG_M, Task, Wagon
from cabsig.models.railway.random_trains import random_trains
from cabsig.models.railway.yard_plan import SENSORS_M, build_plan
from tests.models.physics.yard.humping import Signalman

PLAIN = Wagon(name="")
BEST = Wagon(name="", tonnes=88, runner="good")
WORST = Wagon(name="", tonnes=22, runner="bad")
QUIET = SensorDisturbance(noise=0, offset=0, hum=0, spikes_per_second=0)


def yard(tracks=25, seed=1, **options):
    world = World(build_plan(tracks), seed=seed, **options)
    return world, Signalman(world)


def kinds(world):
    return {incident.kind for incident in world.incidents}


def planned(tasks):
    return [task.track for task in tasks for _ in task.wagons]


def run_until(world, drives, head_m, push=True):
    while not any(row[2] >= head_m for row in world.samples()):
        world.step(drives, push)


@pytest.mark.parametrize("tracks", [2, 5, 25, 64])
def test_a_train_is_sorted_in_about_twelve_minutes(tracks):
    world, signalman = yard(tracks)
    (train,) = random_trains(60, tracks=tracks, seed=tracks)
    assert [outcome.track for outcome in signalman.sort(train)] == planned(train)
    assert 11 < world.t / 60 < 13.5
    assert kinds(world) <= {IncidentKind.TRACK_FULL}
    assert [passage[1:] for passage in world.passages] == [
        (number, len(task.wagons), sum(wagon.axles for wagon in task.wagons))
        for number, task in enumerate(train, 1)
    ]


@pytest.mark.parametrize(("push_speed", "enough"), [(1.25, True), (2.2, False)])
def test_the_best_runner_behind_the_worst_leaves_time_for_a_jam(push_speed, enough):
    world, signalman = yard(64, push_speed=push_speed)
    signalman.sort([Task(track=1, wagons=(WORST,)), Task(track=2, wagons=(BEST,))] * 5)
    assert (min(signalman.spare) > 1.5) == enough
    assert IncidentKind.STALLED not in kinds(world)


@pytest.mark.parametrize("retarding", [True, False])
def test_cuts_couple_gently_only_with_retarders(retarding):
    world, signalman = yard()
    world.retarding = retarding
    outcomes = [f for train in random_trains(180, tracks=25, seed=2) for f in signalman.sort(train)]
    speeds = np.array(
        [outcome.coupling_speed for outcome in outcomes if outcome.coupling_speed is not None]
    )
    assert len(speeds) > 50  # into empty tracks, half the wagons stop short
    assert np.mean(speeds > 1.5) < 0.03 if retarding else np.mean(speeds > 1.5) > 0.8
    assert not world.incidents


def test_the_same_seed_gives_the_same_run():
    (train,) = random_trains(8, tracks=25, seed=1)
    first, again, other = (yard(seed=seed)[1].sort(train) for seed in (1, 1, 2))
    assert first == again != other


def test_the_train_waits_for_the_signal_and_stops_on_it():
    world, signalman = yard()
    world.bring([[PLAIN]] * 4)
    heads = []
    for push, steps in ((False, 50), (True, 80), (False, 900)):
        for _ in range(steps):
            world.step(signalman.drives, push)
        heads.append(world.samples()[-1][2])
    # 0.2 m/s² up to 1.25 m/s, and 0.4 m/s² down.
    assert heads[1] - heads[0] == pytest.approx(1.25 * 8 - 1.25**2 / 0.4, abs=0.01)
    assert heads[2] - heads[1] == pytest.approx(1.25**2 / 0.8, abs=0.01)
    assert not any((world.passages, world.incidents, world.humped, world.cleared))
    assert {outcome.track for outcome in world.outcomes()} == {None}


def test_sensors_and_track_circuits_show_each_axle_where_it_is():
    world, signalman = yard(disturbance=QUIET)
    world.bring([[Wagon(name="", axles=8)]])
    behind_m = np.cumsum([OVERHANG_M, *AXLE_SPACINGS_M[8]])
    heads, sensors, same, opposite = [world.samples()[0][2]], [], [], []
    while not world.cleared:
        field = world.step(signalman.drives, True)
        heads.append(world.samples()[0][2])
        for kept, new in zip((sensors, same, opposite), vars(field).values(), strict=False):
            kept.append(new.copy())
    sensors, same, opposite = map(np.concatenate, (sensors, same, opposite))

    for levels, sensor_m in zip(sensors.T, SENSORS_M, strict=True):
        zeros = np.flatnonzero((levels[:-1] > 0) & (levels[1:] <= 0) & (np.diff(levels) < -10))
        places = np.interp(zeros / 100, np.arange(len(heads)), heads)
        assert places - behind_m == pytest.approx(sensor_m, abs=0.01)

    ticks = np.interp(np.arange(1, len(same) + 1) / STEP_TICKS, np.arange(len(heads)), heads)
    axles = ticks[:, None] - behind_m
    for section in world.plan.sections:
        inside = ((axles >= section.start_m) & (axles < section.end_m)).any(1)
        inside &= 1 in section.tracks
        assert (same[:, section.node] >> section.input & 1 == inside).all()
        assert (opposite[:, section.node] >> section.input & 1 == ~inside).all()


def test_spare_inputs_read_as_occupied():
    world, signalman = yard()
    field = world.step(signalman.drives, False)
    assert (field.to_same ^ field.to_opposite == 2**29 - 1).all()
    assert np.bitwise_count(field.to_same[0]).sum() == 4 * 29 - 97


def test_faults_show_in_the_field():
    world, signalman = yard()
    section = world.plan.sections[40]
    for state, expected in (("open", [0, 0]), ("short", [1, 1]), ("sound", [0, 1])):
        world.wire(40, state)
        field = world.step(signalman.drives, False)
        masks = field.to_same, field.to_opposite
        assert [mask[0, section.node] >> section.input & 1 for mask in masks] == expected
    world.jam(1)
    world.overload(2)
    signalman.drives[:, :3] = RIGHT
    for _ in range(10):
        field = world.step(signalman.drives, False)
    assert list(field.machines[-1, :4]) == [RIGHT, 0, LEFT | OVERCURRENT, LEFT]
    assert list(world.lies[:4]) == [RIGHT, 0, LEFT, LEFT]


@pytest.mark.parametrize(
    ("head_m", "mishaps", "tracks"),
    [
        (41, set(), [2, 2, 2]),
        (49, {IncidentKind.MOVED_UNDER, IncidentKind.OPEN_UNDER, IncidentKind.SPLIT}, [1, 2, 2]),
        (45 + 3 * 13.92, {IncidentKind.MOVED_UNDER, IncidentKind.OPEN_UNDER}, [1, 1, 1]),
        (50 + 3 * 13.92, set(), [1, 1, 1]),
    ],
)
def test_wagons_follow_the_blades_and_a_throw_under_them_is_recorded(head_m, mishaps, tracks):
    world, signalman = yard(2)
    world.bring([[PLAIN] * 3])
    run_until(world, signalman.drives, head_m)
    signalman.drives[:, 0] = RIGHT
    while not world.cleared:
        world.step(signalman.drives, True)
    assert [outcome.track for outcome in world.outcomes()] == tracks
    assert sorted(incident[1:4] for incident in world.incidents) == [
        (kind, 1, 0) for kind in sorted(mishaps)
    ]


def test_a_wagon_on_jammed_blades_is_recorded():
    world, signalman = yard(2)
    world.jam(0)
    signalman.sort([Task(track=2, wagons=(PLAIN,))])
    assert kinds(world) == {IncidentKind.OPEN_UNDER}


def test_dragging_brakes_cause_a_catch_up_and_the_second_cut_goes_with_the_first():
    world, signalman = yard()
    tasks = [Task(track=1, wagons=(PLAIN,)), Task(track=2, wagons=(PLAIN,))]
    assert [outcome.track for outcome in signalman.sort(tasks, {0: DRAGGING_PER_MILLE})] == [1, 1]
    assert [incident[1:3] for incident in world.incidents] == [(IncidentKind.CAUGHT_UP, 2)]


@pytest.mark.parametrize("per_mille", [DRAGGING_PER_MILLE, 200])
def test_an_engine_comes_for_a_stalled_cut(per_mille):
    world, signalman = yard()
    (outcome,) = signalman.sort([Task(track=9, wagons=(WORST,))], {0: per_mille})
    assert outcome == (1, 9, None)
    assert kinds(world) == {IncidentKind.STALLED}


def test_too_fast_an_entry_into_a_retarder_is_recorded():
    world, signalman = yard(push_speed=8)
    world.retarding = False
    world.bring([[BEST]] * 20)
    while not world.humped:
        world.step(signalman.drives, True)
    entries = [i.value for i in world.incidents if i.kind == IncidentKind.FAST_ENTRY]
    assert entries
    assert min(entries) > 8.5


def test_tracks_are_trimmed_between_trains_and_cleared_when_half_full():
    world, signalman = yard()
    ends = []
    for _ in range(4):
        signalman.sort([Task(track=3, wagons=(BEST,) * 12)])
        world.retarding = False
        ends.append(world.profile.track_end_m - world.samples()[0][2])
    assert ends[1:] == pytest.approx([12 * 13.92, 24 * 13.92, 0])


@pytest.mark.parametrize("sizes", [[5] * 14, [25, 25, 25], [80]])
def test_a_track_that_overflows_is_drawn_off(sizes):
    world, signalman = yard(2)
    tasks = [Task(track=2, wagons=(PLAIN,) * size) for size in sizes]
    assert [outcome.track for outcome in signalman.sort(tasks)] == planned(tasks)
    assert [passage.wagons for passage in world.passages] == sizes
    assert kinds(world) == {IncidentKind.TRACK_FULL}


def test_rolling_out_ends_as_stepping_does():
    (train,) = random_trains(10, tracks=25, seed=3)
    outcomes = []
    for hurried in (True, False):
        world, signalman = yard()
        world.bring([task.wagons for task in train])
        while not (world.cleared if hurried else world.settled):
            world.step(signalman.drives, True)
        world.roll_out()
        outcomes.append((world.outcomes(), [row[1:] for row in world.samples()]))
    assert outcomes[0] == outcomes[1]


def test_misuse_is_refused():
    world, _ = yard()
    for misuse, words in (
        (lambda: world.bring([[]]), "at least one wagon"),
        (lambda: world.bring([[PLAIN]], {1: 5}), "wagon 2"),
        (lambda: world.wire(0, "cut"), "not 'cut'"),
        (lambda: yard(push_speed=0), "more than 0"),
    ):
        with pytest.raises(CabsigError, match=words):
            misuse()
    world.bring([[PLAIN]])
    with pytest.raises(CabsigError, match="still being sorted"):
        world.bring([[PLAIN]])
    with pytest.raises(CabsigError, match="among the points"):
        world.roll_out()
