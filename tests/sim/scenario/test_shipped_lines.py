"""Each shipped line passes, and fails once what it is about is taken out of it or of the units.

ten-trains is too long for a test, and is left to benchmarks/radio_speed.py.
"""

import pytest

from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from cabsig.sim.line.loop import run_line
from cabsig.sim.scenario import find_scenario, load_scenario, shipped_scenarios

pytestmark = pytest.mark.slow
LINES = [name for name in shipped_scenarios() if load_scenario(name).kind == "line"]
SHORT = [name for name in LINES if name != "ten-trains"]


def failures(line, engine=NO_RECEIVER, without=()):
    outcomes = run_line(line, engine=engine, without=without).outcomes
    return [f"{each.expectation}: {each.found}" for each in outcomes if not each.met]


@pytest.mark.parametrize("name", SHORT)
def test_it_passes(name):
    assert failures(load_scenario(name), "model") == []


# The table that is emptied, and the start of the failure that follows.
INCIDENTS = [
    ("moving-block", "incident", "train express: the train stops before 5100 m"),
    ("stop-order", "command", "train local: emergency brake for radio-stop"),
    ("temporary-limit", "temporary_limit", "train first: the speed is at most 40 km/h"),
    ("parted-train", "incident", "train express: the train stops before 2600 m"),
    ("pass-red-by-radio", "command", "train local: the train reaches 800 m: got to 530 m"),
]
# The text of the file that is replaced, its replacement, and the start of the failure.
EDITS = [
    ("radio-outage", "[600, 5000", "[600, 2800, 5000", "train express: the radio link is lost"),
    ("radio-outage", "16QAM 1/2", "QPSK 1/8", "train express: fixed-block working"),
    ("moving-block", "level = 2", "level = 1", "train express: the speed is at least 45 km/h"),
]
MECHANISMS = [
    ("radio-outage", "fallback", "train express: fixed-block working"),
    ("temporary-limit", "radio-limit", "train first: the speed is at most 40 km/h"),
]


def assert_fails(line, failure, without=()):
    failed = failures(line, without=without)
    assert any(text.startswith(failure) for text in failed), failed


def test_every_line_has_something_to_take_out():
    assert {row[0] for row in INCIDENTS + EDITS} == set(SHORT)


@pytest.mark.parametrize(("name", "table", "failure"), INCIDENTS)
def test_it_fails_without_its_incident(name, table, failure):
    assert_fails(load_scenario(name).model_copy(update={table: []}), failure)


@pytest.mark.parametrize(("name", "old", "new", "failure"), EDITS)
def test_it_fails_with_another_radio(name, old, new, failure, tmp_path):
    text = find_scenario(name).read_text("utf-8")
    (tmp_path / "edited.toml").write_text(text.replace(old, new), "utf-8")
    assert_fails(load_scenario(tmp_path / "edited.toml"), failure)


@pytest.mark.parametrize(("name", "mechanism", "failure"), MECHANISMS)
def test_it_fails_without_its_mechanism(name, mechanism, failure):
    assert_fails(load_scenario(name), failure, [mechanism])
