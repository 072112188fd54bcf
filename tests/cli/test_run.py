import json
import re
import subprocess
import sys
from pathlib import Path

import can
import pytest

from cabsig.sim.scenario import load_scenario

DOCS = Path(__file__).resolve().parents[2] / "docs" / "reference" / "scenarios.md"
SHORT = """format = 1
name = "[red]mine\\u001b[2J"
seconds = 2
line.signals = [{ name = "1", at_m = 1000 }]
[[expect]]
cab = "green"
"""


@pytest.fixture
def short(tmp_path):
    (tmp_path / "short.toml").write_text(SHORT)
    return tmp_path / "short.toml"


def test_the_list_names_what_show_prints(cabsig):
    assert "sleeping-driver" in [each["name"] for each in cabsig("run --list --json").records]
    assert "sleeping-driver  " in cabsig("run --list").out
    Path("sleeping-driver.toml").write_text(cabsig("run sleeping-driver --show").out)
    assert load_scenario("sleeping-driver.toml") == load_scenario("sleeping-driver")


def test_the_account_names_the_engine_and_keeps_text_as_text(cabsig, short):
    outcome = cabsig("run short.toml --engine model")
    assert outcome.status == 0
    assert outcome.out.startswith("[red]mine\\x1b[2J, on the gateware's bit-exact twin, not")
    assert "no railway's" in outcome.out
    assert "Passed: 2 of 2" in outcome.out
    assert "KK" not in outcome.out
    assert "decoded ALS-EN KK" in cabsig("run short.toml --engine model --events").out


def test_a_failed_expectation_exits_1_and_still_gives_its_files(cabsig, short):
    short.write_text(SHORT.replace("green", "red"))
    outputs = "--report a.html --recorder a.rec --can-log a.log"
    outcome = cabsig(f"run short.toml --engine model --json {outputs}")
    *_, failed, safe, result = map(json.loads, outcome.out.splitlines())
    assert outcome.status == 1
    assert (failed["expectation"], failed["met"], safe["met"]) == ("the cab shows red", False, True)
    assert (result["type"], result["passed"], result["report"]) == ("result", False, "a.html")
    assert "the cab shows red" in Path("a.html").read_text(encoding="utf-8")
    assert cabsig("replay a.rec").status == 0
    with can.LogReader("a.log") as log:
        assert {frame.arbitration_id for frame in log} >= {0x050, 0x058, 0x08F, 0x0C4, 0x0D4, 0x213}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run", "give either a scenario or --list"),
        ("run call-on --list", "give either a scenario or --list"),
        ("run callon", "did you mean call-on?"),
        ("run .", "cannot be read"),
        ("run short.toml --engine board", "choose rtl or model"),
        ("run short.toml --seed -1", "a seed is zero or more"),
        ("run short.toml --report short.toml", "is named twice"),
        ("run short.toml --recorder a --can-log a", "is named twice"),
        ("run short.toml --report nowhere/a.html", "cannot be written"),
        ("run short.toml --recorder nowhere/a.rec --report a.html", "cannot be written"),
    ],
)
def test_bad_usage_is_refused_and_nothing_is_lost(cabsig, short, words, cause):
    cabsig(words).assert_refused(cause)
    assert [path.read_text() for path in short.parent.iterdir()] == [SHORT]


def test_the_example_in_the_docs_passes(cabsig):
    example = re.search(r"```toml[^\n]*\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.DOTALL)
    Path("example.toml").write_text(example[1], encoding="utf-8")
    assert cabsig("run example.toml --engine model --json").records[-1]["passed"]


def test_a_run_loads_no_library_that_only_others_need():
    script = """
import sys, cabsig.sim.yard.loop
assert "pyproj" not in sys.modules
import cabsig.sim.trip.loop, cabsig.sim.line.loop, cabsig.sim.report
assert "scipy.signal" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
