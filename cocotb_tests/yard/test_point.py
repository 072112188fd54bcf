"""The point controller against its twin, and in closed loop with a machine on its `motor` pins."""

import cocotb
import numpy as np

from cabsig.cocotb_tests.harness import leeway, parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.hdl.yard.point import PointController
from cabsig.models.physics.yard.point_machine import (
    JAMMED,
    SEIZED,
    SOUND,
    STALLED,
    lie,
    new_machines,
    tick_machine,
)
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, POINT, RIGHT, TICK_SECONDS
from cabsig.models.twins.vital.dynamic import Valve
from cabsig.models.twins.yard.point import BOTH, new_points, tick_point
from cabsig.testkit import Sink, Source, clocks, expect_stream


def inputs(command, free, machine):
    heavy = bool(machine & OVERCURRENT)
    return {"command": command, "free": free, "detected": machine & BOTH, "overcurrent": heavy}


def random_ticks(rng, count=8000):
    def spells(*values):
        lengths = rng.choice([1, 2, 9, 10, 19, 20, 21, 60, 170], count)
        return rng.choice(values, count).repeat(lengths)[:count]

    # Detection is lost for long enough, and often enough, for throws and reversals to fail.
    machine = spells(0, LEFT, LEFT, RIGHT, RIGHT, BOTH) * (np.arange(count) % 500 < 200)
    machine |= spells(0, 0, 0, 0, 0, 0, OVERCURRENT)
    commands, free = spells(0, LEFT, LEFT, RIGHT, RIGHT, BOTH), spells(0, 1, 1)
    return list(zip(commands.tolist(), free.tolist(), machine.tolist(), strict=True))


def test_point_controller():
    rng = numpy_rng(5)
    every_kind = {(d, *flags) for d in (0, LEFT, RIGHT) for flags in ((0, 0), (1, 0), (1, 1))}
    for _ in range(20):  # Not every draw reaches every state.
        ticks, twin = random_ticks(rng), new_points(1)[0]
        expected = [tick_point(twin, *tick) for tick in ticks]
        kinds = set(POINT.unpack(expected)[["drive", "returned", "tripped"]].tolist())
        if kinds >= every_kind:
            break
    assert kinds == every_kind
    run_bench(PointController(), __file__, inputs=[inputs(*t) for t in ticks], expected=expected)


@cocotb.test()
async def equals_the_twin(dut):
    await start(dut)
    given = parameters()
    await expect_stream(dut, given["inputs"], given["expected"], stalls="random", drain=20)


class Lineside:
    """A machine behind two contactors, each held by a charge pump like the brake valve's."""

    def __init__(self, dut, fault=SOUND):
        self.dut, self.source, self.sink = dut, Source(dut), Sink(dut)
        self.machine = new_machines(1, numpy_rng(0))[0]
        self.machine["fault"] = fault
        self.contactors = {LEFT: Valve(), RIGHT: Valve()}
        self.twin, self.drive = new_points(1)[0], 0

    async def run(self, ticks, command, *, free=1, failed=False):
        """Gives the last word's position and flags. Every word must be the twin's, or zero."""
        for _ in range(ticks):
            shown = tick_machine(self.machine, self.drive)
            await self.source.send([inputs(command, free, shown)])
            word = 0 if failed else tick_point(self.twin, command, free, shown)
            await self.sink.expect([word])
            await clocks(self.dut, leeway())
            self.pump()
        return POINT.unpack([word])[["position", "returned", "tripped"]].item()

    def pump(self):
        pins = int(self.dut.motor.value)
        self.drive = sum(
            way * contactor.drive(bool(pins & way), TICK_SECONDS)
            for way, contactor in self.contactors.items()
        )
        assert self.drive != BOTH


@cocotb.test()
async def throws_only_when_free_and_finishes_under_a_wagon(dut):
    await start(dut)
    point = Lineside(dut)
    for origin, way in ((LEFT, RIGHT), (RIGHT, LEFT)):
        assert await point.run(30, way, free=0) == (origin, 0, 0)
        await point.run(1, way)
        assert await point.run(70, 0, free=0) == (way, 0, 0)
        assert lie(point.machine) == way


@cocotb.test()
@cocotb.parametrize(fault=(JAMMED, STALLED, SEIZED))
async def returns_and_tries_again_only_on_a_new_command(dut, fault):
    await start(dut)
    point = Lineside(dut, fault)
    outcome = (LEFT, 1, fault != JAMMED)
    assert await point.run(225, RIGHT) == outcome
    point.machine["fault"] = SOUND
    assert await point.run(80, RIGHT) == outcome
    await point.run(1, 0)
    assert await point.run(70, RIGHT) == (RIGHT, 0, 0)


@cocotb.test()
@cocotb.parametrize(lane=(0, 1))
async def one_disagreement_drops_the_motor_for_good(dut, lane):
    await start(dut)
    point = Lineside(dut)
    await point.run(30, RIGHT)
    assert point.drive == RIGHT
    dut.upset.value = 1 << lane
    await point.run(1, RIGHT, failed=True)
    dut.upset.value = 0
    await point.run(10, RIGHT, failed=True)
    assert point.drive == 0
    await point.run(70, RIGHT, failed=True)
    assert lie(point.machine) == 0


@cocotb.test()
async def the_motor_drops_when_the_ticks_stop(dut):
    await start(dut)
    point = Lineside(dut)
    await point.run(30, RIGHT)
    assert point.drive == RIGHT
    for _ in range(10):
        await clocks(dut, 4)
        point.pump()
    assert point.drive == 0
