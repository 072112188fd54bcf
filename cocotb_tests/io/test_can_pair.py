# amaranth: UnusedElaboratable=no
"""Two CAN controllers on one wire, each with a clock of its own."""

import cocotb
import pytest
from amaranth.hdl import EnableInserter, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.io.can_node import collect, offer, random_frame
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.io.can.controller import RECEIVED_FRAMES, CanController
from cabsig.hdl.streams import struct
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_FRAME
from cabsig.testkit import PERIOD_NS, clocks
from cabsig.testkit.can import TAIL


class Pair(wiring.Component):
    """A node misses one clock in every `skip`, or none if that is zero."""

    def __init__(self, clocks_per_bit):
        self._clock_hz = clocks_per_bit * BIT_RATE
        ports = {"i": In(stream.Signature(struct(CAN_FRAME))), "o": Out(RECEIVED_FRAMES)}
        ports |= {"skip": In(8), "errors": Out(1), "passive": Out(1), "noise": In(1)}
        super().__init__({f"{n}_{name}": port for n in "ab" for name, port in ports.items()})

    def elaborate(self, platform):
        m = Module()
        nodes = {n: CanController(clock_hz=self._clock_hz) for n in "ab"}
        for n, node in nodes.items():
            i, o, skip, errors, noise = (
                getattr(self, f"{n}_{name}") for name in ("i", "o", "skip", "errors", "noise")
            )
            tick, timer = Signal(), Signal(8)
            m.submodules[n] = EnableInserter(tick)(node)
            m.d.sync += timer.eq((timer + 1) * tick)
            m.d.sync += errors.eq(errors | node.transmit_errors.any() | node.receive_errors.any())
            m.d.comb += [
                tick.eq((skip == 0) | (timer != skip - 1)),
                node.rx.eq((nodes["a"].tx & nodes["b"].tx) ^ noise),
                node.i.payload.eq(i.payload),
                getattr(self, f"{n}_passive").eq(node.error_passive),
                node.i.valid.eq(i.valid),
                i.ready.eq(node.i.ready & tick),
                o.payload.eq(node.o.payload),
                o.valid.eq(node.o.valid & tick),
            ]
        return m


@pytest.mark.parametrize(("clocks_per_bit", "only"), [(8, None), (20, "contending")])
def test_pair(clocks_per_bit, only):
    run_bench(Pair(clocks_per_bit), __file__, only=only, clocks=clocks_per_bit)


def traffic(seed):
    """Frames for each node. No two nodes may share an identifier."""
    rng = python_rng(seed)
    return [[random_frame(rng, id=rng.getrandbits(10) * 2 + n) for _ in range(30)] for n in (0, 1)]


async def exchange(dut, from_a, from_b):
    at_a, at_b = collect(dut, "a_o"), collect(dut, "b_o")
    for sending in [offer(dut, from_a, "a_i"), offer(dut, from_b, "b_i")]:
        await sending
    await clocks(dut, 20 * parameters()["clocks"])
    return at_a, at_b


@cocotb.test
@cocotb.parametrize((("a_skip", "b_skip"), [(0, 0), (100, 0), (0, 100)]))
async def contending_nodes_exchange_every_frame_without_an_error(dut, a_skip, b_skip):
    await start(dut, a_skip=a_skip, b_skip=b_skip)
    from_a, from_b = traffic(a_skip - b_skip)
    assert await exchange(dut, from_a, from_b) == (from_b, from_a)
    assert (dut.a_errors.value, dut.b_errors.value) == (0, 0)


@cocotb.test
async def the_lower_identifier_goes_first(dut):
    await start(dut)
    from_a, from_b = (sorted(frames, key=lambda frame: frame.id) for frames in traffic(3))
    order = collect(dut, "a_o")
    collect(dut, "b_o", into=order)
    await exchange(dut, from_a, from_b)
    assert order == sorted(from_a + from_b, key=lambda frame: frame.id)


async def disturb(dut, rng, longest_pause, hits):
    """Inverts what one node reads, for a bit's time."""
    while True:
        pause = rng.uniform(20, longest_pause)
        await clocks(dut, round(pause * parameters()["clocks"]))
        noise = rng.choice([dut.a_noise, dut.b_noise])
        noise.value = 1
        hits.append(bit_time())
        await clocks(dut, parameters()["clocks"])
        noise.value = 0


def bit_time():
    return get_sim_time("ns") / PERIOD_NS / parameters()["clocks"]


async def note_ends(ready, passive, ends):
    while True:
        await ready.rising_edge
        ends.append((bit_time(), passive.value))


@cocotb.test
@cocotb.parametrize((("longest_pause", "turns_passive"), [(900, False), (300, True)]))
async def noise_alters_no_frame_and_loses_none_that_can_be_saved(dut, longest_pause, turns_passive):
    await start(dut)
    hits, a_ends, b_ends = [], [], []
    cocotb.start_soon(disturb(dut, python_rng(4), longest_pause, hits))
    cocotb.start_soon(note_ends(dut.a_i__ready, dut.b_passive, a_ends))
    cocotb.start_soon(note_ends(dut.b_i__ready, dut.a_passive, b_ends))
    from_a, from_b = traffic(5)
    at_a, at_b = await exchange(dut, from_a, from_b)
    for sent, ends, got in (from_a, a_ends, at_b), (from_b, b_ends, at_a):
        # CAN delivers a frame twice if only its transmitter sees the last bit spoilt.
        assert list(dict.fromkeys(got)) == [frame for frame in sent if frame in got]
        for frame, (end, passive) in zip(sent, ends, strict=True):
            # A passive receiver cannot take back an acknowledgement.
            excused = passive and any(0 < end - hit < len(TAIL) for hit in hits)
            assert frame in got or excused
    assert any(passive for _, passive in a_ends + b_ends) == turns_passive
    assert (dut.a_errors.value, dut.b_errors.value) == (1, 1)
