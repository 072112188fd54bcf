"""Each audit fails when the system is broken in the way that it looks for."""

import re
from dataclasses import replace

import pytest

from cabsig.models.physics.yard.truth import Passage
from cabsig.models.physics.yard.world import World
from cabsig.models.protocol.yard.frames import decode_report, encode_report
from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.protocol.yard.messages import BusFrame, CutReport
from cabsig.models.twins.yard.node import NodesTwin
from cabsig.sim.control.yard_supervisor import Supervisor
from cabsig.sim.scenario import Yard
from cabsig.sim.yard.audit import BusTap, HeardCount, counted_rightly
from cabsig.sim.yard.loop import run_yard

MOVED = "no point moves, or lies open, under a wagon"
MISCOUNTED = "no wagon is miscounted"
UNREPORTED = "each wagon is on its planned track or in the report"
WRONG_TRACK = "the supervisor's record names no wrong track"
JAM = [{"kind": "jammed-point", "point": "P1"}]


def failed_audits(faults=()):
    cuts = [{"track": 1, "wagons": 2}, {"track": 2, "axles": 6}]
    table = {"yard": {"tracks": 2}, "cut": cuts, "fault": list(faults), "seconds": 90}
    audits = run_yard(Yard.model_validate(table), engine="model").outcomes[-4:]
    assert [each.expectation for each in audits] == [MOVED, MISCOUNTED, UNREPORTED, WRONG_TRACK]
    return {each.expectation: each.found for each in audits if not each.met}


@pytest.mark.parametrize("faults", [[], JAM])
def test_a_sound_system_meets_them_even_when_a_wagon_goes_astray(faults):
    assert failed_audits(faults) == {}


def test_a_motor_that_runs_under_a_wagon(monkeypatch):
    step = World.step

    def to_and_fro(world, drives, push):
        if world.occupied[world.plan.points[0].section]:
            drives[:, 0] = RIGHT if int(world.t) % 2 else LEFT
        return step(world, drives, push)

    monkeypatch.setattr(World, "step", to_and_fro)
    assert re.search("point P1 (moves|lies open) under cut 1", failed_audits()[MOVED])


@pytest.mark.parametrize(("field", "said"), [("wagons", "3 with 8"), ("axles", "2 with 9")])
def test_a_counter_that_says_one_too_many(monkeypatch, field, said):
    step = NodesTwin.step

    def spoilt(frame):
        report = decode_report(frame.identifier, frame.data)
        if not (isinstance(report, CutReport) and report.ended and report.axles):
            return frame
        more = report._replace(**{field: getattr(report, field) + 1})
        return BusFrame(frame.bus, *encode_report(more))

    def miscounting(nodes, field, commands):
        drives, frames = step(nodes, field, commands)
        return drives, list(map(spoilt, frames))

    monkeypatch.setattr(NodesTwin, "step", miscounting)
    assert f"cut 1 of 2 wagons with 8 axles is counted as {said}" in failed_audits()[MISCOUNTED]


def record_tracks_as(monkeypatch, track_of):
    record = Supervisor.record
    monkeypatch.setattr(
        Supervisor, "record", lambda self: [replace(w, track=track_of(w)) for w in record(self)]
    )


def test_a_record_that_hides_a_wagon_gone_astray(monkeypatch):
    record_tracks_as(monkeypatch, lambda wagon: wagon.planned_track)
    assert failed_audits(JAM) == {
        UNREPORTED: "wagon 3 is on track 1, unreported",
        WRONG_TRACK: "wagon 3 is on track 1, but recorded on 2",
    }


def test_a_record_that_puts_a_sorted_wagon_elsewhere(monkeypatch):
    record_tracks_as(monkeypatch, lambda wagon: 1)
    assert failed_audits() == {WRONG_TRACK: "wagon 3 is on track 2, but recorded on 1"}


@pytest.mark.parametrize(
    ("counts", "deaf", "met", "found"),
    [
        ([(10, 1, 4, True), (30, 2, 8, True)], [], True, "3 counted rightly"),
        ([(10, 1, 4, True)], [], False, "cut 2 of 2 wagons with 8 axles is not counted"),
        ([(10, 1, 4, True)], [29], True, "on 2 the counter gave no sure word"),
        ([(10, 1, 4, True), (30, 1, 7, False)], [], True, "on 2 the counter gave no sure word"),
        ([(10, 1, 4, True), (30, 1, 8, True)], [29], False, "counted as 1 with 8"),
        ([(10, 1, 4, True), (15, 1, 4, True), (30, 2, 8, True)], [], False, "4 and 1 with 4"),
        ([(5, 1, 4, True), (10, 1, 4, True), (30, 2, 8, True)], [], False, "before any"),
    ],
)
def test_a_missing_or_extra_count_fails_but_an_owned_doubt_does_not(counts, deaf, met, found):
    tap = BusTap()
    tap.counts, tap.deaf = [HeardCount(*count) for count in counts], deaf
    outcome = counted_rightly([Passage(10, 1, 1, 4), Passage(30, 2, 2, 8)], tap)
    assert outcome.met == met
    assert found in outcome.found
