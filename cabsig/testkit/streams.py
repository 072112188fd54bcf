"""Sources, sinks and scoreboards for streams with `valid` and, perhaps, `ready`.

They act just after a rising edge of the clock, where they read what the ports held at that edge,
and they sleep while nothing can happen. Nothing is transferred during reset.
"""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import TypedDict, Unpack

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.task import Task
from cocotb.triggers import Event, First

from cabsig.testkit.clocking import clocks, just_before_edge, period_of, wait_clocks
from cabsig.testkit.failures import Compared, explain
from cabsig.testkit.payloads import Item, PortLayout, differences, unpack
from cabsig.testkit.ports import TIMEOUT_CLOCKS, BoundPort, Handle, PortMap, binding_of, check_roles

STALLS = ("none", "random", "bursts")
_ITEMS_BEFORE_A_FAILURE = 10_000


class StreamOptions(TypedDict, total=False):
    """The keywords that every source and sink takes."""

    ports: PortMap | None  # The port for "payload", "valid" or "ready", where no prefix finds it.
    layout: PortLayout  # Of the payload.
    clock: str  # For a design with several.
    stalls: str  # One of STALLS.
    seed: int  # Joins cocotb's own seed in choosing the stalls.
    timeout: int | None  # A wait fails once no stream has moved for this many clocks.


class _BoundStream:
    _longest_burst: int

    def __init__(self, dut: Handle, prefix: str, options: StreamOptions) -> None:
        if unknown := options.keys() - StreamOptions.__annotations__.keys():
            raise TypeError(f"{type(self).__name__} takes no keyword {min(unknown)!r}")
        self._stalls = options.get("stalls", "none")
        if self._stalls not in STALLS:
            raise ValueError(f"no stall pattern named {self._stalls!r}; choose from {STALLS}")
        ports = options.get("ports")
        check_roles(ports, "payload", "valid", "ready")
        self._binding = binding = binding_of(dut)
        self._payload = binding.require_role(prefix, "payload", ports, options.get("layout"))
        self._valid = binding.require_role(prefix, "valid", ports)
        self._ready = binding.find_role(prefix, "ready", ports)
        self._clock = binding.port(options["clock"]).handle if "clock" in options else binding.clock
        self.name = prefix or self._payload.name
        self.transfers = 0
        self._random = random.Random(f"{prefix} {options.get('seed', 0)} {cocotb.RANDOM_SEED}")
        self._timeout = options.get("timeout", binding.timeout)
        self._awaited: BoundPort | None = None
        self._watchdog: Task[None] | None = None

    def _next_stall(self) -> int:
        """The clocks for which the next item is held up."""
        if self._stalls == "random":
            return self._random.choice((0, 0, 0, 1, 1, 2, 3, 5))
        if self._stalls == "bursts" and self._random.random() < 1 / 8:
            return round(self._longest_burst ** self._random.uniform(0.3, 1))
        return 0

    async def _edge_with(self, port: BoundPort | None, *, may_hang: bool = False) -> bool:
        """Waits for a rising edge out of reset with `port` high. Tells if it was the first."""
        self._awaited = None if may_hang else port or self._binding.reset
        if self._awaited and self._timeout and not self._watchdog:
            self._watchdog = cocotb.start_soon(self._watch(self._timeout))
        at_once = True
        try:
            while True:
                await self._clock.rising_edge
                if not self._binding.in_reset():
                    if port is None or port.bits():
                        return at_once
                    await port.handle.value_change
                at_once = False
        finally:
            self._awaited = None

    def _count(self) -> None:
        self.transfers += 1
        self._binding.transfers += 1

    async def _watch(self, timeout: int) -> None:
        while self._awaited:
            before = self._binding.transfers
            await wait_clocks(self._clock, timeout)
            if self._awaited and self._binding.transfers == before:
                raise AssertionError(self._hang(timeout, f"{self._awaited.name} is low"))
        self._watchdog = None

    def _hang(self, timeout: int, cause: str) -> str:
        if (reset := self._binding.reset) and self._binding.in_reset():
            cause = f"{reset.name} is {reset.handle.value}, which holds the design in reset"
        return (
            f"timed out: nothing moved for {timeout} clocks, up to {get_sim_time('ns'):.0f} ns; "
            f"{self.name}[{self.transfers}] waits, and {cause}"
        )


class Source(_BoundStream):
    """Feeds an input stream. Between items the payload is junk, which the design must ignore.

    Items are at least `spacing` clocks apart, which a design with no `ready` may need. `held_up`
    counts those that the design did not take at once.
    """

    _longest_burst = 64

    def __init__(
        self, dut: Handle, prefix: str = "i", *, spacing: int = 1, **options: Unpack[StreamOptions]
    ) -> None:
        super().__init__(dut, prefix, options)
        self.held_up = 0
        self._spacing = spacing
        self._valid.drive(0)
        self._payload.drive(0)

    async def send(self, items: Iterable[Item]) -> None:
        """Returns when the last item has been taken, and its spacing has passed."""
        for item in items:
            await self._pause(self._next_stall())
            self._payload.drive(self._payload.pack(item))
            self._valid.drive(1)
            self.held_up += not await self._edge_with(self._ready)
            self._count()
            await self._pause(self._spacing - 1)
        self._idle()

    async def _pause(self, count: int) -> None:
        if count > 0:
            self._idle()
            await wait_clocks(self._clock, count)

    def _idle(self) -> None:
        self._valid.drive(0)
        self._payload.handle.value = self._random.getrandbits(self._payload.width)


class Sink(_BoundStream):
    """Drains an output stream and holds it to the stream contract.

    A stall is counted from the moment an item is offered, so that even a rare output meets
    back-pressure, and a design that waits for `ready` before it raises `valid` times out. A stream
    with no `ready` is never stalled, and loses what it gives while nothing awaits the sink.
    """

    _longest_burst = 1000

    def __init__(self, dut: Handle, prefix: str = "o", **options: Unpack[StreamOptions]) -> None:
        super().__init__(dut, prefix, options)
        self._history: deque[Compared] = deque(maxlen=_ITEMS_BEFORE_A_FAILURE)
        self._accept(False)

    async def receive(self, count: int) -> list[Item]:
        """The next `count` items, in the form that `read` gives."""
        return [unpack(self._payload.fields, await self.receive_bits()) for _ in range(count)]

    async def receive_bits(self) -> int:
        """The next item, packed."""
        return await self._take(may_hang=False)

    def collect(self, each: Callable[[Item], object]) -> Task[None]:
        """Calls `each` with every item from now on. Silence is then no failure."""

        async def run() -> None:
            while True:
                each(unpack(self._payload.fields, await self._take(may_hang=True)))

        return cocotb.start_soon(run())

    async def expect(self, expected: Iterable[Item]) -> None:
        """Fails at the first item that is not the expected one."""
        for item in expected:
            self._compare(self._payload.pack(item), await self.receive_bits())

    async def expect_nothing(self) -> None:
        """Fails if another item ever comes. Start it as a task."""
        self._accept(True)
        await self._edge_with(self._valid, may_hang=True)
        raise AssertionError(self._explain(self.transfers, None, self._payload.bits()))

    async def _take(self, *, may_hang: bool) -> int:
        while True:
            stall = self._next_stall() if self._ready else 0
            self._accept(not stall)
            await self._edge_with(self._valid, may_hang=may_hang)
            bits = self._payload.bits()
            if not stall or await self._hold(bits, stall):
                self._accept(False)
                self._count()
                return bits

    def _accept(self, ready: bool) -> None:
        if self._ready:
            self._ready.drive(int(ready))

    def _compare(self, wanted: int | None, got: int) -> None:
        if got != wanted:
            raise AssertionError(self._explain(self.transfers - 1, wanted, got))
        self._history.append((get_sim_time("ns"), wanted, got))

    def _explain(self, index: int, wanted: int | None, got: int | None) -> str:
        items = [*self._history, (get_sim_time("ns"), wanted, got)]
        return explain(self.name, self._payload.fields, index, items)

    async def _hold(self, bits: int, stall: int) -> bool:
        """Stalls an item and then takes it. False if a reset removed it meanwhile."""
        edges = stall - 1
        if edges and (period := period_of(self._clock)):
            changes = self._valid.handle.value_change, self._payload.handle.value_change
            await First(just_before_edge(period, edges), *changes)
            edges = 1
        for ready in [False] * edges + [True]:
            self._accept(ready)
            await self._clock.rising_edge
            if self._binding.in_reset():
                return False
            self._check_held(bits)
        return True

    def _check_held(self, bits: int) -> None:
        broken = f"{self.name}[{self.transfers}] broke the stream contract"
        if not self._valid.bits():
            raise AssertionError(f"{broken}: valid fell before the item was taken")
        if (now := self._payload.bits()) != bits:
            change = differences(self._payload.fields, now, bits)
            raise AssertionError(f"{broken}: the payload changed while stalled: {change}")


class Scoreboard(Sink):
    """A sink that checks an output, in the background, against the items given to `add`.

    A wrong or an extra item fails the test at once. End the test with `await finish()`.
    """

    def __init__(self, dut: Handle, prefix: str = "o", **options: Unpack[StreamOptions]) -> None:
        super().__init__(dut, prefix, **options)
        self._expected: deque[int] = deque()
        self._emptied = Event()
        self._checking = cocotb.start_soon(self._check())

    def add(self, expected: Iterable[Item]) -> None:
        """Queues items, which must be done before the design gives them."""
        self._expected.extend(map(self._payload.pack, expected))

    async def finish(self, drain: int = 200) -> None:
        """Waits for all that is expected, then `drain` clocks more for anything that is not."""
        if self._expected:
            watchdog = cocotb.start_soon(self._watch_for_missing())
            self._emptied.clear()
            await self._emptied.wait()
            watchdog.cancel()
        await wait_clocks(self._clock, drain)
        self._checking.cancel()

    async def _check(self) -> None:
        while True:
            got = await self._take(may_hang=True)
            self._compare(self._expected.popleft() if self._expected else None, got)
            if not self._expected:
                self._emptied.set()

    async def _watch_for_missing(self) -> None:
        while self._timeout:
            before = self._binding.transfers
            await wait_clocks(self._clock, self._timeout)
            if self._expected and self._binding.transfers == before:
                hang = self._hang(self._timeout, f"{self._valid.name} is low")
                missing = self._explain(self.transfers, self._expected[0], None)
                raise AssertionError(f"{hang}; {missing}")


async def expect_stream(
    dut: Handle,
    inputs: Sequence[Item],
    expected: Sequence[Item],
    *,
    i: str = "i",
    o: str = "o",
    stalls: str = "none",
    seed: int = 0,
    spacing: int = 1,
    timeout: int = TIMEOUT_CLOCKS,
    drain: int = 2000,
) -> None:
    """Feeds `inputs` to stream `i` and requires exactly `expected` from `o`.

    Fails if nothing moves for `timeout` clocks, or if more comes out within `drain` clocks of
    the end. Layouts and other names come from `bind`.
    """
    source = Source(dut, i, spacing=spacing, stalls=stalls, seed=seed, timeout=None)
    sink = Sink(dut, o, stalls=stalls, seed=seed, timeout=None)
    watchdog = cocotb.start_soon(_watch_both(source, len(inputs), sink, expected, timeout))
    sending = cocotb.start_soon(source.send(inputs))
    await sink.expect(expected)
    silence = cocotb.start_soon(sink.expect_nothing())
    await sending
    watchdog.cancel()
    await clocks(dut, drain)
    silence.cancel()


async def _watch_both(
    source: Source, inputs: int, sink: Sink, expected: Sequence[Item], timeout: int
) -> None:
    before = None
    while before != (before := (source.transfers, sink.transfers)):
        await wait_clocks(sink._clock, timeout)
    message = (
        f"timed out: nothing moved for {timeout} clocks, with {source.transfers} of {inputs} "
        f"inputs taken and {sink.transfers} of {len(expected)} outputs given"
    )
    if sink.transfers < len(expected):
        awaited = sink._payload.pack(expected[sink.transfers])
        message += f"; {sink._explain(sink.transfers, awaited, None)}"
    raise AssertionError(message)
