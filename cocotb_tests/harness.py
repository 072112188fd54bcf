"""What every bench imports: clock, reset, stream drivers and the comparison with a twin.

Drivers act just after a rising edge of the clock, where they read what the ports held at that
edge. They sleep while nothing can happen, because waking Python costs far more than a clock.
"""

import os
import pickle
import random
from collections import deque
from functools import cache
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, Timer

from cabsig.cocotb_tests.failures import explain
from cabsig.cocotb_tests.payloads import differences, pack, unpack
from cabsig.cocotb_tests.runner import run_bench

__all__ = [
    "STALLS",
    "Sink",
    "Source",
    "clocks",
    "expect_stream",
    "parameters",
    "read",
    "run_bench",
    "start",
    "with_stalls",
    "write",
]

PERIOD_NS = 10
STALLS = ("none", "random", "bursts")
ITEMS_BEFORE_A_FAILURE = 10_000
with_stalls = cocotb.parametrize(stalls=STALLS)


@cache
def _setup():
    return pickle.loads(Path(os.environ["CABSIG_BENCH_SETUP"]).read_bytes())


def parameters():
    """The keywords that were given to `run_bench`."""
    return _setup()["parameters"]


def write(dut, port, item):
    """Drives a port with a number, a record or a mapping."""
    dut[port].value = pack(_setup()["ports"][port], item)


def read(dut, port):
    """A port's value: a number, signed if the port is, or dictionaries for a struct."""
    return unpack(_setup()["ports"][port], int(dut[port].value))


async def start(dut, *, timeout_clocks=5_000_000, **inputs):
    """Starts the clock and resets the design, with its inputs at zero or as given.

    The test fails if it is still running after `timeout_clocks`.
    """
    for port in _setup()["inputs"]:
        dut[port].value = 0
    for port, item in inputs.items():
        write(dut, port, item)
    dut.rst.value = 1
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await dut.clk.rising_edge
    await dut.clk.rising_edge
    dut.rst.value = 0
    await dut.clk.rising_edge
    cocotb.start_soon(_time_out(timeout_clocks))


async def _time_out(count):
    await _just_before_edge(count)
    raise AssertionError(f"timed out: the test is still running after {count} clocks")


def _just_before_edge(count):
    return Timer(count * PERIOD_NS - 1, "ns")


async def clocks(dut, count):
    """Waits from one rising edge to the one `count` clocks later."""
    if count > 1:
        await _just_before_edge(count)
    if count > 0:
        await dut.clk.rising_edge


async def _edge_with(dut, signal):
    """Waits for the next rising edge of the clock at which `signal` is high."""
    await dut.clk.rising_edge
    while not signal.value:
        await signal.rising_edge
        await dut.clk.rising_edge


class _Port:
    def __init__(self, dut, name, stalls, seed, longest_burst):
        if stalls not in STALLS:
            raise ValueError(f"no stall pattern named {stalls!r}; choose from {STALLS}")
        self.name = name
        self.fields = _setup()["ports"][f"{name}__payload"]
        self.transfers = 0
        self._dut = dut
        self._payload, self._valid, self._ready = (
            dut[f"{name}__{part}"] for part in ("payload", "valid", "ready")
        )
        self._stalls, self._longest_burst = stalls, longest_burst
        self._random = random.Random(f"{name} {seed}")

    def _next_stall(self):
        """The clocks for which the next item is held up."""
        if self._stalls == "random":
            return self._random.choice((0, 0, 0, 1, 1, 2, 3, 5))
        if self._stalls == "bursts" and self._random.random() < 1 / 8:
            return round(self._longest_burst ** self._random.uniform(0.3, 1))
        return 0


class Source(_Port):
    """Feeds an input stream. Between items the payload is junk, which the design must ignore."""

    def __init__(self, dut, name="i", *, stalls="none", seed=0):
        super().__init__(dut, name, stalls, seed, longest_burst=64)

    async def send(self, items):
        """Returns when the last item has been taken."""
        for item in items:
            if stall := self._next_stall():
                self._idle()
                await clocks(self._dut, stall)
            self._payload.value = pack(self.fields, item)
            self._valid.value = 1
            await _edge_with(self._dut, self._ready)
            self.transfers += 1
        self._idle()

    def _idle(self):
        self._valid.value = 0
        self._payload.value = self._random.getrandbits(len(self._payload))


class Sink(_Port):
    """Drains an output stream and holds it to the stream contract.

    A stall is counted from the moment an item is offered, so that even a rare output meets
    back-pressure, and a design that waits for `ready` before it raises `valid` times out.
    """

    def __init__(self, dut, name="o", *, stalls="none", seed=0):
        super().__init__(dut, name, stalls, seed, longest_burst=1000)
        self._history = deque(maxlen=ITEMS_BEFORE_A_FAILURE)

    async def receive(self, count):
        """The next `count` items, in the form that `read` gives."""
        return [unpack(self.fields, await self.receive_bits()) for _ in range(count)]

    async def receive_bits(self):
        stall = self._next_stall()
        self._ready.value = not stall
        await _edge_with(self._dut, self._valid)
        bits = int(self._payload.value)
        if stall:
            await self._hold(bits, stall)
        self._ready.value = 0
        self.transfers += 1
        return bits

    async def expect(self, expected):
        """Fails at the first item that is not the expected one."""
        for item in expected:
            got, wanted = await self.receive_bits(), pack(self.fields, item)
            if got != wanted:
                raise AssertionError(self.explain(self.transfers - 1, wanted, got))
            self._history.append((get_sim_time("ns"), wanted, got))

    def explain(self, index, wanted, got):
        """Describes the item that differs now, and leaves waveforms. None is an absent item."""
        items = [*self._history, (get_sim_time("ns"), wanted, got)]
        return explain(self.name, self.fields, index, items)

    async def expect_nothing(self):
        """Fails if another item ever comes. Start it as a task."""
        self._ready.value = 1
        await _edge_with(self._dut, self._valid)
        raise AssertionError(self.explain(self.transfers, None, int(self._payload.value)))

    async def _hold(self, bits, stall):
        if stall > 1:
            changes = self._valid.value_change, self._payload.value_change
            await First(_just_before_edge(stall - 1), *changes)
            await self._dut.clk.rising_edge
            self._check_held(bits)
        self._ready.value = 1
        await self._dut.clk.rising_edge
        self._check_held(bits)

    def _check_held(self, bits):
        broken = f"{self.name}[{self.transfers}] broke the stream contract"
        if not self._valid.value:
            raise AssertionError(f"{broken}: valid fell before the item was taken")
        if (now := int(self._payload.value)) != bits:
            change = differences(self.fields, now, bits)
            raise AssertionError(f"{broken}: the payload changed while stalled: {change}")


async def expect_stream(
    dut, inputs, expected, *, stalls="none", seed=0, i="i", o="o", timeout=20_000, drain=2000
):
    """After `start`: feeds `inputs` to stream `i` and requires exactly `expected` from `o`.

    Fails if nothing moves for `timeout` clocks, or if more comes out within `drain` clocks of
    the end. For several streams, use `Source` and `Sink`.
    """
    source = Source(dut, i, stalls=stalls, seed=seed)
    sink = Sink(dut, o, stalls=stalls, seed=seed)
    watchdog = cocotb.start_soon(_watch(source, len(inputs), sink, expected, timeout))
    sending = cocotb.start_soon(source.send(inputs))
    await sink.expect(expected)
    silence = cocotb.start_soon(sink.expect_nothing())
    await sending
    watchdog.cancel()
    await clocks(dut, drain)
    silence.cancel()


async def _watch(source, inputs, sink, expected, timeout):
    before = None
    while before != (before := (source.transfers, sink.transfers)):
        await _just_before_edge(timeout)
    message = (
        f"timed out: nothing moved for {timeout} clocks, with {source.transfers} of {inputs} "
        f"inputs taken and {sink.transfers} of {len(expected)} outputs given"
    )
    if sink.transfers < len(expected):
        awaited = pack(sink.fields, expected[sink.transfers])
        message += f"; {sink.explain(sink.transfers, awaited, None)}"
    raise AssertionError(message)
