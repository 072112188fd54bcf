import math
from itertools import pairwise

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.control.onboard.mechanisms import MECHANISMS, RADIO_MECHANISMS
from cabsig.sim.control.onboard.ports import (
    COPY_FAULTS,
    Inputs,
    LineMap,
    MapObject,
    SpeedLimit,
    TrainData,
)
from tests.sim.control.onboard.cab import FOUR_FREE, RED_YELLOW, YELLOW, Cab


def test_an_empty_brake_pipe_forbids_the_start():
    with Cab(kk=FOUR_FREE) as cab:
        assert not cab.run(3, brake_pipe_kpa=100).ready
        assert cab.run(kmh=1).brake_cause == "power-up"
        shown = cab.run(1, kmh=0, brake_pipe_kpa=500)
    assert shown.ready
    assert not shown.emergency_brake


@pytest.mark.parametrize("fault", COPY_FAULTS)
def test_the_self_test_finds_a_fault_that_both_copies_share(fault):
    with Cab() as cab:
        cab.unit.inject(fault, copy=0)
        cab.unit.inject(fault, copy=1)
        assert cab.run(1).ready
    assert cab.details("pair-failed") == ["pair A failed its self-test"]


@pytest.mark.parametrize("fault", COPY_FAULTS)
@pytest.mark.parametrize("copy", range(4))
def test_one_faulty_copy_changes_nothing_and_a_second_pair_brakes(fault, copy):
    with Cab(kk=FOUR_FREE, kmh=30) as cab, Cab(kk=FOUR_FREE, kmh=30) as sound:
        assert cab.run(1) == sound.run(1)
        cab.unit.inject(fault, copy=copy)
        for _ in range(5):
            assert cab.run(kk=YELLOW) == sound.run(kk=YELLOW)
        cab.unit.clear(fault, copy=copy)
        cab.run(1)
        assert cab.unit.failed_pairs == ("AB"[copy // 2],)
        cab.unit.inject(fault, copy=3 - copy)
        assert cab.run().brake_cause == "unit-failed"
        cab.unit.clear(fault, copy=3 - copy)
        assert cab.run(1, kmh=0, rb=True).emergency_brake


def test_pairs_that_differ_are_both_given_up():
    with Cab(kk=RED_YELLOW) as cab:
        cab.run(1)
        cab.unit.inject("copy-permissive", copy=0)
        cab.unit.inject("copy-permissive", copy=1)
        assert (cab.run().aspect, cab.display.brake_cause) == ("red", "unit-failed")


def test_each_sound_pair_reports_twice_a_second_in_the_blok_layout():
    with Cab(train=TrainData(max_kmh=150), kk=FOUR_FREE) as cab:
        cab.run(1)
        cab.unit.inject("copy-dead", copy=0)
        while cab.bus.recv(0):
            pass
        cab.run(5)
        frames = list(iter(lambda: cab.bus.recv(0), None))
        assert len(frames) == 10
        assert {(f.arbitration_id, bytes(f.data)) for f in frames} == {
            (0x058, bytes([0x40, 150, 140, 0, 0, 14, 0, 0]))
        }
        assert all(0.38 < b.timestamp - a.timestamp < 0.52 for a, b in pairwise(frames))
        cab.run(stop_order=True)
        assert bytes(cab.bus.recv(0).data) == bytes([0x60, 0, 0, 0, 0, 0x20 | 14, 0, 0])


def _ordeal(without):
    """A run that calls on every mechanism, as the displays of a few short trips."""
    near = LineMap(objects=(MapObject(20, "N2"),), limits=(SpeedLimit(0, 5, 55),))
    trips = [
        (None, [{"brake_pipe_kpa": 0}]),
        (None, [{"kk": 11}, {"sg": 2}, {}, {}]),
        (None, [{"kk": 11, "fault": "frames-lost"}, {}, {}, {}]),
        (None, [{"kk": 11, "slip": 5, "radio_limit_kmh": 50, "fault": "odometer-a-lost"}, {}]),
        (None, [{"kk": 1, "kmh": 30}, {"kk": None}, {}, {}]),
        (None, [{"kk": 2, "kmh": 30}, *[{}] * 6]),
        (None, [{"traction": False}, {"kmh": 10}]),
        (None, [{"stop_order": True}]),
        (None, [{"fault": "copy-permissive"}, {}]),
        (near, [{"kk": 11}, {"kk": 1, "pass_red": True}, {"kmh": 18, "pass_red": False}, {}]),
    ]
    for line_map, stages in trips:
        with Cab(line_map, without=without) as cab:
            for stage in stages:
                shown = cab.run(2.6, **{k: v for k, v in stage.items() if k != "fault"})
                yield shown, cab.details("check")
                if "fault" in stage:
                    cab.unit.inject(stage["fault"])


@pytest.fixture(scope="module")
def whole_unit():
    return list(_ordeal(()))


@pytest.mark.parametrize("mechanism", [m for m in MECHANISMS if m not in RADIO_MECHANISMS])
def test_every_mechanism_can_be_taken_out(mechanism, whole_unit):
    assert any(a != b for a, b in zip(_ordeal([mechanism]), whole_unit, strict=True))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda cab: Cab(without=["vigilence"]), "no mechanism 'vigilence'"),
        (lambda cab: cab.unit.inject("gremlin"), "no fault 'gremlin'"),
        (lambda cab: cab.unit.inject("copy-dead", copy=4), "0 to 3, not 4"),
        (lambda cab: cab.unit.step(math.nan, Inputs()), "time must advance"),
        (lambda cab: TrainData(deceleration=0), "deceleration"),
        (lambda cab: LineMap(limits=(SpeedLimit(5, 1, 40),)), "end_m"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with Cab() as cab, pytest.raises(CabsigError, match=cause):
        mistake(cab)
