"""The recording report as a reader meets it. Expected values follow from made_up_recording.py."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from cabsig.sim.report import write_recording_report
from tests.sim.report.browser import HOSTILE, each, opened, plot_area, seconds, slide
from tests.sim.report.made_up_recording import empty_inspection, made_up_inspection

RANGE = "e.layout.xaxis.range"


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    found = made_up_inspection()
    found = replace(
        found,
        source=replace(found.source, name=HOSTILE),
        dropouts=(replace(found.dropouts[0], evidence=HOSTILE),),
    )
    path = tmp_path_factory.mktemp("report") / "recording.html"
    write_recording_report(found, path, notices=[HOSTILE])
    with opened(browser, path) as page:
        yield page


def dots(page, name):
    return set(page.get_attribute(f"#{name}-symbols", "d").replace("h0", "").split("M")[1:])


@pytest.mark.slow
def test_the_answer_comes_first_and_users_text_stays_text(page):
    assert page.inner_text(".verdict") == "✗ 1 dropout: too weak"
    cells = [cell.strip() for cell in each(page, "header #dropouts td")]
    assert cells == ["20.00", "10.00 s", "ALS-EN", "too weak", HOSTILE]
    over = "Interference in 46–54 Hz is over its limit of 1.3 A at 7.0 s."
    assert each(page, "h1, .notice") == [HOSTILE, over, HOSTILE]
    assert each(page, "[data-chart=messages] .bartext") == 2 * ["KK 1, SG 3"] + ["too weak"]


@pytest.mark.slow
def test_the_measurements_are_given(page):
    text = " ".join(page.inner_text("main").split())
    for wanted in (
        "174.41 Hz 174.38 Hz 0.500 A",
        "3.2° rms",
        "250 (230), 550 (570)",
        "command 10 on row 5",
        "46–54 Hz 1.50 A 7.0 s 1.3 A ✗ exceeded",
    ):
        assert wanted in text


@pytest.mark.slow
def test_the_constellation_follows_the_cursor(page):
    slide(page, 5)
    assert dots(page, "recent") == {"0.0 -100.0"}
    slide(page, 25)
    assert dots(page, "recent") == {"-4.0 0.0"}


@pytest.mark.slow
def test_all_follow_a_zoom(page):
    page.click("#dropouts button")
    expect(page.locator("#symbol-count")).to_contain_text("220 symbols from 12.0 to 34.0 s")
    assert (each(page, ".plot", RANGE), seconds(page)) == (3 * [[12, 34]], 20)
    assert dots(page, "zoomed") == {"-100.0 0.0", "-4.0 0.0"}

    area = plot_area(page, "spectrogram")
    page.mouse.move(area["x"] + area["width"] * 10 / 22, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] * 16 / 22, area["y"] + 50, steps=2)
    page.mouse.up()
    expect(page.locator("#symbol-count")).to_contain_text("from 22.0 to 28.0 s")
    assert each(page, ".plot", RANGE) == 3 * [pytest.approx([22, 28], abs=0.05)]
    assert dots(page, "zoomed") == {"-4.0 0.0"}


@pytest.mark.slow
def test_a_few_microseconds_of_nothing_on_a_phone(browser, tmp_path):
    write_recording_report(empty_inspection(3000), tmp_path / "r.html")
    with opened(browser, tmp_path / "r.html", width=380) as page:
        assert page.inner_text(".verdict") == "Too short for any message"
        assert each(page, ".plot", RANGE) == [[0, 3e-6]]
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_no_samples_at_all(tmp_path):
    write_recording_report(empty_inspection(0), tmp_path / "r.html")
    assert "too short for a spectrogram" in (tmp_path / "r.html").read_text("utf-8")


def test_ten_hours_of_dropouts_stay_small(tmp_path):
    write_recording_report(made_up_inspection(36_000, period=8), tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 8e6
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "✗ 4500 dropouts" in text
    assert "the first 2000 of 4500 dropouts" in text
