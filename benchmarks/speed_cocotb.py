"""The cocotb bench that speed.py times. Unlike the project's own, it wakes Python every clock."""

import pickle

import cocotb

from benchmarks.speed_run import drive
from cabsig.cocotb_tests.harness import parameters, start


@cocotb.test()
async def every_clock(dut):
    await start(dut, settings=parameters()["settings"], o__ready=1)
    edge, ready, valid, report = dut.clk.rising_edge, dut.i__ready, dut.o__valid, dut.o__payload

    def offer(sample):
        dut.i__valid.value = sample is not None
        dut.i__payload.value = (sample or 0) & 0xFFFF

    async def clock():
        await edge
        return ready.value, int(report.value) if valid.value else None

    run = await drive(parameters()["samples"], offer, clock)
    parameters()["result"].write_bytes(pickle.dumps(run))
