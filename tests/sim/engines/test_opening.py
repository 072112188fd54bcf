"""Opening engines where tools or folders are awkward, and feeding them wrongly."""

import os
import subprocess
import sys

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.rtl.build import RECIPE
from cabsig.sim.engines.verilator import build_simulator, find_compiler

WITHOUT_TOOLS = """
import sys
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.sim.engines import open_engine
from tests.sim.engines.stimuli import alsen

print(open_engine("model", Design(), Settings()).feed(alsen(1, 3, 6))[0].message)
print("amaranth" in sys.modules)
try:
    open_engine("rtl", Design(), Settings())
except CabsigError as error:
    print(error)
"""


@pytest.mark.slow
def test_without_a_compiler_model_works_and_rtl_says_what_to_install(pytestconfig):
    result = subprocess.run(
        [sys.executable, "-c", WITHOUT_TOOLS],
        env=os.environ | {"PATH": "", "CXX": ""},
        cwd=pytestconfig.rootpath,
        capture_output=True,
        text=True,
        check=True,
    )
    message, amaranth_imported, error = result.stdout.splitlines()
    assert message == "{'kk': 1, 'sg': 3}"
    assert amaranth_imported == "False"
    assert "apt install g++" in error
    assert "--engine model" in error


def test_wrong_cxx_is_named(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(CabsigError, match="CXX names 'no-such-compiler'"):
        find_compiler()


@pytest.mark.slow
def test_build_in_an_awkward_folder_with_only_a_compiler(tmp_path, monkeypatch):
    tools = tmp_path / "tools"
    tools.mkdir()
    for folder in reversed(os.get_exec_path()):
        for name in ("g++", "as", "ld"):
            if os.path.exists(f"{folder}/{name}") and not (tools / name).exists():
                (tools / name).symlink_to(f"{folder}/{name}")
    monkeypatch.setenv("PATH", str(tools))
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path / 'кеш $HOME, it\'s "mine"'))
    library = build_simulator(RECIPE, "top", {"top.v": "module top(input a); endmodule"})
    assert library.is_file()
    assert library.is_relative_to(tmp_path)


def test_verilator_failure_is_quoted(tmp_path, monkeypatch):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path))
    with pytest.raises(CabsigError, match=r"top\.v:1.*syntax error"):
        build_simulator(RECIPE, "top", {"top.v": "module top(; endmodule"})


def test_unknown_engine():
    with pytest.raises(CabsigError, match="no engine named 'vhdl'; choose model, rtl or board"):
        open_engine("vhdl", Design(), Settings())


@pytest.mark.parametrize("samples", [np.zeros(8), np.zeros((8, 2), np.int16), [40000]])
def test_other_arrays_are_refused_and_not_truncated(samples):
    with pytest.raises(CabsigError, match="one-dimensional array of int16"):
        open_engine("model", Design(), Settings()).feed(samples)


def test_closed_engine_refuses_samples():
    with open_engine("model", Design(), Settings()) as engine:
        engine.close()
    with pytest.raises(CabsigError, match="closed"):
        engine.feed(np.zeros(8, np.int16))
