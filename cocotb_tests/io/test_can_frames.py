# amaranth: UnusedElaboratable=no
"""The CAN controller on a sound bus, against the bit-level model."""

from itertools import count

import cocotb
import pytest
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import is_ours, parameters, run_bench, start
from cabsig.cocotb_tests.io.can_node import collect, counts, join, offer, random_frame
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.io.can.controller import CanController
from cabsig.models.protocol.can.bits import WireFrame, content_bits, crc15, encode
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.testkit import PERIOD_NS
from cabsig.testkit.can import GAP, TAIL, CanBus


@pytest.mark.parametrize(("clocks", "frames"), [(8, 40), (32, 10), (250, 1)])
def test_frames(clocks, frames):
    run_bench(CanController(clock_hz=clocks * BIT_RATE), __file__, clocks=clocks, frames=frames)


@pytest.mark.parametrize(("clock_hz", "bit_rate"), [(7e5, 1e5), (1.25e6, 1e5), (12e6, 0)])
def test_a_rate_that_the_clock_cannot_make_is_refused(clock_hz, bit_rate):
    with pytest.raises(ValueError, match="cannot make"):
        CanController(clock_hz=clock_hz, bit_rate=bit_rate)


def with_crc_ending(bits):
    frames = (WireFrame(id=n, length=0) for n in count())
    return next(frame for frame in frames if crc15(content_bits(frame)) % 64 == bits)


STUFFED_AFTER_CRC = [with_crc_ending(0b100000), with_crc_ending(0b011111)]
PLAIN = WireFrame(id=0x555, length=1, data=b"\x55")


def some_frames(seed):
    rng = python_rng(seed)
    return STUFFED_AFTER_CRC + [random_frame(rng) for _ in range(parameters()["frames"])]


@cocotb.test
async def sends_frames_back_to_back(dut):
    bus = (await join(dut)).listen()
    received, frames = collect(dut), some_frames(1)
    await offer(dut, frames)
    await bus.bits(20)
    assert (bus.frames, bus.errors, received, counts(dut)) == (frames, [], [], (0, 0))
    starts = [time // PERIOD_NS for time in bus.starts_ns if is_ours()]
    for frame, began, following in zip(frames, starts, starts[1:], strict=False):
        # It follows the edge of the acknowledgement, which the synchroniser delays.
        assert following - began - len(encode(frame) + TAIL + GAP) * parameters()["clocks"] in (
            1,
            2,
        )


@cocotb.test
@cocotb.parametrize(slower=[-0.015, 0, 0.015])
async def receives_from_a_node_off_its_rate(dut, slower):
    bus = await join(dut, slower=slower)
    received, frames = collect(dut), some_frames(slower)
    for frame in frames:
        assert await bus.send(frame)
    assert (received, counts(dut)) == (frames, (0, 0))


@cocotb.test
async def acknowledges_extended_frames_and_gives_none(dut):
    bus = await join(dut)
    received, rng = collect(dut), python_rng(2)
    for _ in range(parameters()["frames"]):
        assert await bus.send(random_frame(rng, extended=True))
    assert await bus.send(PLAIN)
    assert (received, counts(dut)) == ([PLAIN], (0, 0))


@cocotb.test
async def waits_for_eleven_recessive_bits_after_reset(dut):
    await start(dut, rx=1)
    bus = CanBus(dut, "", clocks_per_bit=parameters()["clocks"])
    offer(dut, [PLAIN])
    heard = await bus.play(([0] + [1] * 10) * 2 + [1, 1])
    assert heard == [1] * 23 + [0]


@cocotb.test
async def takes_no_glitch_for_a_start_of_frame(dut):
    bus = await join(dut)
    for pause in (2.1, 2.3, 2.3, 2.3):
        dut.rx.value = 0
        await bus.bits(0.5)
        dut.rx.value = 1
        await bus.bits(pause)
    assert await bus.send(PLAIN)
    assert counts(dut) == (0, 0)


@cocotb.test
async def moves_by_a_quarter_of_a_bit_at_most_for_a_late_edge(dut):
    bus = await join(dut)
    levels = encode(PLAIN)
    # The last edge before the acknowledgement is half a bit late; the answer shows the shift.
    delays = []
    for late in (0, 0.5):
        last_edge = max(n for n in range(len(levels)) if levels[n - 1 : n + 1] == [1, 0])
        await bus.play(levels[:last_edge])
        if late:
            await bus.bits(late)
        dut.rx.value = 0
        await bus.bits(1 - late)
        await bus.play(levels[last_edge + 1 :])
        began = get_sim_time("ns")
        await dut.tx.falling_edge
        delays.append((get_sim_time("ns") - began) / PERIOD_NS)
        await bus.bits(13)
    assert delays[1] - delays[0] == pytest.approx(parameters()["clocks"] // 4, abs=1)


@cocotb.test
@cocotb.parametrize(
    rival=[
        WireFrame(id=0x554, length=0),
        WireFrame(id=0x155, length=0),
        WireFrame(id=0x555, length=0),
        WireFrame(id=0x554 << 18, length=0, extended=True),
    ]
)
async def loses_arbitration_receives_and_tries_again(dut, rival):
    bus = await join(dut)
    received, ours = collect(dut), WireFrame(id=0x555, length=2, remote=True)
    sending = offer(dut, [ours])
    await dut.tx.falling_edge
    levels = encode(rival)
    heard = await bus.play(levels + TAIL)
    lost = next(n for n, level in enumerate(levels) if level != encode(ours)[n])
    assert heard == encode(ours)[:lost] + [1] * (len(levels) - lost) + [1, 0] + [1] * 8
    bus.listen()
    await sending
    assert (bus.frames, received) == ([ours], [] if rival.extended else [rival])
    assert counts(dut) == (0, 0)
