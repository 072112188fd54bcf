import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.records.trip import ASPECTS
from cabsig.sim.scenario import Trip
from cabsig.sim.trip.loop import run_trip

SIGNALS = [{"name": "3", "at_m": 1000}, {"name": "1", "at_m": 2500}]


def drive(seconds, *, kmh=30, line=(), seed=0, **sections):
    scenario = {"seconds": seconds, "line": {"signals": SIGNALS, **dict(line)}}
    trip = Trip.model_validate(
        {"train": {"kmh": kmh}, "driver": {"cruise_kmh": kmh}, **scenario, **sections}
    )
    return run_trip(trip, engine="model", seed=seed)


def last_aspect(record, whose):
    return ASPECTS[record.steps[-1][f"{whose}_aspect"]]


def times(record, kind):
    return [event.t for event in record.events if event.kind == kind]


@pytest.mark.parametrize("kind", ["frames-lost", "frames-repeated", "frames-corrupt"])
def test_the_unit_knows_the_aspect_only_from_the_receivers_frames(kind):
    record = drive(9, fault=[{"kind": kind, "from_s": 1}])
    assert ASPECTS[record.steps[0]["cab_aspect"]] == "green"
    assert [last_aspect(record, x) for x in ("sent", "decoded", "cab")] == ["green"] * 2 + ["white"]
    assert record.passed


def test_the_receiver_knows_the_aspect_only_from_the_rails():
    record = drive(1, line={"signals": [{"name": "1", "at_m": 1000, "level": 0.01}]})
    assert [last_aspect(record, x) for x in ("sent", "decoded", "cab")] == [
        "green",
        "none",
        "white",
    ]


def test_a_slipping_odometer_and_a_gap_in_the_fixes_reach_the_unit():
    slip = {"kind": "odometer-slip", "odometer": "b", "factor": 1.5}
    last = drive(6, fault=[slip, {"kind": "fixes-lost"}]).steps[-1]
    assert last["cab_speed_kmh"] == pytest.approx(1.5 * last["speed_kmh"], abs=1)
    assert last["next_object_m"] == pytest.approx(1000 - 1.5 * last["position_m"], abs=4)


def test_radio_orders_hold_for_their_spells():
    limit = {"kind": "limit", "kmh": 50, "from_s": 1, "until_s": 2}
    record = drive(4, radio=[limit, {"kind": "stop", "from_s": 3}])
    permitted = np.interp([0.5, 1.5, 2.5, 3.5], record.steps["t"], record.steps["permitted_kmh"])
    assert permitted.tolist() == [120, 50, 120, 0]
    assert [event.detail for event in record.events if event.kind == "brake"] == ["radio-stop"]


def test_a_fault_given_for_overlapping_spells_lasts_through_both():
    spells = [{"from_s": 1, "until_s": 3}, {"from_s": 2, "until_s": 4}]
    record = drive(5, fault=[{"kind": "fixes-lost", **spell} for spell in spells])
    changes = times(record, "fault") + times(record, "fault-cleared")
    assert changes == pytest.approx([1, 4], abs=0.13)


def test_a_collision_ends_the_trip_and_fails_it():
    record = drive(60, kmh=100, train_ahead=[{"tail_m": 50}])
    assert times(record, "collision") == pytest.approx([50 / (100 / 3.6)], abs=0.2)
    assert record.steps["t"][-1] == pytest.approx(times(record, "collision")[0])
    assert not record.passed


@pytest.mark.parametrize(("ohms", "cab", "passed"), [(0.06, "white", True), (5, "green", False)])
def test_code_that_leaks_past_a_train_with_a_poor_shunt_fails_the_trip(ohms, cab, passed):
    record = drive(1, kmh=0, train_ahead=[{"tail_m": 300, "shunt_ohms": ohms}])
    assert (last_aspect(record, "cab"), record.passed) == (cab, passed)


def test_the_trip_ends_with_the_line():
    record = drive(60, kmh=100, line={"signals": [{"name": "1", "at_m": 50}]})
    assert len(times(record, "end-of-line")) == 1
    assert record.steps["t"][-1] < 2.5


def test_the_seed_decides_the_interference():
    noise = [{"kind": "relay-arcing", "per_second": 10}]
    first, again, other = (
        drive(1, interference=noise, seed=seed).spectrogram.decibels for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_board_cannot_drive_a_trip():
    with pytest.raises(CabsigError, match="choose rtl or model"):
        run_trip(Trip(seconds=1, line={"signals": SIGNALS}), engine="board")
