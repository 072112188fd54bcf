"""The trip report as a reader meets it. Expected values follow from made_up.py."""

import pytest
from playwright.sync_api import expect

from cabsig.sim.records.trip import Feature, Outcome, RecordedSignal, TripEvent
from cabsig.sim.report import write_trip_report
from tests.sim.report.browser import HOSTILE, each, opened, plot_area, seconds, slide
from tests.sim.report.made_up import made_up_trip

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "trip.html"
    write_trip_report(made_up_trip(), path)
    with opened(browser, path) as page:
        yield page


@pytest.mark.parametrize(
    ("t", "aspect", "lit", "speeds"),
    [
        (10, "Green: 6 blocks free", "6 5 4 3 2 1", "76 90 –"),
        (40, "Green: 4 blocks free", "4 3 2 1", "64 90 80"),
        (92.928, "Yellow: 1 block free", "1", "43 80 60"),
        (93.056, "Red-yellow", "RY", "43 60 0"),
        (140, "White", "W", "24 40 40"),
        (160, "Flashing white: call-on", "W", "16 20 20"),
        (200, "Red", "R", "0 20 0"),
    ],
)
def test_the_slider_sets_lamps_and_speeds(page, t, aspect, lit, speeds):
    slide(page, t)
    assert each(page, "#cab-aspect") == [aspect]
    assert each(page, ".lamp[data-lit]") == lit.split()
    assert each(page, "#cab-speed, #cab-permitted, #cab-target") == speeds.split()


@pytest.mark.parametrize(
    ("t", "readings", "warnings"),
    [
        (32, ["↑ straight", "▲ forward", "0.654 km", "Level crossing", "1346 m"], []),
        (96, ["↗ diverging", "▲ forward", "1.621 km", "Level crossing", "379 m"], ["Vigilance"]),
        (192, ["–", "▼ reverse", "2.219 km", "–", "–"], ["Emergency brake"]),
    ],
)
def test_the_slider_sets_readings_and_warnings(page, t, readings, warnings):
    slide(page, t)
    assert each(page, ".readings dd") == readings
    assert each(page, ".warnings [data-lit]") == warnings


def test_the_dial_points_at_the_speeds(page):
    slide(page, 100)
    assert each(page, ".warnings [data-lit]") == ["Vigilance", "Whistle"]
    angles = each(
        page,
        "#dial-needle, #dial-permitted, #dial-target",
        "[e.id, e.transform.baseVal[0].angle]",
    )
    # 0 to 100 km/h over 250 degrees.
    expected = {"dial-needle": -25, "dial-permitted": 25, "dial-target": -125}
    assert dict(angles) == pytest.approx(expected, abs=0.1)


def test_the_line_shows_the_signals_and_the_train(page):
    slide(page, 64)  # at 1195 m, just short of the second signal
    assert each(page, ".signal .aspect") == ["red", "red", "red", "green"]
    masts = each(page, ".signal .mast", "e.getBoundingClientRect().x")
    (nose,) = each(page, ".train", "e.getBoundingClientRect().right")
    assert nose == pytest.approx(masts[1], abs=3)


def test_every_chart_is_drawn(page):
    marks = ":is(.js-line, .barlayer .point, .hm image)"
    drawn = each(
        page, ".chart", f"[e.dataset.chart, e.querySelectorAll('.cartesianlayer {marks}').length]"
    )
    assert dict(drawn) == {
        "speed": 4,  # the target is in two pieces, being unknown for a time
        "aspects": 3,
        "current": 1,
        "spectrogram": 1,
        "pace": 4,
        "supervision": 5,
        "health": 5 + 2,
    }


@pytest.mark.parametrize(("chart", "t"), [("aspects", 100), ("health", 50), ("speed", 150)])
def test_the_cursor_stands_on_the_axis_tick_of_the_moment(page, chart, t):
    slide(page, 136.8 if chart == "speed" else t)  # when the train is at 2 km
    frame = f"[data-chart={chart}]"
    middle = "e.getBoundingClientRect().x + e.getBoundingClientRect().width / 2"
    ticks = dict(each(page, f"{frame} .xtick text", f"[e.textContent, {middle}]"))
    (cursor,) = each(page, f"{frame} .cursor", middle)
    assert cursor == pytest.approx(ticks["2" if chart == "speed" else str(t)], abs=2)


def test_events_are_reached_by_click_and_by_button(page):
    page.click("#event-list td:text('shows red-yellow')")
    assert seconds(page) == 93.056
    assert each(page, "#cab-aspect") == ["Red-yellow"]
    assert each(page, "[aria-current] td:last-child", "e.innerText") == ["the cab shows red-yellow"]
    assert each(page, "#latest-events li", "e.firstChild.textContent")[:2] == ["93.0 s", "53.0 s"]
    page.click("#next")
    assert seconds(page) == 133.12
    page.click("#previous")
    page.click("#previous")
    assert seconds(page) == 53.12


def test_a_click_on_a_chart_seeks_and_a_drag_zooms_all_of_its_axis(page):
    area = plot_area(page, "current")
    quarter, y = area["width"] / 4, area["y"] + 40
    page.mouse.click(area["x"] + 3 * quarter, y)
    assert seconds(page) == pytest.approx(149.3, abs=0.5)

    area = plot_area(page, "aspects")
    y = area["y"] + 40
    page.mouse.move(area["x"] + quarter, y)
    page.mouse.down()
    page.mouse.move(area["x"] + 2 * quarter, y, steps=2)
    page.mouse.up()
    expect(page.locator("[data-chart=health] .cursor")).to_be_hidden()
    ranges = ("[data-axis=time] .plot", "e.layout.xaxis.range")
    assert each(page, *ranges) == [pytest.approx([49.8, 99.5], abs=0.5)] * 6

    area = plot_area(page, "health")
    page.mouse.dblclick(area["x"] + quarter, area["y"] + 40)
    expect(page.locator("[data-chart=aspects] .xtick").last).to_have_text("150")
    assert each(page, *ranges) == [pytest.approx([0, 199.04])] * 6


def test_play_runs_to_the_end_and_pause_holds(page):
    slide(page, 198)
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("199.0 / 199.0 s", timeout=60_000)
    expect(page.locator("#play")).to_have_text("Play")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Pause")
    page.click("#play")
    paused = seconds(page)
    page.wait_for_timeout(200)
    assert seconds(page) == paused < 198


def test_hostile_text_stays_text_in_a_narrow_window(browser, tmp_path):
    record = made_up_trip(
        30,
        name=HOSTILE,
        description=HOSTILE,
        engine=HOSTILE,
        notice=HOSTILE,
        facts=((HOSTILE, HOSTILE),),
        object_names=(HOSTILE,),
        signals=(RecordedSignal(name=HOSTILE, position_m=300, aspects=((0, HOSTILE),)),),
        features=(Feature(kind=HOSTILE, label=HOSTILE, start_m=10, end_m=10),),
        events=(TripEvent(t=1, position_m=0, source="unit", kind=HOSTILE, text=HOSTILE),),
        outcomes=(Outcome(expectation=HOSTILE, met=False, found=HOSTILE),),
    )
    write_trip_report(record, tmp_path / "trip.html")
    with opened(browser, tmp_path / "trip.html", fragment="#t=16", width=380) as page:
        assert seconds(page) == 16
        assert page.title() == f"{HOSTILE} · cabsig"
        for place in (
            "h1",
            ".description",
            "header > .notice",
            ".facts dt",
            ".facts dd",
            "#cab-object",
            ".signal title",
            ".signal .aspect",
            ".feature title",
            "#latest-events span",
            "#event-list td",
            "#expectations td",
        ):
            assert HOSTILE in each(page, place, "e.textContent.trim()"), place
        assert each(page, "[data-chart=speed] .textpoint") == ["<b>B</b…"]
        page.evaluate(
            """Plotly.Fx.hover(document.querySelector("[data-chart=speed] .plot"),
                               [{curveNumber: 3, pointNumber: 0}])"""
        )
        expect(page.locator(".hovertext")).to_have_text(HOSTILE)
        assert each(page, "img, b, a:not(.verdict)") == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        top = "getBoundingClientRect().top"
        assert min(each(page, ".legend", f"e.{top} - e.closest('.chart').{top}")) >= -1

        page.set_viewport_size({"width": 800, "height": 900})
        page.wait_for_function(
            """() => [...document.querySelectorAll(".nsewdrag")]
                .every(area => area.getBoundingClientRect().width > 600)"""
        )
