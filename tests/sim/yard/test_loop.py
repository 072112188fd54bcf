"""Every fault, action and claim of a yard's file has its effect on a run."""

import tomllib

import pytest

from cabsig.models.railway.programme import Task, Wagon
from cabsig.sim.control.yard_supervisor import Supervisor
from cabsig.sim.scenario import Yard
from cabsig.sim.yard.loop import TIMEOUT_S, run_yard

CUTS = "cut = [{ track = 1 }, { track = 2, axles = 6 }]\nyard.tracks = 2\n"
SHORT = CUTS + "seconds = 70\n"


def run(text):
    return run_yard(Yard.model_validate(tomllib.loads(text)), engine="model")


def tracks(record):
    return [wagon.track for wagon in record.wagons]


def times(record, kind):
    return [event.t for event in record.events if event.kind == kind]


@pytest.mark.parametrize(
    ("fault", "event", "reached"),
    [
        ('kind = "overcurrent", point = 1', "point-returned", [1, 1]),
        ('kind = "open-wire", section = "P1"', "circuit-fault", [1, 1]),
        ('kind = "shorted-wire", section = "P1"', "circuit-fault", [1, 1]),
        ('kind = "computer-dead", computer = 0, from_s = 5', "computer", [1, 2]),
        ('kind = "computer-wrong", computer = 2, from_s = 5', "computer", [1, 2]),
        ('kind = "dead-bus", bus = "b", from_s = 5', "bus-dead", [1, 2]),
    ],
)
def test_a_fault_is_noticed_and_does_no_harm(fault, event, reached):
    record = run(SHORT + f"fault = [{{ {fault} }}]")
    assert times(record, event)
    assert tracks(record) == reached
    assert all(audit.met for audit in record.outcomes[-4:])


def test_a_fault_in_overlapping_spells_is_one_fault():
    spells = "from_s = 2, until_s = 6", "from_s = 4, until_s = 8"
    faults = ", ".join(f'{{ kind = "dead-bus", bus = "A", {spell} }}' for spell in spells)
    record = run(CUTS + f"seconds = 10\nfault = [{faults}]")
    assert (times(record, "fault"), times(record, "fault-cleared")) == ([2], [8])


def test_a_hump_that_has_stopped_for_good_ends_the_run_and_fails_it():
    faults = '{ kind = "dead-bus", bus = "A" }, { kind = "dead-bus", bus = "B" }'
    record = run(
        f"yard.tracks = 2\nrandom = {{ wagons = 2, train_wagons = 1 }}\nfault = [{faults}]"
    )
    assert (record.seconds, tracks(record), record.passed) == (TIMEOUT_S, [None, None], False)
    assert "never came" in record.wagons[1].remark


@pytest.mark.parametrize(
    ("mode", "actions", "reached"),
    [
        ("route", "", [1, 2]),
        ("route", '{ kind = "route", track = 2 }, { kind = "route", track = 1 }', [2, 1]),
        ("manual", "", [1, 1]),
        ("manual", '{ kind = "throw", point = 1, way = "right", from_s = 2 }', [2, 2]),
    ],
)
def test_the_operator_routes_the_cuts(mode, actions, reached):
    record = run(SHORT + f'yard.mode = "{mode}"\noperator = [{actions}]')
    assert tracks(record) == [wagon.reported_track for wagon in record.wagons] == reached


def test_a_hold_delays_the_first_cut_by_its_length():
    held = run(SHORT + 'operator = [{ kind = "hold", until_s = 15 }]')
    assert times(held, "cut")[0] - times(run(SHORT), "cut")[0] == pytest.approx(15, abs=1.5)


def test_each_claim_is_met_or_fails_by_what_happened():
    claims = {
        "misrouted = 0": False,
        "misrouted = 1": True,
        "misrouted = 2": False,
        "max_misrouted = 0": False,
        "max_misrouted = 2": True,
        "unsorted = 0": True,
        "unsorted = 1": False,
        "wagon = 2, track = 1": True,
        "wagon = 2, track = 2": False,
        "max_coupling_mps = 1.5": False,
        "max_coupling_mps = 20": True,
        "max_seconds = 20": False,
        "max_seconds = 900": True,
        'event = "cut", times = 2': True,
        'event = "cut", times = 1': False,
        'event = "cut", until_s = 5': False,
    }
    faults = 'fault = [{ kind = "jammed-point", point = 1 }, { kind = "retarders-out" }]\n'
    record = run(CUTS + faults + f"expect = [{', '.join(f'{{ {each} }}' for each in claims)}]")
    assert dict(zip(claims, (each.met for each in record.outcomes[:-4]), strict=True)) == claims


def test_a_cut_still_rolling_at_the_end_has_not_met_a_coupling_speed():
    record = run(SHORT + "expect = [{ max_coupling_mps = 20 }]")
    coupling = record.outcomes[0]
    assert (coupling.met, coupling.found) == (False, "0 of 2 do; 2 still rolling")


LONG_CUT = """
yard.tracks = 4
cut = [{ track = 1 }, { track = 2, wagons = 2 }, { track = 3 }, { track = 4 }, { track = 1 }]
[[fault]]
kind = "wrong-uncoupling"
cut = 1
wagons = 2
"""


def test_the_operator_keys_routes_by_the_cuts_seen_and_not_by_those_planned():
    record = run('yard.mode = "route"' + LONG_CUT)
    assert tracks(record) == [1, 1, 2, 3, 4, 1]


def test_an_operator_who_miscounts_misleads_the_supervisor_and_the_audit_shows_it():
    sound, misled = run(LONG_CUT), run(LONG_CUT + '[[fault]]\nkind = "miscount"')
    assert (tracks(sound), sound.passed) == ([1, 1, 2, 3, 4, 1], True)
    assert any("the operator finds" in event.text for event in misled.events)
    assert tracks(misled) != tracks(sound)
    assert not misled.passed


def test_the_supervisor_is_not_told_how_a_wagon_rolls(monkeypatch):
    told, load = [], Supervisor.load
    monkeypatch.setattr(Supervisor, "load", lambda *both: (told.extend(both[1]), load(*both)))
    run('seconds = 1\ncut = [{ track = 2, axles = 8, runner = "bad" }]')
    assert told == [Task(track=2, wagons=(Wagon(name="1", axles=8),))]
