# amaranth: UnusedElaboratable=no
"""The serial port against a line with timing of its own, at both boards' clocks."""

import cocotb
import pytest
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import is_ours, leeway, parameters, run_bench, start, with_stalls
from cabsig.cocotb_tests.io.serial_line import collect_bytes, send_bytes, send_levels
from cabsig.hdl.io.uart import UartReceiver, UartTransmitter
from cabsig.models.protocol.serial_link import BAUD
from cabsig.testkit import PERIOD_NS, Sink, Source, clocks

EVERY_BYTE = bytes(range(256))


@pytest.mark.parametrize("clock_hz", [12e6, 25e6])
@pytest.mark.parametrize(("core", "only"), [(UartReceiver, "reads_"), (UartTransmitter, "sends_")])
def test_uart(core, only, clock_hz):
    run_bench(core(clock_hz=clock_hz, baud=BAUD), __file__, only=only, divisor=clock_hz / BAUD)


@pytest.mark.parametrize("baud", [921_600 * 2, 6e6])
def test_a_rate_that_the_clock_cannot_make_is_refused(baud):
    with pytest.raises(ValueError, match="cannot make"):
        UartReceiver(clock_hz=12e6, baud=baud)


async def listen(dut):
    await start(dut, rx=1)
    received = bytearray()
    Sink(dut, ports={"ready": None}).collect(received.append)
    return received


@cocotb.test
@cocotb.parametrize(error=[-0.03, 0, 0.03])
async def reads_bytes_back_to_back_from_a_sender_off_its_rate(dut, error):
    received = await listen(dut)
    await send_bytes(dut.rx, EVERY_BYTE, parameters()["divisor"] * (1 + error))
    await clocks(dut, 100)
    assert received == EVERY_BYTE


@cocotb.test
async def reads_nothing_from_a_glitch_a_missing_stop_bit_or_a_break(dut):
    received = await listen(dut)
    divisor = parameters()["divisor"]
    for levels, width in [([0], divisor / 3), ([0, *[1] * 8, 0], divisor), ([0] * 35, divisor)]:
        await send_levels(dut.rx, levels, width)
        await send_levels(dut.rx, [1] * 12, divisor)
        await send_bytes(dut.rx, b"\xa5", divisor)
    await clocks(dut, 100)
    assert received == b"\xa5" * 3


@cocotb.test
@with_stalls
async def sends_every_byte(dut, stalls):
    await start(dut)
    divisor = parameters()["divisor"]
    received = bytearray()
    cocotb.start_soon(collect_bytes(dut.tx, received, divisor))
    began = get_sim_time("ns")
    await Source(dut, stalls=stalls).send(EVERY_BYTE)
    bits = (get_sim_time("ns") - began) / PERIOD_NS / divisor
    await clocks(dut, 300 * leeway())
    assert received == EVERY_BYTE
    assert dut.tx.value == 1
    if stalls == "none" and is_ours():
        assert bits == pytest.approx(10 * len(EVERY_BYTE), abs=1)
