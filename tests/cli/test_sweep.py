import csv
import socket
import sys
from pathlib import Path

import pytest

from cabsig.sim.campaigns import workers
from tests.sim.report.browser import chromium, opened

SMALL = "sweep --against noise --values 30,-10 --runs 2 --seconds 11 --jobs 1"


def points(outcome):
    return [record for record in outcome.records if record["type"] == "point"]


def test_every_receiver_reads_a_clear_signal_and_none_a_buried_one(cabsig):
    records = cabsig(f"{SMALL} --json").records
    found = {(r["channel"], r["receiver"], r["value"]): r for r in records if "value" in r}
    assert [key[:2] for key in found if key[2] == 30] == [
        *(("alsen", name) for name in ("evidence", "classic", "ideal")),
        *(("alsn", name) for name in ("time-selective", "spectrum", "network")),
        *(("cdma", name) for name in ("default", "published", "published-notches")),
    ]
    for (_, receiver, db), point in found.items():
        assert (point["availability"] == 1) if db == 30 else (point["availability"] < 0.1)
        # The published receiver has no way to say "no message".
        assert point["wrong_runs"] == 2 * (db < 0 and receiver.startswith("published"))
    assert [r["db"] for r in records if r["type"] == "threshold"] == [30] * 9


def test_table_text_and_json_agree(cabsig):
    command = f"{SMALL} --channels cdma --seed 3"
    records = points(cabsig(f"{command} --json -o", "a table.csv"))
    with Path("a table.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for record, row in zip(records, rows, strict=True):
        cells = {key: "" if value is None else str(value) for key, value in record.items()}
        assert row | {"type": "point"} == cells | {"format": "1"}
    lines = [line.split() for line in cabsig(command).out.splitlines()]
    assert ["30", "default", "100.00", "(15.8", "to", "100.0)", "2"] in [line[:7] for line in lines]


def test_a_point_does_not_depend_on_what_else_is_swept(cabsig):
    command = "sweep --against noise --runs 3 --seconds 11 --jobs 1 --json"
    [alone] = points(cabsig(f"{command} --channels cdma --receivers default --values 12"))
    assert alone in points(cabsig(f"{command} --receivers default,classic --values 10,12"))
    assert alone["first_s"] not in [
        point["first_s"]
        for point in points(cabsig(f"{command} --receivers default --values 12 --seed 1"))
    ]


def test_baselines_stand_beside_figures_of_the_same_run(cabsig):
    command = "sweep --baselines --channels alsen,cdma --runs 2 --jobs 1"
    records = cabsig(f"{command} --json").records
    alsen, cdma = records[-2:]
    db = {r["receiver"]: r["db"] for r in records if r["type"] == "threshold"}
    held = {r["receiver"]: r["held_runs"] for r in records if r.get("against") == "traction"}
    keys = "measured", "recorded", "reference_measured"
    assert [alsen[key] for key in keys] == [db["evidence"], 6.1, db.get("ideal")]
    assert [cdma[key] for key in keys] == [50 * held["default"], 94.8, 0]
    text = cabsig(command).out
    assert "recorded from release 0.1.0, not measured in this run" in text
    assert text.split()[-4:] == [f"{cdma['measured']:.1f}", "94.8", "0.0", "(published-notches)"]


@pytest.mark.slow
def test_the_page_draws_each_receivers_curve_with_its_intervals(cabsig):
    records = points(cabsig(f"{SMALL} --channels alsen,cdma --json --report plots.html"))
    with chromium() as browser, opened(browser, Path("plots.html")) as page:
        assert page.locator(".chart .main-svg:first-child").count() == 6
        plot = page.locator('[data-chart="cdma-noise-availability"] .plot')
        assert plot.locator(".errorbar path").count() == 6
        curves = plot.evaluate("plot => plot.data.map(d => [d.name, d.x, d.y])")
    for name, values, percent in curves:
        own = [record for record in records if record["receiver"] == name]
        assert (values, percent) == ([-10, 30], [100 * r["availability"] for r in own])
    assert len(curves) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--channels radio", "no channel named 'radio'"),
        ("--against rain", "no kind of trouble named 'rain'"),
        ("--against ,", "no kind of trouble is named"),
        ("--channels alsn --receivers ideal", "choose from time-selective, spectrum, network"),
        ("--values 1,2", "needs one kind of trouble"),
        ("--against noise --values 1,x", "not 'x'"),
        ("--against noise --values nan", "not nan"),
        ("--against noise --values ,", "names no value"),
        ("--against impulses --values -1", "from 0 to 1000"),
        ("--seconds 5", "from 11 to 600 for ALS-EN"),
        ("--amperes nan", "--amperes is from 0"),
        ("--baselines --amperes 0", "--baselines sets the conditions"),
        ("--baselines --channels radio", "no channel named 'radio'"),
        ("--runs 0", "--runs"),
        ("-o absent/table.csv", "cannot be written"),
        ("--report .", "is a folder"),
        ("-o same --report ./same", "two outputs"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:8786", "cannot go with --scheduler"),
        ("--scheduler=", "needs an address"),
        ("--scheduler 127.0.0.1", "needs an address"),
        ("--scheduler 127.0.0.1:port", "needs an address"),
        ("--scheduler pigeon://127.0.0.1:1", "needs an address"),
    ],
)
def test_bad_options_are_refused_before_any_work(cabsig, options, cause):
    cabsig(f"sweep {options}").assert_refused(cause)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_an_absent_scheduler_or_an_absent_dask_gets_one_message(cabsig, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        command = f"sweep --scheduler 127.0.0.1:{deaf.getsockname()[1]}"
        cabsig(command).assert_refused("no Dask scheduler there")
        monkeypatch.setitem(sys.modules, "distributed", None)
        cabsig(command).assert_refused("cabsig[cluster]")
