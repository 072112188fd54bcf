from itertools import groupby

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.locomotive import NO_RECEIVER, Locomotive
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.scenario import Trip

TABLE = load_table(None)
ENGINES = pytest.mark.parametrize("engine", ["model", NO_RECEIVER])


def trip_of(at_m, kmh, channel="alsen", **more):
    signals = [{"name": str(n), "at_m": 1500 * n} for n in range(1, 5)]
    line = {"signals": signals, "code": [channel]}
    train = {"at_m": at_m, "kmh": kmh, "length_m": 100}
    return Trip.model_validate({"seconds": 100, "line": line, "train": train, **more})


def ride(trip, engine, seconds, *, tail_at=None, start_s=0.0, emergency=False):
    """What the receiver said after the start, each step's (time, head, aspect), and the train."""
    signalling = world.signalling_of(trip, TABLE)
    design = Design(channels=signalling.blocks[0].channels)
    heard, steps = [], []
    with Locomotive(trip, TABLE, signalling, engine=engine, design=design, start_s=start_s) as one:
        one.warm_up()
        while one.t < start_s + seconds:
            ahead = {"tail_ahead_m": tail_at(one.t)} if tail_at else {}
            display = one.step(emergency=emergency, **ahead)
            heard += [(t, event.message) for t, event in one.heard]
            steps.append((one.t, one.train.position_m, display.aspect))
    return heard, steps, one.train


@pytest.mark.parametrize("channel", ["alsen", "alsn"])
def test_at_a_joint_the_ideal_signal_says_what_the_receiver_does_but_no_sooner(channel):
    trip = trip_of(1450, 60, channel)
    real, _, _ = ride(trip, "model", 13)
    ((dropped, nothing), (shown, message)), steps, _ = ride(trip, NO_RECEIVER, 13)
    crossed = next(t for t, head_m, _ in steps if head_m >= 1500)
    assert nothing is None
    assert message == real[-1][1]
    assert crossed + 3 < dropped < shown - 2
    assert real[0][0] <= dropped
    assert real[-1][0] <= shown
    assert {aspect for _, _, aspect in steps} == {"green"}


def test_the_ideal_signal_carries_cdma():
    _, steps, _ = ride(trip_of(500, 60, "cdma"), NO_RECEIVER, 1)
    assert steps[-1][2] == "green"


@ENGINES
def test_a_moving_train_ahead_shunts_the_code_until_it_leaves_the_block(engine):
    trip = trip_of(500, 20, driver={"cruise_kmh": 20})
    heard, steps, _ = ride(trip, engine, 22, tail_at=lambda t: 1360 + 10 * t)
    (lost, nothing), (back, message) = heard
    assert (nothing, lost <= 3.7) == (None, True)
    assert message
    assert 14 < back <= 20.2
    assert [aspect for aspect, _ in groupby(s[2] for s in steps)] == ["green", "white", "green"]


@ENGINES
def test_a_train_in_the_next_block_does_not(engine):
    assert ride(trip_of(500, 20), engine, 5, tail_at=lambda t: 1501)[0] == []


def test_the_ideal_signal_does_not_cross_a_broken_rail():
    trip = trip_of(500, 36, fault=[{"kind": "broken-rail", "at_m": 550}])
    _, steps, _ = ride(trip, NO_RECEIVER, 14)
    assert {aspect for _, head_m, aspect in steps if head_m < 550} == {"white"}
    assert steps[-1][2] == "green"


def test_a_later_start_only_shifts_the_times():
    trip = trip_of(1450, 60)
    heard, _, train = ride(trip, NO_RECEIVER, 12)
    later, _, later_train = ride(trip, NO_RECEIVER, 12, start_s=500)
    assert [t - 500 for t, _ in later] == pytest.approx([t for t, _ in heard])
    assert later_train.position_m == pytest.approx(train.position_m)


def test_an_emergency_stops_the_train_whatever_the_driver_does():
    assert ride(trip_of(500, 30), NO_RECEIVER, 20, emergency=True)[2].speed_kmh == 0


def test_a_board_is_refused():
    with pytest.raises(CabsigError, match="choose rtl or model"):
        ride(trip_of(500, 30), "board", 1)
