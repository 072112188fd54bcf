"""What joins the test kit to an Amaranth component: its Verilog, its layouts and its inputs."""

import os
import re
from pathlib import Path

import cocotb
import pytest
from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring

from cabsig import testkit
from cabsig.cocotb_tests.seeds import SEED
from cabsig.hdl.cache import cached_build
from cabsig.hdl.export.bitfields import fields_of
from cabsig.hdl.export.verilog import to_verilog
from cabsig.models.errors import CabsigError
from cabsig.testkit.coverage import save_points

BENCHES = Path(__file__).resolve().parent
TOP = "bench"

with_stalls = cocotb.parametrize(stalls=testkit.STALLS)

# (name, outcome) of the cases run so far by the current pytest test, for the JUnit report.
cases_run = []

# While `cabsig verify` keeps a list here, `run_bench` notes its arguments and simulates nothing.
recorded: list | None = None


def parameters():
    """The keywords that were given to `run_bench`."""
    return testkit.values()["parameters"]


def leeway():
    """By how much to stretch a wait that suits our latency, for a design under `cabsig verify`."""
    return testkit.values().get("leeway", 1)


def is_ours():
    """False under `cabsig verify`, which holds no design to our clock-for-clock timing."""
    return "leeway" not in testkit.values()


async def start(dut, *, timeout_clocks=5_000_000, **inputs):
    """Starts the clock and resets the design, with its inputs at zero or as given.

    The test fails if it is still running after `timeout_clocks`, and no stream does before then.
    """
    known = testkit.values()
    testkit.bind(dut, layouts=known["layouts"], timeout=None)
    levels = dict.fromkeys(known["inputs"], 0) | inputs
    await testkit.start(dut, levels, reset_clocks=2 * leeway(), timeout_clocks=timeout_clocks)
    await testkit.clocks(dut, leeway())


def run_bench(component, bench_file, *, only=None, optimised=False, **parameters):
    """Runs the cocotb tests in `bench_file` on a component, and fails unless all pass.

    `only` is a regular expression that picks tests by name. `optimised` is for a large design run
    for millions of clocks. The other keywords reach the tests through `parameters()`, and may be
    anything that can be pickled.
    """
    __tracebackhide__ = True
    if recorded is not None:
        recorded.append((component, module_of(bench_file), only, parameters))
        return
    members = {
        "__".join(map(str, path)): member
        for path, member, _ in component.signature.flatten(component)
    }
    known = {
        "layouts": {name: fields_of(member.shape) for name, member in members.items()},
        "inputs": [name for name, member in members.items() if member.flow == wiring.In],
        "parameters": parameters,
    }
    probes = _probes()
    try:
        run = testkit.simulate(
            _verilog_file(component, probes),
            TOP,
            module_of(bench_file) or Path(bench_file),
            simulator=os.environ.get("CABSIG_SIMULATOR"),
            values=known,
            only=only,
            seed=SEED,
            waves=_trace_path(),
            optimised=optimised,
        )
    except CabsigError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    print(run.log)
    cases_run.extend((case.name, case.outcome) for case in run.cases)
    if not run.passed:
        failures = "\n".join(f"{case.name}: {case.message}" for case in run.failures)
        pytest.fail(failures or "every cocotb test was skipped", pytrace=False)
    if probes:
        save_points(Path(os.environ["CABSIG_COVERAGE"]), probes.read(run.log))


def module_of(file):
    """The one name by which a file among the benches is imported; None for any other file."""
    path = Path(file).resolve().with_suffix("")
    if path.is_relative_to(BENCHES):
        return ".".join([__package__, *path.relative_to(BENCHES).parts])
    return None


class _Bench(wiring.Component):
    """Has a component's ports, and a clock and reset even if the component is combinational."""

    def __init__(self, component, probes):
        self._component, self._probes = component, probes
        super().__init__(component.signature)

    def elaborate(self, platform):
        m = Module()
        dut = self._component
        m.submodules.dut = self._probes.attach(dut) if self._probes else dut
        m.d.sync += Signal(name="out_of_reset").eq(1)
        pairs = zip(self.signature.flatten(self), dut.signature.flatten(dut), strict=True)
        for (_, member, outer), (_, _, inner) in pairs:
            sink, source = (inner, outer) if member.flow == wiring.In else (outer, inner)
            if isinstance(Value.cast(sink), Signal):  # An always-ready stream has a constant.
                m.d.comb += Value.cast(sink).eq(source)
        return m


def _probes():
    if not os.environ.get("CABSIG_COVERAGE"):
        return None
    from cabsig.cocotb_tests.probes import Probes  # It imports most of the gateware.

    return Probes()


def _verilog_file(component, probes):
    text = to_verilog(_Bench(component, probes), TOP)
    if probes:
        text = probes.reporting(text)

    def write(folder):
        (folder / "bench.v").write_text(text, encoding="utf-8")

    return cached_build("bench-verilog", [text], write) / "bench.v"


def _trace_path():
    folder = os.environ.get("CABSIG_TRACE")
    if not folder:
        return None
    test = os.environ.get("PYTEST_CURRENT_TEST", TOP).removesuffix(" (call)")
    # A test may run several benches, and each of them has at least one case.
    later = f" from case {len(cases_run) + 1}" if cases_run else ""
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder, re.sub(r"\W+", "_", f"{test[-180:]}{later} seed {SEED}") + ".vcd")
