import base64
import json
import re

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.records.spectrogram import MOST_COLUMNS
from cabsig.sim.records.trip import ASPECTS, Outcome, Spectrogram, TripEvent
from cabsig.sim.report import trip, write_trip_report
from cabsig.sim.report.trip import trip_charts
from tests.sim.report.made_up import made_up_trip


def written(record, tmp_path):
    write_trip_report(record, tmp_path / "trip.html")
    return (tmp_path / "trip.html").read_text(encoding="utf-8")


def header(page):
    return re.search(r"<header>.*</header>", page, re.DOTALL)[0]


def replayed(page, name):
    data = json.loads(re.search(r'id="report-data">(.*?)</script>', page)[1])
    column = data["steps"][name]
    return np.frombuffer(base64.b64decode(column["bytes"]), "<" + column["kind"])


def test_a_busy_hour_is_under_10_mb_with_every_step(tmp_path):
    event = {"position_m": 12345.6, "source": "receiver", "kind": "message"}
    text = "ALS-EN KK 12, SG 3: green, 4 blocks free, target 120 km/h"
    hz = np.arange(0, 800, 8000 / 2048)
    noise = np.random.default_rng(2).normal(-40, 15, (MOST_COLUMNS, len(hz))).astype("f4")
    record = made_up_trip(
        3600,
        events=tuple(TripEvent(t=t, text=text, **event) for t in range(3600)),
        spectrogram=Spectrogram(t=np.linspace(0, 3600, MOST_COLUMNS), hz=hz, decibels=noise),
    )
    record.steps["rail_amperes"][::2] = 0
    page = written(record, tmp_path)
    assert len(page.encode()) < 10_000_000
    assert np.array_equal(replayed(page, "t"), record.steps["t"])
    assert page.count(text) == 3600


@pytest.mark.parametrize(
    "name", ["cab_aspect", "cab_blocks", "whistle", "emergency", "route", "permitted_kmh"]
)
def test_a_thinned_replay_keeps_a_change_of_one_step(name, tmp_path, monkeypatch):
    monkeypatch.setattr(trip, "_MOST_EVEN_STEPS", 100)
    record = made_up_trip()
    column = record.steps[name]
    column[:], column[501] = 0, 2
    page = written(record, tmp_path)
    t = replayed(page, "t")
    assert len(t) < 200
    (row,) = np.flatnonzero(replayed(page, name))
    assert np.array_equal(t[row : row + 2], record.steps["t"][501:503])


def test_the_charts_of_an_hour_keep_what_lasted_one_step():
    record = made_up_trip(3600)
    steps, row = record.steps, 20_401  # at 2611 s, under green
    steps["decoded_aspect"][row] = ASPECTS.index("none")
    steps["rail_amperes"][row] = 25
    steps["whistle"][row] = True
    steps["permitted_kmh"][row] = 15
    figures, t = trip_charts(record), np.float32(steps["t"][row])

    def trace(chart, name):
        return next(figures[chart].select_traces({"name": name}))

    decoded, current = trace("aspects", "Decoded"), trace("current", "Code current")
    (level,) = decoded.y[decoded.x == t]
    assert figures["aspects"].layout.yaxis.ticktext[level] == "no code"
    assert len(current.x) < len(steps) / 4
    assert list(current.y[current.x == t]) == [25]
    assert 15 in trace("speed", "Permitted").y
    bars = trace("supervision", "On")
    (bar,) = np.flatnonzero(bars.base == t)
    assert figures["supervision"].layout.yaxis.ticktext[bars.y[bar]] == "Whistle"
    assert bars.x[bar] == pytest.approx(STEP_SECONDS, abs=1e-3)


def test_lane_health_names_who_was_shut_out_and_when():
    figure = trip_charts(made_up_trip())["health"]
    bars, names = next(figure.select_traces({"name": "Shut out"})), figure.layout.yaxis.ticktext
    since = {names[row]: round(float(t)) for row, t in zip(bars.y, bars.base, strict=True)}
    assert since == {"Lane 2": 60, "Unit pair A": 120}


def test_the_header_names_the_engine_the_example_table_and_the_verdict(tmp_path):
    twin = header(written(made_up_trip(5), tmp_path))
    assert "not the gateware" in twin
    assert "table is an example" in twin
    assert "Passed: 1 of 1" in twin

    outcomes = tuple(Outcome(expectation="", met=met, found="") for met in (True, False))
    gateware = header(
        written(made_up_trip(5, engine="rtl", notice="", outcomes=outcomes), tmp_path)
    )
    assert "rtl: the gateware" in gateware
    assert "example" not in gateware
    assert "Failed: 1 of 2" in gateware


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_step_with_nothing_known_is_a_report(tmp_path):
    nothing = dict.fromkeys(("signals", "limits", "features", "events", "outcomes"), ())
    record = made_up_trip(STEP_SECONDS, name="caf\udce9", **nothing)
    record.steps["target_kmh"] = record.steps["permitted_kmh"] = np.nan
    page = header(written(record, tmp_path))
    assert "No expectations stated" in page
    assert "<h1>caf?</h1>" in page


def test_a_place_that_cannot_be_written_is_one_clear_error(tmp_path):
    with pytest.raises(CabsigError, match="cannot be written: No such file"):
        write_trip_report(made_up_trip(5), tmp_path / "absent" / "trip.html")
