"""The yard's gateware against its twin, step by step, and the waveform of either."""

from copy import deepcopy

import numpy as np
import pytest
from vcdvcd import VCDVCD

from cabsig.cocotb_tests.yard.crest import axles_of, passage, sensed
from cabsig.cocotb_tests.yard.track_relays import random_wiring
from cabsig.models.errors import CabsigError
from cabsig.models.protocol.yard.frames import decode_report, encode_command
from cabsig.models.protocol.yard.interface import (
    LEFT,
    OVERCURRENT,
    RIGHT,
    STEP_SAMPLES,
    LinesideInputs,
)
from cabsig.models.protocol.yard.messages import (
    BusFrame,
    CircuitsReport,
    CutReport,
    PointCommand,
    PointsReport,
)
from cabsig.models.railway.yard_plan import build_plan
from cabsig.sim.engines.yard.engine import open_yard_engine

pytestmark = pytest.mark.slow

# The smallest yard with two nodes, which must then take turns on the buses.
PLAN = build_plan(8)
STEPS = 300
# From which step on: the buses that are dead, and the lanes that are upset.
DEAD = {40: 0b01, 75: 0, 110: 0b10, 111: 0, 150: 0b11, 165: 0b01, 180: 0, 230: 0b10, 260: 0b01}
UPSET = {20: 0b010, 60: 0, 200: 0b100, 280: 0b101}


@pytest.fixture(scope="module")
def script():
    """For each step, cuts at the crest, and relays, machines and commands that do as they like."""
    rng = np.random.default_rng(1)
    sensors = np.resize(sensed(passage(axles_of(4, 6), 5.0)), (STEPS, STEP_SAMPLES, 2))
    relays = np.array([random_wiring(rng, 10 * STEPS) for _ in range(PLAN.nodes)]).T
    steps, machines, ways = [], np.full(12, LEFT), np.zeros((PLAN.nodes, 6), int)
    for step in range(STEPS):
        field = LinesideInputs.for_nodes(PLAN.nodes)
        field.sensors[:] = sensors[step]
        field.to_same[:], field.to_opposite[:] = relays[:, 10 * step :][:, :10]
        if step % 60 < 45:  # The points' sections are mostly free, or nothing would be thrown.
            field.to_same[:] &= ~np.uint32(0b111111)
            field.to_opposite[:] |= 0b111111
        for tick in range(10):
            states = rng.choice((LEFT, RIGHT, LEFT, RIGHT, 0, LEFT | RIGHT, OVERCURRENT), 12)
            field.machines[tick] = machines = np.where(rng.random(12) < 0.008, states, machines)
        ways = np.where(rng.random(ways.shape) < 0.05, rng.choice(3, ways.shape), ways)
        commands = [
            BusFrame(
                bus, *encode_command(PointCommand(node, 10 * step, tuple(ways[node].tolist())))
            )
            for node in range(PLAN.nodes)
            for bus in (0, 1)
            if rng.random() < 0.6
        ]
        steps.append((field, commands))
    return steps


def run(name, script, vcd=None):
    results = []
    with open_yard_engine(name, PLAN, vcd=vcd) as engine:
        for step, (field, commands) in enumerate(script):
            engine.dead_buses = DEAD.get(step, engine.dead_buses)
            engine.upset = UPSET.get(step, engine.upset)
            drives, frames = engine.step(field, commands)
            results.append((drives.tolist(), frames))
    return results


@pytest.mark.evidence
def test_the_gateware_equals_the_twin_through_dead_buses_and_upset_lanes(script):
    results = run("rtl", script)
    for step, (got, expected) in enumerate(zip(results, run("model", script), strict=True)):
        assert got == expected, f"at step {step}"

    reports = [decode_report(*frame[1:]) for _, frames in results for frame in frames]
    cuts, circuits, points = (
        [report for report in reports if isinstance(report, kind)]
        for kind in (CutReport, CircuitsReport, PointsReport)
    )
    assert (2, 10) in {(cut.wagons, cut.axles) for cut in cuts if cut.ended}
    assert {cut.shut_out for cut in cuts} >= {0, 0b010}
    assert not cuts[-1].sound
    assert {report.hears for report in circuits} >= {0b01, 0b10, 0b11}
    states = [point for report in points for point in report.points]
    assert any(state.returned for state in states)
    assert any(state.tripped for state in states)
    assert np.any([drives for drives, _ in results], axis=(0, 1)).tolist() == [1] * 7 + [0] * 5
    assert not any(frames for _, frames in results[150:165])


def test_one_tick_of_one_relay_tells_two_runs_apart(script):
    changed = deepcopy(script[:12])
    changed[9][0].to_same[3, 1], changed[9][0].to_opposite[3, 1] = 1, 0
    plain, other = run("rtl", script[:12]), run("rtl", changed)
    assert plain[:9] == other[:9]
    assert plain[9] != other[9]


def test_both_engines_write_the_same_waveform_on_the_runs_time_axis(script, tmp_path):
    results = run("rtl", script[:45], tmp_path / "rtl.vcd")
    run("model", script[:45], tmp_path / "model.vcd")
    rtl, model = ((tmp_path / f"{name}.vcd").read_text() for name in ("rtl", "model"))
    assert "engine rtl" in rtl
    assert rtl.partition("$enddefinitions")[2] == model.partition("$enddefinitions")[2]

    waves = VCDVCD(str(tmp_path / "rtl.vcd"))
    assert waves.endtime == 4_500_000
    assert waves["cabsig.bus_A.dead"].tv == [(0, "0"), (4_000_000, "1")]
    samples = np.concatenate([field.sensors[:, 1] for field, _ in script[:45]]).tolist()
    second = waves["cabsig.sensors.second"]
    assert [int(second[1000 * n], 2) for n in range(4500)] == [each % 4096 for each in samples]
    drives = np.concatenate([drives for drives, _ in results])
    assert drives.any()
    for point, column in zip(PLAN.points, drives.T, strict=False):
        wave = waves[f"cabsig.{point.name}.drive"]
        assert [int(wave[10_000 * tick], 2) for tick in range(450)] == column.tolist()
    shown = {int(value, 2) for _, value in waves["cabsig.bus_B.data"].tv}
    assert shown >= {frame.data for _, frames in results for frame in frames if frame.bus == 1}


def test_a_failed_run_leaves_no_waveform(script, tmp_path):
    with pytest.raises(ValueError, match="unpack"):
        run("model", [script[0], ()], tmp_path / "run.vcd")
    assert not list(tmp_path.iterdir())


def test_a_closed_engine_refuses_to_step(script):
    with open_yard_engine("rtl", PLAN) as engine:
        engine.step(*script[0])
    with pytest.raises(CabsigError, match="closed"):
        engine.step(*script[1])
