"""The track-circuit controller, with relays that return its own test signals to it."""

import cocotb

from cabsig.cocotb_tests.harness import leeway, parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.yard.track_relays import random_wiring
from cabsig.hdl.yard.circuits import CircuitController
from cabsig.models.twins.yard.circuits import EVERY_INPUT, FREE_TICKS, new_circuits, tick_circuits
from cabsig.testkit import Sink, Source, clocks


def test_circuit_controller():
    wiring = random_wiring(numpy_rng(5), 600)
    twin = new_circuits(1)[0]
    expected = [tick_circuits(twin, *joined) for joined in wiring]
    run_bench(CircuitController(), __file__, wiring=wiring, expected=expected)


async def offer(dut, source, to_same, to_opposite):
    await clocks(dut, leeway())
    test = int(dut.test.value)
    await source.send([to_opposite * (test & 1) | to_same * (test >> 1)])
    return test


@cocotb.test()
@cocotb.parametrize(stalls=("none", "random"))
async def equals_the_twin(dut, stalls):
    await start(dut)
    source, sink = Source(dut, stalls=stalls), Sink(dut, stalls=stalls)
    for tick, joined in enumerate(parameters()["wiring"]):
        assert await offer(dut, source, *joined) == (0b01, 0b10)[tick % 2]
        await sink.expect([parameters()["expected"][tick]])


@cocotb.test()
@cocotb.parametrize(lane=(0, 1))
async def one_disagreement_leaves_every_section_occupied(dut, lane):
    await start(dut)
    source, sink = Source(dut), Sink(dut)
    for _ in range(FREE_TICKS):
        await offer(dut, source, 0, EVERY_INPUT)
        words = await sink.receive(1)
    assert words == [{"free": EVERY_INPUT, "sound": EVERY_INPUT}]
    dut.upset.value = 1 << lane
    for _ in range(2 * FREE_TICKS):
        await offer(dut, source, 0, EVERY_INPUT)
        await sink.expect([0])
        dut.upset.value = 0
    assert dut.failed.value
    assert dut.test.value == 0
