# amaranth: UnusedElaboratable=no
"""Our CAN controller and serial port against sigrok's decoders and a real MCP2515."""

import cocotb
import pytest
from cocotb.triggers import Timer

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.io.can_node import collect, counts, join, offer, random_frame
from cabsig.cocotb_tests.io.sigrok import Probe, decode_capture, decode_probe, read_capture
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.cocotb_tests.support import public_file
from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.io.uart import UartTransmitter
from cabsig.models.protocol.can.bits import WireFrame, content_bits, crc15
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.protocol.serial_link import BAUD
from cabsig.testkit import PERIOD_NS, Source, clocks

CAPTURES = ["msg_222_5bytes", "extmsg_11223344_7bytes", "bus_load_25percent", "bus_load_100percent"]
CAPTURE_BIT_RATE = 125_000
CLOCKS = 8
EVERY_BYTE = bytes(range(256))


def frames_in(lines):
    """(frame, CRC) for each whole frame that sigrok prints."""
    frames = []
    for line in lines:
        name, _, value = line.partition(": ")
        if name == "Start of frame":
            fields, data = {}, []
        elif name.startswith("Data byte"):
            data.append(int(value, 16))
        elif name == "End of frame":
            assert fields["ACK slot"] == "ACK"
            frame = WireFrame(
                id=int(fields.get("Full Identifier", fields["Identifier"]).split()[0]),
                length=int(fields["Data length code"]),
                data=bytes(data),
                remote=fields["Remote transmission request"] == "remote frame",
                extended="Full Identifier" in fields,
            )
            frames.append((frame, int(fields["CRC-15 sequence"], 16)))
        else:
            assert value, f"sigrok warns: {line}"
            fields[name] = value
    return frames


def sigrok_can_read(frame):
    """It takes any length code for a count of bytes, and warns of identifiers from 0x7F0."""
    return frame.length <= (0 if frame.remote else 8) and frame.id < 0x7F0


def test_sigrok_reads_our_can_frames(tmp_path):
    rng, path, clock_hz = python_rng(1), tmp_path / "can.bin", CLOCKS * BIT_RATE
    frames = [WireFrame(id=0x123, length=0, remote=True)]
    frames += filter(sigrok_can_read, (random_frame(rng) for _ in range(120)))
    controller = CanController(clock_hz=clock_hz)
    run_bench(controller, __file__, only="record_can", clocks=CLOCKS, frames=frames, path=path)
    decoder = f"can:can_rx=0:nominal_bitrate={BIT_RATE}"
    # sigrok prints the CRC without checking it.
    expected = [(frame, crc15(content_bits(frame))) for frame in frames]
    assert frames_in(decode_probe(path, clock_hz, decoder, "can=fields:warnings")) == expected


@pytest.mark.parametrize("name", CAPTURES)
def test_we_read_a_real_capture_as_sigrok_does(name):
    path = public_file(f"can/mcp2515dm-bm-125kbits_{name}.sr")
    decoder = f"can:can_rx=CAN_RX:nominal_bitrate={CAPTURE_BIT_RATE}"
    frames, crcs = zip(
        *frames_in(decode_capture(path, decoder, "can=fields:warnings")), strict=True
    )
    assert crcs == tuple(crc15(content_bits(frame)) for frame in frames)
    controller = CanController(clock_hz=CLOCKS * CAPTURE_BIT_RATE, bit_rate=CAPTURE_BIT_RATE)
    run_bench(controller, __file__, only="replay", runs=read_capture(path, "CAN_RX"), frames=frames)


def test_sigrok_reads_our_serial_bytes(tmp_path):
    path, clock_hz = tmp_path / "uart.bin", 12e6
    transmitter = UartTransmitter(clock_hz=clock_hz, baud=BAUD)
    run_bench(transmitter, __file__, only="record_uart", path=path)
    lines = decode_probe(path, clock_hz, f"uart:rx=0:baudrate={BAUD}", "uart=rx-data:rx-warnings")
    assert lines == [f"{byte:02X}" for byte in EVERY_BYTE]


@cocotb.test
async def record_can(dut):
    bus = (await join(dut)).listen()
    probe = Probe(dut.rx)
    await bus.bits(5)
    await offer(dut, parameters()["frames"])
    await bus.bits(20)
    probe.save(parameters()["path"])


@cocotb.test
async def record_uart(dut):
    await start(dut)
    probe = Probe(dut.tx)
    await Source(dut).send(EVERY_BYTE)
    await clocks(dut, 300)
    probe.save(parameters()["path"])


@cocotb.test
async def replay(dut):
    """The controller only listens here, so each dominant bit of its own must be an answer."""

    async def watch_tx():
        while True:
            await dut.tx.falling_edge
            await clocks(dut, CLOCKS // 2)
            answers.append(int(dut.rx.value))

    await start(dut, rx=1)
    received, answers, frames = collect(dut), [], parameters()["frames"]
    cocotb.start_soon(watch_tx())
    await clocks(dut, 12 * CLOCKS)
    for level, seconds in parameters()["runs"]:
        dut.rx.value = level
        bits = seconds * CAPTURE_BIT_RATE
        # Long silences are cut by whole bits, which leaves the next edge at the same phase.
        bits = min(bits, 30 + bits % 1)
        await Timer(round(bits * CLOCKS * PERIOD_NS), "ns")
    assert received == [frame for frame in frames if not frame.extended]
    assert (answers, counts(dut)) == ([0] * len(frames), (0, 0))
