"""A whole node against its twin, over the wire, while one bus, the other and then both fail.

The twin runs first, in closed loop with point machines. The gateware is then shown the same
lineside and commands, and must give the same drives at every tick and the same frames.
"""

from copy import deepcopy

import cocotb
import numpy as np

from cabsig.cocotb_tests.harness import leeway, parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.yard.crest import axles_of, passage, sensed, silence
from cabsig.cocotb_tests.yard.node_wires import RATES, Wired, Wires
from cabsig.hdl.yard.node import YardNode
from cabsig.models.physics.yard.point_machine import JAMMED, new_machines, step_machines
from cabsig.models.protocol.yard.frames import REPORT_FRAMES, decode_report, encode_command
from cabsig.models.protocol.yard.interface import (
    NODE_POINTS,
    RIGHT,
    STEP_SAMPLES,
    STEP_TICKS,
    TICK_SAMPLES,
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
from cabsig.models.twins.yard.circuits import EVERY_INPUT, OPPOSITE
from cabsig.models.twins.yard.node import NodesTwin
from cabsig.testkit import Source, clocks, read, write

A, B = 0b01, 0b10
STEPS = 64
# By step: the buses that are shorted from then on.
DEAD = {0: 0, 14: A, 28: 0, 34: B, 44: A | B, 54: 0}
# By point: the step from which it is asked to lie right.
ASKED = (7, 14, 20, 20, 34, 48)
JAMMED_POINT, OCCUPIED_POINT, OPEN_INPUT, UPSET_STEP = 2, 3, 20, 22


def twin_run():
    """For each step: dead buses, upset lanes, field, commands, and node 0's drives and frames."""
    plan = build_plan(NODE_POINTS + 1)
    twin, field, steps = NodesTwin(plan), LinesideInputs.for_nodes(plan.nodes), []
    samples = sensed(passage(axles_of(4, 6), 6, 8.5), silence(2))
    machines = new_machines(NODE_POINTS, numpy_rng(1))
    machines["fault"][JAMMED_POINT] = JAMMED
    drives, ours = np.zeros_like(field.machines), [kind.identifiers[0] for kind in REPORT_FRAMES]
    for step in range(STEPS):
        twin.dead_buses = DEAD.get(step, twin.dead_buses)
        twin.upset = 0b100 * (step == UPSET_STEP)
        field.sensors[:] = samples[step * STEP_SAMPLES :][:STEP_SAMPLES]
        field.to_same[:] = 1 << OCCUPIED_POINT
        field.to_same[step % STEP_TICKS :] |= (step % 9 == 8) << 28
        field.to_opposite[:] = (EVERY_INPUT ^ field.to_same) & (
            EVERY_INPUT ^ (step > 16) << OPEN_INPUT
        )
        step_machines(machines, drives, field.machines)
        ways = tuple(RIGHT * (step >= first) for first in ASKED)
        command = encode_command(PointCommand(0, step * STEP_TICKS, ways))
        commands = [BusFrame(bus, *command) for bus in (0, 1) if step % 2 == 0]
        drives, frames = twin.step(field, commands)
        frames = [frame for frame in frames if frame.identifier in ours]
        steps.append((twin.dead_buses, twin.upset, deepcopy(field), commands, drives, frames))
    return steps


def of_points(dut, port):
    return [read(dut, f"{port}__{n}") for n in range(NODE_POINTS)]


async def run_tick(dut, source, field, tick):
    joined = field.to_opposite if dut.test.value == OPPOSITE else field.to_same
    write(dut, "returns", int(joined[tick, 0]))
    for n in range(NODE_POINTS):
        write(dut, f"machines__{n}", int(field.machines[tick, n]))
    pairs = field.sensors[tick * TICK_SAMPLES :][:TICK_SAMPLES].tolist()
    await source.send({"first": first, "second": second} for first, second in pairs)
    await dut.i__ready.rising_edge
    await clocks(dut, 3 * leeway())


@cocotb.test
async def drives_and_reports_like_the_twin(dut):
    await start(dut, rx__0=1, rx__1=1)
    source, wires = Source(dut, stalls="random"), Wires(dut)
    for step, (dead, upset, field, commands, drives, frames) in enumerate(parameters()["steps"]):
        if step in DEAD:
            await wires.short(dead)
        heard = await wires.take(dead)
        for command in commands:
            if not dead >> command.bus & 1:
                await wires.send(*command)
        write(dut, "upset", upset)
        for tick, wanted in enumerate(drives[:, :NODE_POINTS].tolist()):
            motors = of_points(dut, "motors")
            await run_tick(dut, source, field, tick)
            heard += await wires.take(dead)
            toggled = np.bitwise_xor(motors, of_points(dut, "motors")).tolist()
            assert of_points(dut, "drives") == toggled == wanted, f"step {step}, tick {tick}"
        assert heard == frames, f"step {step}"


def test_a_node_relays_through_bus_failures_like_its_twin():
    steps = twin_run()
    drives = np.concatenate([drives for *_, drives, _ in steps])
    first_driven = [int(d.argmax()) if d.any() else None for d in drives.T[:NODE_POINTS]]
    # Commands come every 20 ticks. A dead bus's last one, of tick 120 or 320, holds for 30.
    assert first_driven == [80, 150, 200, None, 350, 540]

    reports = [decode_report(*frame[1:]) for *_, frames in steps for frame in frames]
    last = {type(report): report for report in reports}
    assert {r.hears for r in reports if isinstance(r, CircuitsReport)} == {0, A, B, A | B}
    assert last[CircuitsReport].faulty == OPEN_INPUT
    assert any(r.points[JAMMED_POINT].returned for r in reports if isinstance(r, PointsReport))
    assert last[CutReport][1:] == (1, True, True, False, 2, 10, 0b100)
    run_bench(Wired(YardNode(0, points=NODE_POINTS, counter=True, **RATES)), __file__, steps=steps)
