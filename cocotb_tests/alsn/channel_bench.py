"""The ALSN channel's ports beside its streams, and its pace."""

import cocotb

from cabsig.cocotb_tests.harness import is_ours, parameters, start
from cabsig.testkit import Sink, Source, clocks, read, write

CLOCKS_PER_SAMPLE = 28


async def _note_lengths(dut, ended):
    while True:
        await dut.element.value_change
        await dut.clk.falling_edge
        if (element := read(dut, "element"))["fresh"]:
            ended.append((element["pulse"], element["ticks"]))


@cocotb.test()
async def never_keeps_a_sample_waiting_and_follows_its_setting(dut):
    await start(dut)
    source, ended = Source(dut, spacing=CLOCKS_PER_SAMPLE), []
    cocotb.start_soon(_note_lengths(dut, ended))
    for carrier, samples, verdicts in parameters()["blocks"]:
        write(dut, "carrier", carrier)
        checking = cocotb.start_soon(Sink(dut).expect(verdicts))
        await source.send(samples)
        assert not (is_ours() and source.held_up)
        await checking
        await clocks(dut, 200)
    assert ended == parameters()["ended"]
