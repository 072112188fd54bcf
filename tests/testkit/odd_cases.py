"""A user's cocotb tests of the design `odd`."""

import cocotb
import numpy as np
import pytest

from cabsig import testkit
from cabsig.models.protocol.can.bits import WireFrame, encode
from cabsig.testkit import BindingError, CanMonitor, RailCurrent, Sink, Source

ADC = {"payload": "adc", "valid": "strobe"}
RESULT = {"payload": "RESULT", "valid": "done"}


async def start(dut, **options):
    testkit.bind(dut, clock="tick", reset="run", reset_active_low=True, **options)
    await testkit.start(dut, {"level": 1, "strobe": 0})


@cocotb.test
async def clips_amperes_and_keeps_its_spacing(dut):
    await start(dut)
    rail, got = RailCurrent(dut, ports=ADC, amperes_per_step=0.01, spacing=5), []
    Sink(dut, ports=RESULT, layout="signed", stalls="bursts").collect(got.append)
    began = cocotb.simtime.get_sim_time("ns")
    await rail.drive([0.014, -0.016, 100, -100])
    assert got == [1, -2, 2047, -2048]
    assert cocotb.simtime.get_sim_time("ns") - began == 4 * 5 * testkit.PERIOD_NS


@cocotb.test
async def plays_a_recording(dut):
    await start(dut)
    got = []
    Sink(dut, ports=RESULT, layout="signed").collect(got.append)
    await RailCurrent(dut, ports=ADC).play(testkit.values()["recording"], scale=4)
    await testkit.clocks(dut, 2)
    assert len(got) == pytest.approx(1600, abs=1)
    assert np.std(got[400:1200]) * 0.004 == pytest.approx(0.5 * 4 / np.sqrt(2), rel=0.01)


@cocotb.test
async def has_fields_and_other_names(dut):
    names = {"i__payload": "adc", "i__valid": "strobe", "o__payload": "result", "o__valid": "done"}
    await start(dut, ports=names, layouts={"o__payload": {"kk": 4, "sg": 8}})
    await testkit.expect_stream(dut, [0x123, 0xFF0], [{"kk": 3, "sg": 18}, {"kk": 0, "sg": 255}])
    with pytest.raises(BindingError, match="port adc has 12 bits, and its layout needs 16"):
        Source(dut, layout={"high": 8, "low": 8})
    with pytest.raises(BindingError, match=r"odd has no port redy.*given for ready"):
        Source(dut, ports={"ready": "redy"})
    with pytest.raises(BindingError, match="no port has the role 'data'"):
        Source(dut, ports={"data": "adc"})


@cocotb.test
async def hears_and_acknowledges_can(dut):
    await start(dut)
    monitor, frame = CanMonitor(dut, bit_rate=1e7), WireFrame(id=0x123, length=2, data=b"\0\xff")
    await testkit.clocks(dut, 5)
    for level in [*encode(frame), 1, 1]:
        dut.level.value = level
        await testkit.clocks(dut, 5)
        on_the_bus = testkit.read(dut, "can_rxd")
        await testkit.clocks(dut, 5)
    assert (on_the_bus, await monitor.receive(1)) == (0, [frame])
    with pytest.raises(AssertionError, match="no good CAN frame on CAN_TXD for 50 bits"):
        await monitor.receive(1, timeout_bits=50)


@cocotb.test
async def tells_when_stalls_fall(dut):
    await start(dut)
    began = cocotb.simtime.get_sim_time("ns")
    await Source(dut, ports=ADC, stalls="bursts").send(range(200))
    print(f"took {cocotb.simtime.get_sim_time('ns') - began} ns")
