"""The queue before folded lanes: nothing is lost, or nothing more is given."""

import cocotb

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.hdl.io.backlog import DEPTH, Backlog
from cabsig.testkit import Sink, Source, clocks, write

SAMPLES = [n * 255 - 32768 for n in range(DEPTH + 1)]


@cocotb.test()
async def gives_in_order_all_that_came_while_listening(dut):
    await start(dut)
    source, sink = Source(dut, spacing=3), Sink(dut, stalls="random")
    await source.send([7, 8])
    write(dut, "listening", 1)
    for samples in SAMPLES[:DEPTH], [~sample for sample in SAMPLES[:9]]:
        await source.send(samples)
        await sink.expect(samples)
    assert not source.held_up


@cocotb.test()
async def gives_no_more_after_an_overrun(dut):
    await start(dut, listening=1)
    source, sink = Source(dut, spacing=3), Sink(dut)
    await source.send(SAMPLES)
    await sink.expect(SAMPLES[:1])  # It was already on offer.
    cocotb.start_soon(sink.expect_nothing())
    await source.send(SAMPLES[:5])
    await clocks(dut, 20)


def test_backlog():
    run_bench(Backlog(), __file__)
