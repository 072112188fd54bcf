"""The pytest side of a bench: builds the simulator, runs it and reads its results."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import cocotb
import find_libpython
import pytest
from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from cocotb_tools import config

from cabsig.hdl.export.bitfields import fields_of
from cabsig.hdl.export.verilog import to_verilog
from cabsig.sim.engines.verilator import Recipe, build_simulator

CHECKOUT = Path(__file__).resolve().parents[1]
TOP = "bench"
# Simulated time-outs come first; this one is for a bench that is stuck in Python.
WALL_SECONDS = 900

# (name, outcome) of the cases run so far by the current pytest test, for the JUnit report.
cases_run = []


def run_bench(component, bench_file, *, only=None, optimised=False, **parameters):
    """Runs the cocotb tests in `bench_file` on a component, and fails unless all pass.

    `only` is a regular expression that picks tests by name. `optimised` is for a large design run
    for millions of clocks. The other keywords reach the tests
    through `parameters()`, and may be anything that can be pickled.
    """
    __tracebackhide__ = True
    trace = _trace_path()
    members = {
        "__".join(map(str, path)): member
        for path, member, _ in component.signature.flatten(component)
    }
    known = {
        "ports": {name: fields_of(member.shape) for name, member in members.items()},
        "inputs": [name for name, member in members.items() if member.flow == wiring.In],
        "parameters": parameters,
    }
    simulator = _build(component, trace=trace is not None, optimised=optimised)
    with tempfile.TemporaryDirectory() as folder:
        setup, results = Path(folder, "setup.pickle"), Path(folder, "results.xml")
        setup.write_bytes(pickle.dumps(known))
        environment = _environment(Path(bench_file), setup, results)
        if only is not None:
            environment["COCOTB_TEST_FILTER"] = only
        run = subprocess.run(
            [simulator, *(["--trace", "--trace-file", trace] if trace else [])],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=WALL_SECONDS,
        )
        cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    print(run.stdout)
    _judge(cases, run)


def _judge(cases, run):
    __tracebackhide__ = True
    failures, passed = [], 0
    for case in cases:
        name = case.get("name")
        problems = [*case.iter("failure"), *case.iter("error")]
        outcome = "failed" if problems else "passed" if case.find("skipped") is None else "skipped"
        failures += [f"{name}: {problem.get('message') or problem.text}" for problem in problems]
        passed += outcome == "passed"
        cases_run.append((name, outcome))
    if failures:
        pytest.fail("\n".join(failures), pytrace=False)
    if run.returncode or not passed:
        cause = f"ended with status {run.returncode}" if run.returncode else "ran no cocotb test"
        pytest.fail(f"the bench {cause}:\n{run.stdout[-3000:]}", pytrace=False)


class _Bench(wiring.Component):
    """Has a component's ports, and a clock and reset even if the component is combinational."""

    def __init__(self, component):
        self._component = component
        super().__init__(component.signature)

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = self._component
        m.d.sync += Signal(name="out_of_reset").eq(1)
        pairs = zip(self.signature.flatten(self), dut.signature.flatten(dut), strict=True)
        for (_, member, outer), (_, _, inner) in pairs:
            sink, source = (inner, outer) if member.flow == wiring.In else (outer, inner)
            if isinstance(Value.cast(sink), Signal):  # An always-ready stream has a constant.
                m.d.comb += Value.cast(sink).eq(source)
        return m


def _build(component, *, trace, optimised):
    traced = ("verilated_vcd_c.cpp",) if trace else ()
    recipe = Recipe(
        kind="bench",
        verilator_flags=(
            "--vpi",
            *(["-O3", "--x-assign", "fast"] if optimised else []),
            *(["--trace-vcd"] if trace else []),
        ),
        # Python takes most of a bench's time, so a quick build beats a quick model.
        compiler_flags=("-O0", f"-DVM_TRACE={trace:d}"),
        design_flags=("-O1",) if optimised else (),
        runtime=(*Recipe.runtime, "verilated_vpi.cpp", "verilated_dpi.cpp", *traced),
        runtime_flags=("-O1",),
        precompiled=("verilated.h", "verilated_vpi.h", "verilated_dpi.h", "verilated_syms.h"),
        linker_flags=(
            f"-L{config.libs_dir}",
            f"-Wl,-rpath,{config.libs_dir}",
            "-lcocotbvpi_verilator",
        ),
    )
    main = config.share_dir / "lib" / "verilator" / "verilator.cpp"
    sources = {
        "bench.v": to_verilog(_Bench(component), TOP),
        "ports.vlt": f'`verilator_config\npublic_flat_rw -module "{TOP}" -var "*"\n',
        "main.cpp": f"// cocotb {cocotb.__version__}\n{main.read_text()}",
    }
    return build_simulator(recipe, TOP, sources)


def _environment(bench_file, setup, results):
    module = ".".join(bench_file.resolve().relative_to(CHECKOUT).with_suffix("").parts)
    module = module.replace("cocotb_tests.", "cabsig.cocotb_tests.")
    defaults = {"COCOTB_RANDOM_SEED": "1", "COCOTB_ANSI_OUTPUT": "0"}
    return {
        **defaults,
        **os.environ,
        "CABSIG_BENCH_SETUP": str(setup),
        "COCOTB_RESULTS_FILE": str(results),
        "COCOTB_REWRITE_ASSERTION_FILES": bench_file.name,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        "GPI_USERS": f"{_libpython()};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(CHECKOUT), *sys.path]),
        "TOPLEVEL_LANG": "verilog",
    }


@cache
def _libpython():
    path = find_libpython.find_libpython()
    if path is None:
        pytest.fail("cocotb needs Python's shared library (Debian: apt install libpython3-dev)")
    return path


def _trace_path():
    folder = os.environ.get("CABSIG_TRACE")
    if not folder:
        return None
    test = os.environ.get("PYTEST_CURRENT_TEST", TOP).removesuffix(" (call)")
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder).resolve() / (re.sub(r"\W+", "_", test).strip("_") + ".vcd")
