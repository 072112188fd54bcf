"""A user's cocotb tests of the three `Negate` designs."""

import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from cabsig.testkit import RailCurrent, Scoreboard, Sink, Source, start, values

INPUTS = range(-20, 20)


@cocotb.test
@cocotb.parametrize(fault=[0, 1, 2, 3])
async def negates(dut, fault):
    await start(dut, {"fault": fault})
    source = Source(dut, "in", stalls="random", timeout=100)
    board = Scoreboard(dut, "out", layout="signed", stalls="random")
    board.add(values().get("offset", 0) - n for n in INPUTS)
    await source.send(INPUTS)
    await board.finish()
    assert board.transfers == len(INPUTS)


@cocotb.test
@cocotb.parametrize(expected=[[-1], [-1, -2, -3]])
async def miscounts(dut, expected):
    await start(dut, {"fault": 0})
    source, board = Source(dut, "in"), Scoreboard(dut, "out", layout="signed", timeout=100)
    board.add(values().get("offset", 0) + n for n in expected)
    await source.send([1, 2])
    await board.finish()


@cocotb.test
async def misnames(dut):
    Sink(dut, "output")


@cocotb.test(skip="OWN_RUNNER" not in os.environ)
async def has_its_own_clock_and_reset(dut):
    rail, sink = RailCurrent(dut, "in"), Sink(dut, "out", layout="signed", stalls="bursts")
    dut.fault.value = dut.aresetn.value = 0
    Clock(dut.aclk, 37, "ns").start(start_high=False)
    cocotb.start_soon(rail.drive(0.4 * np.arange(40)))
    receiving = cocotb.start_soon(sink.receive(40))
    await ClockCycles(dut.aclk, 5)
    dut.aresetn.value = 1
    assert await receiving == list(range(0, -4000, -100))
