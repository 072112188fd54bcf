"""The kit and its runner on other people's Verilog, SystemVerilog and VHDL."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from vcdvcd import VCDVCD

from cabsig import CabsigError
from cabsig.testkit import simulate
from tests.support import outside_tool

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
NEGATE, ODD = HERE / "negate_cases.py", HERE / "odd_cases.py"
TOOLS = {"icarus": "iverilog", "ghdl": "ghdl", "verilator": "g++"}
# A new folder is a new Verilator build.
ON_VERILATOR = pytest.mark.evidence


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "designs", tmp_path / "my cores (new)"))


def run(simulator, *arguments, **options):
    outside_tool(TOOLS[simulator])
    return simulate(*arguments, simulator=simulator, **options)


@pytest.mark.parametrize(
    ("simulator", "file"),
    [
        pytest.param("verilator", "negate.v", marks=ON_VERILATOR),
        pytest.param("verilator", "negate.sv", marks=ON_VERILATOR),
        ("icarus", "negate.v"),
        ("icarus", "negate.sv"),
        ("ghdl", "negate.vhd"),
    ],
)
def test_a_sound_design_passes_and_each_fault_is_named(simulator, file):
    options = {"parameters": {"OFFSET": 3}, "values": {"offset": 3}, "waves": "all waves.vcd"}
    result = run(simulator, file, "Negate", NEGATE, **options)
    sound, wrong, hung, unknown, extra, missing, misnamed, skipped = result.cases
    assert (sound.outcome, skipped.outcome, result.passed) == ("passed", "skipped", False)
    assert "out[27]: value is -3, expected -4" in wrong.message
    assert re.search(r"for 100 clocks.*in\[27\] waits, and in_t?ready is low", hung.message.lower())
    if simulator != "verilator":  # Which has no X.
        assert re.match(r"out_t?data is x{16} at \d+ ns", unknown.message.lower())
    assert "out[1]: extra item with value 1" in extra.message
    assert "out[2]: missing, expected value 0" in missing.message
    assert misnamed.error == "BindingError"
    assert "has no port output__payload or output_payload or output_data" in misnamed.message
    assert any("fault" in name.lower() for name in VCDVCD("all waves.vcd").signals)


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=ON_VERILATOR)])
def test_mapped_ports_recordings_and_can(simulator):
    soundfile.write("a.wav", 0.5 * np.sin(2 * np.pi * 200 * np.arange(8820) / 44_100), 44_100)
    result = run(simulator, ["odd.v"], "odd", ODD, values={"recording": "a.wav"})
    assert (result.failures, len(result.cases)) == ([], 5)


def test_the_folders_pytest_settings_are_not_read():
    Path("pytest.ini").write_text("[pytest]\naddopts = --no-such-option\n")
    assert run("icarus", "odd.v", "odd", ODD, only="tells").passed


def test_the_seed_chooses_the_stalls():
    logs = [run("icarus", "odd.v", "odd", ODD, only="tells", seed=seed).log for seed in (1, 1, 2)]
    first, again, other = (re.search(r"took (\S+)", log)[1] for log in logs)
    assert first == again != other


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=ON_VERILATOR)])
def test_a_change_to_an_included_file_is_built(simulator):
    assert run(simulator, "negate.v", "Negate", NEGATE, only="fault=0").passed
    Path("width.vh").write_text("`define WIDTH 4\n")
    (case,) = run(simulator, "negate.v", "Negate", NEGATE, only="fault=0").cases
    assert "does not fit 4 signed bits" in case.message


def test_the_kit_needs_no_runner_of_ours(monkeypatch):
    outside_tool("iverilog")
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    runner = get_runner("icarus")
    runner.build(sources=["negate.sv"], hdl_toplevel="Negate", timescale=("1ns", "1ps"))
    options = {"test_filter": "own_clock|fault=0", "extra_env": {"OWN_RUNNER": "1"}}
    assert get_results(runner.test("negate_cases", "Negate", **options)) == (2, 0)


@pytest.mark.parametrize(
    ("simulator", "file"),
    [("verilator", "negate.v"), ("icarus", "negate.v"), ("ghdl", "negate.vhd")],
)
def test_a_design_that_cannot_be_built_gives_the_tools_own_words(simulator, file):
    with pytest.raises(CabsigError, match=r"(?i)absent"):
        run(simulator, file, "absent", NEGATE)
    with pytest.raises(CabsigError, match=r"(?i)absent"):
        run(simulator, file, "Negate", NEGATE, parameters={"ABSENT": 1})
    Path(file).write_text(
        Path(file).read_text().replace("In_Ready =", "= =").replace("<= '0' w", "w")
    )
    with pytest.raises(CabsigError, match=rf"my cores \(new\)/{file}:(9|17):"):
        run(simulator, file, "Negate", NEGATE)


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        (["none.v"], {}, "none.v: no such file"),
        ([], {}, "at least one"),
        ([ODD], {}, "name ends in .v"),
        (["odd.v", "negate.vhd"], {}, "Verilog and VHDL in one design"),
        (["negate.vhd"], {"simulator": "icarus"}, "use ghdl"),
        (["odd.v"], {"simulator": "questa"}, "no simulator named 'questa'"),
        (["odd.v"], {"simulator": "icarus"}, "needs iverilog, which was not found"),
        (["negate.vhd"], {}, "apt install ghdl"),
    ],
)
def test_bad_input_and_missing_simulators(monkeypatch, files, options, cause):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(CabsigError, match=cause):
        simulate(files, "odd", ODD, **options)


def test_tests_that_cannot_be_imported_and_a_run_that_stands_still():
    Path("broken.py").write_text("import no_such_module\n")
    with pytest.raises(CabsigError, match="No module named 'no_such_module'"):
        run("icarus", "odd.v", "odd", "broken.py")
    Path("stuck.py").write_text(
        "import cocotb, os\n@cocotb.test\nasync def dies(dut):\n    os._exit(3)\n"
    )
    (case,) = run("icarus", "odd.v", "odd", "stuck.py").cases
    assert (case.name, case.outcome, case.message) == (
        "dies",
        "failed",
        "icarus ended with status 3",
    )
    with pytest.raises(CabsigError, match="timed out"):
        run("icarus", "odd.v", "odd", ODD, wall_seconds=0.001)


def test_without_cocotb_the_error_names_the_extra():
    program = "import sys; sys.modules['cocotb'] = None; import cabsig.testkit"
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "pip install 'cabsig[verify]'" in said
