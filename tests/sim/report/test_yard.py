"""The report of a yard. Expected values follow from made_up_yard.py."""

from dataclasses import replace

import pytest

from cabsig.sim.records.trip import Outcome
from cabsig.sim.records.yard import YardEvent
from cabsig.sim.report import write_yard_report
from cabsig.sim.report.yard import coupling_chart, summarise_cuts
from tests.sim.report.browser import HOSTILE, each, opened, seconds, slide
from tests.sim.report.made_up_yard import made_up_yard

pytestmark = pytest.mark.slow

BOX = "e.getBoundingClientRect()"


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "yard.html"
    write_yard_report(made_up_yard(replayed_seconds=150), path)
    with opened(browser, path) as page:
        yield page


def rows(page, selector):
    return each(
        page, f"{selector} tbody tr:not([hidden])", "e.innerText.trim().split(/\\s+/).join(' ')"
    )


def test_the_plan_shows_a_cut_between_samples_with_its_sections(page):
    slide(page, 19.8)  # the head at 49 m, the tail at 21 m
    assert rows(page, "#now") == ["1 2 1 49 5.0"]
    assert each(page, ".section[data-value='1']", "e.dataset.name") == ["P1-2", "P1-1", "P1"]
    slide(page, 20)
    ticks = dict(each(page, "#plan svg > text", f"[e.textContent, {BOX}.x + {BOX}.width / 2]"))
    (head,) = each(page, ".cut[data-cut='1'] polyline", f"{BOX}.right")
    assert head == pytest.approx(ticks["50 m"], abs=1)


@pytest.mark.parametrize(("t", "rises"), [(20, [True]), (26.9, []), (27.5, [False])])
def test_the_first_point_opens_and_then_lies_towards_the_last_track(page, t, rises):
    slide(page, t)
    point = ".point[data-name=P1]"
    assert each(page, f"{point} [data-set]", "e.points[2].y < e.points[0].y") == rises
    ringed = each(page, f"{point} circle", "getComputedStyle(e).stroke != 'none'")
    assert ringed == [not rises]


def test_a_misrouted_cut_is_marked_on_the_track_that_it_took(page):
    slide(page, 45)
    assert each(page, ".cut[data-alarm] text") == ["2 → 1"]
    middle = f"{BOX}.y + {BOX}.height / 2"
    tracks = dict(each(page, "#plan .track", f"[e.textContent, {middle}]"))
    slide(page, 49.9)
    assert each(page, ".cut", "e.dataset.cut") == ["1", "2", "3", "4"]
    slide(page, 125)  # the second train's cuts, with the first one's cleared away
    assert each(page, ".cut", "e.dataset.cut") == ["5", "6"]
    levels = each(page, ".cut polyline", middle)
    assert levels == pytest.approx([tracks["4"], tracks["11"]], abs=1)
    slide(page, 155)
    assert each(page, ".cut") == []
    assert page.is_visible("#not-replayed")


def test_the_record_is_summed_up_filtered_and_leads_to_a_moment(page):
    assert each(page, ".totals a")[:3] == [
        "10 of 12 wagons on the planned track",
        "2 misrouted",
        "1 of 6 cuts coupled over 1.5 m/s",
    ]
    page.check("#exceptions")
    assert rows(page, "#record")[1:3] == [
        "1 2 00000022 4 1 25 25 ✗ misrouted 1.20 the point was jammed",
        "1 3 00000031 4 15 15 15 ✓ sorted ▲ 2.00",
    ]
    assert each(page, "#listed") == ["4 of 12"]
    page.fill("#find", "021")
    page.click("#record tbody tr:not([hidden])")
    assert seconds(page) == 28  # the first sample beyond 38 m
    assert each(page, "li[data-alarm] :last-child", "e.innerText") == ["cut 2 goes wrong"]


def test_the_charts_hold_each_cut_and_its_coupling(page):
    speed, coupling = each(page, ".plot", "e.data.map(trace => [trace.name, trace.x, trace.y])")
    assert [name for name, *_ in speed[1:7]] == ["Sorted"] * 5 + ["Misrouted"]
    assert speed[-2] == ["Over 1.5 m/s", [400], [2]]
    assert coupling[1:] == [
        ["Coupled", [1, 2, 5, 6], [1.2] * 4],
        ["Over 1.5 m/s", [3], [2]],
        ["Stopped short", [4], [0]],
    ]


def test_a_cut_still_rolling_is_not_shown_as_stopped_short(tmp_path):
    record = made_up_yard()
    wagons = tuple(replace(wagon, rolling=True) for wagon in record.wagons)
    pages = []
    for shown in record, replace(record, wagons=wagons):
        write_yard_report(shown, tmp_path / "yard.html")
        text = (tmp_path / "yard.html").read_text(encoding="utf-8")
        chart = coupling_chart(summarise_cuts(shown, shown.cuts[:0]))
        [marks] = chart.select_traces({"name": "Stopped short"})
        pages.append(("<td>short<" in text, "<td>rolling<" in text, list(marks.x)))
    assert pages == [(True, False, [4]), (False, True, [])]


def test_hostile_text_stays_text_in_a_narrow_window(browser, tmp_path):
    record = made_up_yard(
        2,
        name=HOSTILE,
        description=HOSTILE,
        events=(YardEvent(t=0, kind=HOSTILE, text=HOSTILE),),
        outcomes=(Outcome(expectation=HOSTILE, met=False, found=HOSTILE),),
    )
    wagon = replace(record.wagons[0], name=HOSTILE, remark=HOSTILE, cut=None, track=None)
    stopped = {name: getattr(record, name)[:0] for name in ("cuts", "points", "sections")}
    write_yard_report(replace(record, wagons=(wagon,), **stopped), tmp_path / "yard.html")
    with opened(browser, tmp_path / "yard.html", width=380) as page:
        for place in ("h1", "td.wagon", "td.remark", "#latest-events span", "#expectations td"):
            assert HOSTILE in each(page, place, "e.textContent.trim()"), place
        assert each(page, "#record td.result") == ["✗ not sorted"]
        assert each(page, "img, b, a:not([href^='#'])") == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_day_in_the_largest_yard_stays_small_and_keeps_a_late_alarm(tmp_path):
    chatter = [YardEvent(t=t, kind="cut", text="a cut leaves") for t in range(6000)]
    alarm = YardEvent(t=9000, kind="jam", text="a late alarm", alarm=True)
    record = made_up_yard(64, 1500, 30, events=(*chatter, alarm))
    write_yard_report(record, tmp_path / "day.html")
    text = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert text.count('<td class="wagon">') == 3000
    assert "a late alarm" in text
    assert "5000 of 6001 events" in text
    assert len(text) < 10e6
