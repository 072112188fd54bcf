"""The sensors of a line, and what the centre makes of their messages."""

from math import inf
from random import Random

import pytest

from cabsig.models.physics.sensors import (
    CLEAR_S,
    PROOF_S,
    RADAR_ERROR,
    IntegrityMonitor,
    LengthSensor,
    Vehicles,
    relays_down,
    tag_reads,
)
from cabsig.models.protocol.radio.messages import PositionReport
from cabsig.models.protocol.radio.wayside_messages import Booking, Brakes, LengthReading, TagRead
from cabsig.sim.control.block_centre.centre import LENGTH_ERROR_M, RUN_OUT_M, RadioBlockCentre

STEP_S = 0.128
SIGNALS_M = [1000.0, 2000.0, 3000.0, 4000.0]


def readings(sensor, length_m, speeds, head_m=-5.0):
    """Of a train that has each of the speeds in turn for a step, past a sensor at 0 m."""
    found = []
    for step, speed in enumerate(speeds):
        head_m += speed * STEP_S
        found.append(sensor.sample(step * STEP_S, [Vehicles(head_m - length_m, head_m, speed)]))
    return [reading.length_m for reading in found if reading]


def test_a_length_is_out_by_the_radar_and_a_sample_and_never_by_what_the_centre_allows():
    rng, errors = Random(1), []
    for _ in range(200):
        length_m, speed = rng.choice([10, 600, 5000]), rng.choice([10, 250 / 3.6])
        scale = rng.choice([-RADAR_ERROR, RADAR_ERROR])
        train = Vehicles(tail_m := rng.uniform(1, 100), tail_m + length_m, speed)
        errors.append(LengthSensor(0, STEP_S, scale).approach(0, train).length_m - length_m)
        assert errors[-1] == pytest.approx(scale * length_m, abs=1.01 * speed * STEP_S)
    assert 10 < max(map(abs, errors)) < LENGTH_ERROR_M


def test_a_train_that_stops_and_rolls_back_in_the_beam_is_measured_once():
    speeds = [10] * 100 + [0] * 100 + [-2] * 100 + [20] * 200
    assert readings(LengthSensor(0, STEP_S), 400, speeds) == [pytest.approx(400, abs=2.6)]


def test_a_train_that_backs_out_is_measured_only_when_it_comes_through():
    sensor = LengthSensor(0, STEP_S)
    assert readings(sensor, 400, [10] * 50 + [-1] * 600) == []
    assert readings(sensor, 400, [10] * 400) == [pytest.approx(400, abs=1.3)]


def test_a_train_that_starts_in_the_beam_is_measured_whole():
    sensor = LengthSensor(0, STEP_S)
    assert sensor.approach(-STEP_S, Vehicles(-100, 300, 0)) is None
    assert readings(sensor, 400, [5] * 200, head_m=300) == [pytest.approx(400, abs=1.3)]


@pytest.mark.parametrize("fault", ["coupled", "sending"])
@pytest.mark.parametrize("first", [8, 9])
def test_the_proof_of_integrity_lapses_late_but_before_a_length_is_given(fault, first):
    monitor = IntegrityMonitor()
    proved = [monitor.step(n * STEP_S, **{fault: not first <= n < 30}) for n in range(34)]
    lapse = proved.index(False)
    assert 0 < (lapse - first) * STEP_S <= PROOF_S < CLEAR_S - STEP_S
    assert not any(proved[lapse:30])
    assert proved[-1]


def test_relays_and_readers():
    assert relays_down(SIGNALS_M, [(900, 1300), (3900, 4100)], [2]) == {0, 1, 2, 3}
    assert relays_down(SIGNALS_M, [(1100, 1500)], []) == {1}
    assert tag_reads(SIGNALS_M, -400, 0) == []
    assert tag_reads(SIGNALS_M, 1900, 2300) == [(0, False), (1, False), (0, True)]


def centre_behind(reads):
    """B is at 500 m and has reported. A is known by `reads` alone."""
    centre = RadioBlockCentre([(str(at_m), at_m) for at_m in SIGNALS_M], (1, 6, 9))
    for name, its in (("A", reads), ("B", [])):
        centre.take_on(name, 0, Booking(90, Brakes(0.5, 4)), its)
    centre.hear("B", PositionReport(0, 500, 15, 0, 400, True))
    return centre


def test_the_centre_places_a_train_by_its_tags():
    assert centre_behind(tag_reads(SIGNALS_M, 1900, 2300)).orders("B", 0).authority_m == 1000
    assert centre_behind(tag_reads(SIGNALS_M, 2100, 2500)).orders("B", 0).authority_m == 2000


@pytest.mark.parametrize(
    ("reads", "end_m"),
    [
        (tag_reads(SIGNALS_M, inf, inf), 4000 + RUN_OUT_M),
        (tag_reads(SIGNALS_M, 3500, inf), 3000),
        ([TagRead(3, tail=True)], 3000),
    ],
)
def test_the_line_is_freed_only_by_both_tags_at_the_last_reader(reads, end_m):
    centre = centre_behind(tag_reads(SIGNALS_M, 3500, 3900))
    centre.let_go("A", reads)
    assert centre.orders("B", 0).authority_m == end_m


@pytest.mark.parametrize(("report_s", "end_m"), [(1, 2000), (3, 2900 - 100 - 15 - 20 - 100)])
def test_a_length_does_not_count_for_a_report_from_before_it_was_measured(report_s, end_m):
    centre = centre_behind(tag_reads(SIGNALS_M, 2500, 2900))
    centre.take_length("A", LengthReading(2, 100))
    centre.hear("A", PositionReport(report_s, 2900, 15, 0, 400, True))
    assert centre.orders("B", 3).authority_m == end_m
