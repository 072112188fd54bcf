"""Each shipped yard passes, and fails once the incident that it is about is taken out."""

from dataclasses import fields
from functools import cache

import numpy as np
import pytest

from cabsig.sim.scenario import load_scenario, shipped_scenarios
from cabsig.sim.scenario.yard import RandomTrains, YardFault
from cabsig.sim.yard.loop import run_yard

# By scenario and fault: words of each expectation that hangs on that fault.
INCIDENTS = {
    ("catch-up", 0): ["misrouted", "'catch-up'", "wagon 4"],
    ("jammed-point", 0): ["misrouted", "'point-returned'"],
    ("wrong-uncoupling", 0): ["'short-cut'"],
    ("wrong-uncoupling", 1): ["wagon 6", "'long-cut'", "misrouted"],
    ("failed-counter-lane", 0): ["'counter-lane'"],
    ("dead-bus", 0): ["'bus-dead'", "'relaying'", "'bus-back'"],
}
SHORT = sorted({name for name, _ in INCIDENTS})


@cache
def shipped_run(name):
    return run_yard(load_scenario(name), engine="model")


def failed(record):
    return [outcome.expectation for outcome in record.outcomes if not outcome.met]


def test_every_shipped_yard_is_tested_here():
    yards = {name for name in shipped_scenarios() if load_scenario(name).kind == "yard"}
    assert yards == {*SHORT, "hump-yard", "hump-day"}


@pytest.mark.parametrize("name", SHORT)
def test_it_passes(name):
    assert failed(shipped_run(name)) == []


@pytest.mark.parametrize(("name", "fault"), INCIDENTS)
def test_it_fails_without_its_incident(name, fault):
    yard = load_scenario(name)
    others = [each for number, each in enumerate(yard.fault) if number != fault]
    # By then every cut is past the points.
    spared = yard.model_copy(update={"fault": others, "seconds": 180})
    failures = failed(run_yard(spared, engine="model"))
    assert len(failures) == len(INCIDENTS[name, fault]), failures
    for words, failure in zip(INCIDENTS[name, fault], failures, strict=True):
        assert words in failure


def test_the_days_expectations_hold_for_a_part_of_it_and_need_the_retarders():
    day = load_scenario("hump-day")
    assert (day.random.wagons, day.yard.tracks) == (3000, 25)
    part = day.model_copy(update={"random": RandomTrains(wagons=16, train_wagons=8)})
    record = run_yard(part, engine="model")
    assert failed(record) == []
    assert not any(wagon.rolling for wagon in record.wagons)
    assert [wagon.train for wagon in record.wagons] == [1] * 8 + [2] * 8
    unbraked = part.model_copy(update={"fault": [YardFault(kind="retarders-out")]})
    assert any("couple" in failure for failure in failed(run_yard(unbraked, engine="model")))


@pytest.mark.slow
def test_sixty_wagons_go_where_the_programme_sends_them():
    record = shipped_run("hump-yard")
    rows = shipped_scenarios()["hump-yard"].with_suffix(".csv").read_text().splitlines()[1:]
    planned = [(row.split(",")[1], int(row.split(",")[2])) for row in rows]
    assert (len(planned), record.plan.tracks, failed(record)) == (60, 25, [])
    assert [(wagon.name, wagon.track) for wagon in record.wagons] == planned
    assert [(wagon.name, wagon.reported_track) for wagon in record.wagons] == planned


@pytest.mark.slow
@pytest.mark.evidence
def test_the_gateware_sorts_the_train_as_its_twin_does(monkeypatch, tmp_path, capsys):
    from cabsig.cli.main import main

    records = []

    def kept(*arguments, **options):
        records.append(run_yard(*arguments, **options))
        return records[-1]

    monkeypatch.setattr("cabsig.sim.yard.loop.run_yard", kept)
    assert main(["run", "hump-yard", "--report", str(tmp_path / "yard.html")]) == 0
    assert "60 wagons: 60 on their planned tracks" in capsys.readouterr().out
    (record,), twin = records, shipped_run("hump-yard")
    assert record.engine == "rtl"
    for name in {field.name for field in fields(record)} - {"engine"}:
        ours, theirs = getattr(record, name), getattr(twin, name)
        assert np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs
    page = (tmp_path / "yard.html").read_text(encoding="utf-8")
    assert all(wagon.name in page for wagon in record.wagons)
