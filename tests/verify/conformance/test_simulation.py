"""The generated benches, around a design that shows its samples as messages."""

from pathlib import Path

import numpy as np
import pytest

from cabsig.hdl.export.ports import Port
from cabsig.testkit.simulators import HdlDesign, choose_simulator
from cabsig.verify.conformance import simulation
from cabsig.verify.conformance.bench import build_bench
from cabsig.verify.conformance.contract import bind_contract
from cabsig.verify.conformance.signals import Current, Signal
from tests.support import outside_tool

pytestmark = pytest.mark.slow

VERILATOR = pytest.param("verilator", marks=pytest.mark.evidence)
INPUTS = {"Clock": 1, "RST_N": 1, "adc": 16, "sample_valid": 1, "spare": 1}
OUTPUTS = {"sample_ready": 1, "alsen_valid": 1, "numbers": 8}
MAPPING = {"sample": "adc", "alsen_kk": "numbers[7:4]", "alsen_sg": "numbers[3:0]"}
# With every byte, since a file read as text would lose some.
STEPS = np.concatenate(
    [np.arange(256) * 257 - 32768, np.random.default_rng(0).integers(-999, 999, 99)]
)


def respond(simulator, fault=0, outputs=OUTPUTS, clocks=1):
    if simulator != "verilator":
        outside_tool({"icarus": "iverilog"}.get(simulator, simulator))
    files = [Path(__file__).with_name("echo.vhd" if simulator == "ghdl" else "echo.v")]
    ports = [Port(name, "input", width) for name, width in INPUTS.items()]
    ports += [Port(name, "output", width) for name, width in outputs.items()]
    design = HdlDesign(files=files, top="echo", parameters={"FAULT": fault})
    contract = bind_contract("alsen", "echo", ports, MAPPING)
    bench = build_bench(design, choose_simulator(simulator, files), contract, clocks)
    signal = Signal((Current("steps", lambda t: 0.004 * STEPS),), len(STEPS) / 8000)
    return simulation.simulate(bench, signal, lambda seconds: None)


def echoed():
    """Each change, by the count of samples taken. The run ends as the last is taken."""
    changes, standing = [], None
    for count, step in enumerate(STEPS[:-1].tolist(), 1):
        bits = ~step if step < 0 else step
        message = {"kk": bits >> 4 & 15, "sg": bits & 15} if bits & 256 else None
        if message != standing:
            changes.append((count, standing := message))
    return changes


def changes_in(response):
    return [(e.sample, e.message) for e in response.events if e.sample < len(STEPS)]


@pytest.mark.parametrize("simulator", [VERILATOR, "icarus", "ghdl"])
def test_every_sample_arrives_and_every_change_is_timed(simulator):
    response = respond(simulator)
    assert response.breakdown is None
    assert changes_in(response) == echoed()


@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
@pytest.mark.parametrize(("clocks", "enough"), [(4, True), (3, False)])
def test_without_ready_samples_come_at_the_stated_pace(simulator, clocks, enough):
    """The design is busy for up to three clocks after a sample."""
    response = respond(simulator, outputs={"alsen_valid": 1, "numbers": 8}, clocks=clocks)
    assert (changes_in(response) == echoed()) == enough


@pytest.mark.parametrize(
    ("simulator", "fault", "kind", "said"),
    [
        ("icarus", 1, "unknown", "(sample 100): alsen_valid is x"),
        ("ghdl", 1, "unknown", "(sample 100): alsen_valid is x"),
        ("icarus", 5, "unknown", "(sample 100): sample_ready is x"),
        ("icarus", 2, "hang", "(sample 100): sample_ready stayed low for 100,000 clocks"),
        ("ghdl", 2, "hang", "(sample 100): sample_ready stayed low for 100,000 clocks"),
        ("icarus", 3, "stopped", "overflow in {echo}"),
        ("ghdl", 3, "stopped", "overflow in {echo}"),
    ],
)
def test_a_breakdown_is_named(simulator, fault, kind, said):
    breakdown = respond(simulator, fault).breakdown
    assert breakdown.kind == kind
    assert said in breakdown.text


def test_a_loop_without_delay_is_stopped(monkeypatch):
    monkeypatch.setattr(simulation, "STANDSTILL_SECONDS", 0.2)
    breakdown = respond("icarus", 4).breakdown
    assert breakdown.kind == "hang"
    assert "simulated time stands still" in breakdown.text
