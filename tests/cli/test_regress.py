import os
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cabsig.testkit import regression
from tests.support import outside_tool

ONE = "vital/safety-code"


def test_list_names_every_bench_file(cabsig):
    names = [record["name"] for record in cabsig("regress --list --json").records]
    assert len(set(names)) == len(list(Path(__file__).parents[2].glob("cocotb_tests/**/test_*.py")))
    assert {"lane", "alsen/bauer-proof", ONE} <= set(names)
    assert cabsig("regress --list cdma/ DSP/f*").out.split() == ["cdma/channel", "dsp/fir"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fir", "did you mean dsp/fir?"),
        ("dsp --sim ghdl", "verilator or icarus"),
        ("dsp --seeds 0", "--seeds"),
        ("dsp --sim icarus --coverage", "measured on Verilator"),
        ("dsp --junit .", "is a folder"),
    ],
)
def test_bad_input(cabsig, words, cause):
    cabsig(f"regress {words}").assert_refused(cause)


def test_a_missing_simulator(cabsig, monkeypatch):
    monkeypatch.setenv("PATH", "")
    cabsig("regress dsp --sim icarus").assert_refused("apt install iverilog")


@pytest.mark.slow
def test_a_failure_gives_its_seed_and_a_command_that_repeats_it(cabsig, monkeypatch, tmp_path):
    (tmp_path / "benches").mkdir()
    (tmp_path / "benches/test_toy.py").write_text(
        "import os, pytest\n"
        "@pytest.mark.parametrize('name', ['a b'])\n"
        "def test_even(name): assert os.environ['CABSIG_SEED'] != '5', 'unlucky'\n"
        "def test_tool(): pytest.skip('no tool')\n"
    )
    monkeypatch.setattr(regression, "_folder", lambda: tmp_path / "benches")
    run = cabsig("regress --seed 4 --seeds 2 --jobs 1 --junit out.xml")
    assert (run.status, run.out.splitlines()[-1]) == (1, "1 passed, 1 failed, 2 skipped")
    assert "no tool" in run.out
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["4", "1", "2"]

    words = shlex.split(run.out.partition("Repeat it with: cabsig")[2].splitlines()[0])
    again = cabsig("", *words)
    assert (again.status, again.out.splitlines()[-1]) == (1, "0 passed, 1 failed, 0 skipped")
    assert "seed 5  toy::test_even[a b]\n    AssertionError: unlucky" in again.out
    cabsig("regress toy::test_odd").assert_refused("no test named 'test_odd'")
    assert os.listdir("benches") == ["test_toy.py"]


@pytest.mark.evidence
def test_a_real_bench_differs_from_seed_to_seed(cabsig):
    outside_tool("iverilog")
    records = cabsig(f"regress {ONE} --sim icarus --seeds 2 --jobs 1 --waves w --json").records
    assert {(each["seed"], each["passed"]) for each in records} == {(0, True), (1, True)}
    dumps = [path.read_text().partition("$enddefinitions")[2] for path in Path("w").iterdir()]
    assert len(set(dumps)) == len(records)


@pytest.mark.evidence
def test_blocks_with_memories_and_state_machines_give_no_x_on_icarus(cabsig):
    outside_tool("iverilog")
    names = "dsp/fir dsp/biquads io/can-errors io/lamps vital/redundant"
    records = cabsig(f"regress {names} --sim icarus --jobs 1 --json").records
    assert {each["outcome"] for each in records} == {"passed"}


@pytest.mark.evidence
def test_coverage_keeps_its_floor_and_falls_without_a_bench(cabsig):
    def blocks(names):
        run = cabsig(f"regress {names} --coverage --jobs 1 --json")
        assert run.status == 0
        return run.records[-1]["coverage"]["blocks"]

    whole = blocks("io/can-errors io/can-frames io/link yard/point")
    for block in ("io/can/controller", "io/can/sequencer", "io/link", "yard/point"):
        for kind, floor in {"line": 0.95, "toggle": 0.9, "state": 1}.items():
            tally = whole[block][kind]
            assert tally["covered"] >= floor * tally["total"], tally["missed"]
    assert whole["io/can/sequencer"]["state"]["total"] == 16
    without_frames = blocks("io/can-errors")["io/can/sequencer"]
    assert without_frames["state"]["missed"] == ["Sequencer.field EXTENSION"]
    assert "an extended frame" in without_frames["functional"]["missed"]
    for kind in ("line", "toggle"):
        assert without_frames[kind]["covered"] < whole["io/can/sequencer"][kind]["covered"]


def test_the_seed_changes_both_generators():
    program = "from cabsig.cocotb_tests.seeds import *\n"
    program += "print(numpy_rng(1).random(), python_rng(1).random())"
    draws = [
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"CABSIG_SEED": seed}
        ).split()
        for seed in ("", "0", "1")
    ]
    assert draws[0] == draws[1]
    assert not set(draws[1]) & set(draws[2])
