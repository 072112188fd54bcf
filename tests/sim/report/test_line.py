"""The report of a line. Expected values follow from made_up_line.py."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from cabsig.sim.records.line import LineEvent, Outage
from cabsig.sim.records.trip import Outcome, RecordedSignal
from cabsig.sim.report import write_line_report
from cabsig.sim.report.line import time_distance
from tests.sim.report.browser import HOSTILE, each, opened, plot_area, seconds, slide
from tests.sim.report.made_up_line import made_up_line, made_up_train


@pytest.fixture(scope="module")
def diagram():
    return {trace.name: trace for trace in time_distance(made_up_line()).data}


def pieces(trace):
    """The times and kilometres of each unbroken piece."""
    points = np.column_stack([trace.x, trace.y])
    parts = np.split(points, np.flatnonzero(np.isnan(trace.x)))[:-1]
    return [part[~np.isnan(part[:, 0])].T for part in parts]


@pytest.mark.parametrize(
    ("name", "extents"),
    [
        ("Moving block", [(0, 400, -0.4, 8), (100, 200, -0.4, 2), (260, 400, 2.8, 6)]),
        ("Fixed block", [(200, 260, 1.6, 3.2)]),
        ("No radio", [(200, 260, 2, 3.2)]),
        ("End of authority", [(0, 400, 1.5, 9.5), (100, 199, 1.5, 3.48), (260, 400, 4.7, 7.5)]),
        ("No coverage", [(0, 400, 5, 6)]),
        ("Outage", [(195, 255, 1, 4)]),
        ("Temporary limit", [(10, 120, 7, 7.5)]),
        ("Parted wagons", [(350, 400, 0.1, 0.3)]),
        ("At red", [(50, 90, km, km) for km in (2, 4, 6, 8)]),
    ],
)
def test_the_diagram_draws_each_thing_where_it_was(diagram, name, extents):
    drawn = [(t.min(), t.max(), km.min(), km.max()) for t, km in pieces(diagram[name])]
    assert drawn == [pytest.approx(extent) for extent in extents]


def test_each_authority_is_named_under_the_pointer(diagram):
    ((t, km),) = pieces(diagram["Authority of T0"])
    assert km == pytest.approx(0.02 * t + 1.5)


def test_an_authority_far_down_the_line_does_not_squeeze_the_trains():
    train = made_up_train(0, 180)  # from a tail at -400 m to a head at 3600 m
    train.samples["authority_m"] = 50_000
    figure = time_distance(made_up_line(180, trains=(train,), wagons=(), line_m=50_000))
    assert figure.layout.yaxis.range == pytest.approx((-0.6, 4.8))


def test_a_collision_is_marked_only_if_there_was_one(diagram):
    assert "Collision" not in diagram
    hit = LineEvent(t=9, position_m=700, source="train", kind="collision", text="", train="T1")
    (mark,) = time_distance(made_up_line(events=(hit,))).select_traces({"name": "Collision"})
    assert (mark.x[0], mark.y[0]) == pytest.approx((9, 0.7))


def test_ten_trains_for_an_hour_make_a_small_file(tmp_path):
    record = made_up_line(3600, 10)
    write_line_report(replace(record, events=record.events * 3600), tmp_path / "line.html")
    assert (tmp_path / "line.html").stat().st_size < 8e6


def test_a_line_that_no_train_entered_has_a_report(tmp_path):
    record = made_up_line(trains=(made_up_train(9, 400),), wagons=(), coverage=())
    write_line_report(record, tmp_path / "line.html")
    assert "This train never entered the line." in (tmp_path / "line.html").read_text("utf-8")


@pytest.mark.slow
def test_the_replay_follows_the_slider_the_diagram_and_the_events(browser, tmp_path):
    write_line_report(made_up_line(), tmp_path / "line.html")
    with opened(browser, tmp_path / "line.html") as page:
        slide(page, 64)
        assert each(page, "#now td") == [
            *("1.280", "72 / 120", "1500", "moving block · cab yellow"),
            *("–", "–", "–", "not on the line yet"),
        ]
        page.click("#event-list tbody tr")
        lost = ["2.000", "72 / 80", "–", "fixed block · cab yellow · no radio"]
        assert each(page, "#now [data-alarm] td") == lost
        assert each(page, "#latest-events span", "e.textContent.trim()") == ["200.0 s", "T1: lost"]
        assert each(page, "#train-1 dd") == ["1600 m", "3 forged, 2 repeated"]

        area = plot_area(page, "diagram")
        left, top, width, height = (area[key] for key in ("x", "y", "width", "height"))
        page.mouse.click(left + 0.75 * width, top + 20)
        assert seconds(page) == pytest.approx(300, abs=1)
        page.mouse.move(left + width / 4, top + height / 4)
        page.mouse.down()
        page.mouse.move(left + width / 2, top + height / 2, steps=3)
        page.mouse.up()
        page.wait_for_function("all('.plot').every(plot => plot.layout.xaxis.range[0] > 0)")
        ranges = each(page, ".plot", "e.layout.xaxis.range")
        assert ranges == [pytest.approx([100, 200], abs=1)] * 3


@pytest.mark.slow
def test_hostile_text_stays_text_in_a_narrow_window(browser, tmp_path):
    train = replace(made_up_train(0, 400, HOSTILE), refusals=((HOSTILE, 1),))
    train.samples["authority_m"] = np.inf
    record = made_up_line(
        name=HOSTILE,
        description=HOSTILE,
        notice=HOSTILE,
        facts=((HOSTILE, HOSTILE),),
        trains=(train, made_up_train(9, 400)),
        signals=(RecordedSignal(name=HOSTILE, position_m=300, aspects=((0, HOSTILE),)),),
        outages=(Outage(start_m=0, end_m=9, from_s=0, until_s=9, train=HOSTILE),),
        events=(LineEvent(t=1, position_m=0, source="unit", kind="", text=HOSTILE, train=HOSTILE),),
        outcomes=(Outcome(expectation=HOSTILE, met=False, found=HOSTILE),),
    )
    write_line_report(record, tmp_path / "line.html")
    with opened(browser, tmp_path / "line.html", fragment="#t=16", width=380) as page:
        for place in ("h1", "h2", "#now th", ".train-name", "#train-0 p", "#expectations td"):
            assert HOSTILE in each(page, place, "e.textContent.trim()"), place
        assert "all clear" in each(page, "#now td")
        assert f"1 {HOSTILE}" in each(page, "#train-0 dd")
        assert each(page, "#diagram .annotation-text") == ["signal <b>B</b></s…", "<b>B</b></s…"]
        assert "Outage for <b>B</b…" in each(page, "#diagram .legendtext")
        page.evaluate(
            """() => {
                const plot = document.querySelector("#diagram .plot");
                const curveNumber = plot.data.findIndex(trace => trace.name?.startsWith("&lt;"));
                Plotly.Fx.hover(plot, [{curveNumber, pointNumber: 100}]);
            }"""
        )
        expect(page.locator(".hovertext")).to_contain_text(HOSTILE)
        assert each(page, "img, b, a:not(.verdict)") == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
