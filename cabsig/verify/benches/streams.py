"""Benches for a core with an output stream, which hold for any latency."""

import random
from collections import deque
from collections.abc import Mapping, Sequence

import cocotb
from cocotb.triggers import Event

from cabsig.cocotb_tests.harness import start
from cabsig.testkit import Sink, Source, clocks, read, values, write
from cabsig.testkit.payloads import differences
from cabsig.testkit.ports import Handle, binding_of
from cabsig.verify.benches.watch import watch
from cabsig.verify.benches.wording import shown, with_fields
from cabsig.verify.cases import Run

# Clocks for a design to come to rest between steps, and to give what it should not after a run.
_REST, _DRAIN = 256, 2000
# A reset may pass through a synchroniser.
_AFTER_RESET = 16
# A run that is tried again, with stalls or after a reset, is cut to about so many items.
_AGAIN_ITEMS = 2000


class _RunPlayer:
    """Plays one run from a reset, and fails at the first wrong or extra item."""

    def __init__(self, dut: Handle, run: Run, title: str, stalls: str) -> None:
        self._dut, self._run, self._title, self._step = dut, run, title, run[0]
        self._port = binding_of(dut).port
        has_input = "i__valid" in values()["inputs"]
        self._source = Source(dut, stalls=stalls) if has_input else None
        self._sink = Sink(dut, stalls=stalls)
        self._inputs = [item for step in run for item in step.inputs]
        self._count = sum(len(step.outputs) for step in run)
        self._due: deque[int] = deque()
        self._emptied, self._enough = Event(), Event()
        watch.awaited = self._awaited

    async def play(self, share: float = 1, in_flight: int = 0) -> None:
        """Stops after this share of the outputs, and `in_flight` clocks of feeding a stall."""
        dut = self._dut
        for name in values()["inputs"]:
            write(dut, name, self._step.settings.get(name, 0))
        dut.rst.value = 1
        await clocks(dut, 1)
        dut.rst.value = 0
        last = None if share >= 1 else max(1, round(share * self._count))
        feeding, checking = cocotb.start_soon(self._feed()), cocotb.start_soon(self._check(last))
        await self._enough.wait()
        checking.cancel()
        if "o__ready" in values()["inputs"]:
            write(dut, "o__ready", 0)
        await clocks(dut, in_flight)
        feeding.cancel()
        await clocks(dut, 1)

    async def _feed(self) -> None:
        dut = self._dut
        for step in self._run:
            self._step = step
            for name, value in step.settings.items():
                write(dut, name, value)
            self._due.extend(map(self._port("o__payload").pack, step.outputs))
            if self._source:
                await clocks(dut, _AFTER_RESET)
                await self._source.send(step.inputs)
            if self._due:
                self._emptied.clear()
                await self._emptied.wait()
            if self._source:  # Without one, the output is endless.
                await clocks(dut, _DRAIN if step is self._run[-1] else _REST)
            self._expect(step.shown)
        self._enough.set()

    async def _check(self, last: int | None) -> None:
        while self._sink.transfers != last:
            got = await self._sink.receive_bits()
            if got != (wanted := self._due.popleft() if self._due else None):
                raise AssertionError(self._difference(self._sink.transfers - 1, got, wanted))
            self._expect(self._step.flags)
            if not self._due:
                self._emptied.set()
        self._enough.set()

    def _expect(self, levels: Mapping[str, int]) -> None:
        for name, wanted in levels.items():
            if (got := read(self._dut, name)) != wanted:
                raise AssertionError(f"{self._given(None)}: {name} is {got}, expected {wanted}")

    def _difference(self, index: int, got: int, wanted: int | None) -> str:
        fields = self._port("o__payload").fields
        found = f"o[{index}] is {shown(fields, got)}"
        if wanted is None:
            return f"{self._given(None)}: {found}, expected no item"
        named = f" ({differences(fields, got, wanted)})" if fields[0].path else ""
        return f"{self._given(index)}: {found}, expected {shown(fields, wanted)}{named}"

    def _given(self, output: int | None) -> str:
        """The settings, and the input that completes this output, or else the last one taken."""
        parts = [
            f"{name}={shown(self._port(name).fields, self._port(name).pack(value))}"
            for name, value in self._step.settings.items()
        ]
        if self._source and (place := self._completing(output, self._source.transfers)) >= 0:
            port = self._port("i__payload")
            parts.append(f"i[{place}]={with_fields(port.fields, port.pack(self._inputs[place]))}")
        return f"{self._title}{' '.join(parts) or 'before any input'}"

    def _completing(self, output: int | None, taken: int) -> int:
        inputs, outputs = len(self._inputs), self._count
        if output is not None and outputs % inputs == 0:
            return output // (outputs // inputs)
        if (
            output is not None
            and inputs >= outputs
            and (block := inputs // outputs).bit_count() == 1
        ):
            return (output + 1) * block - 1
        return taken - 1

    def _awaited(self) -> str:
        given = self._sink.transfers
        said = f"{self._title}{given} of {self._count} outputs given"
        if self._source:
            said += f", {self._source.transfers} of {len(self._inputs)} inputs taken"
        if self._due:
            said += f"; o[{given}] is missing, expected "
            said += shown(self._port("o__payload").fields, self._due[0])
        if "o__ready" in values()["inputs"] and not read(self._dut, "o__ready"):
            said += " (valid must not wait for ready)" * (not read(self._dut, "o__valid"))
        return said


def _titled(runs: Sequence[Run]) -> list[tuple[Run, str]]:
    return [(run, f"run {n}, " * (len(runs) > 1)) for n, run in enumerate(runs, start=1)]


def _share_again(run: Run) -> float:
    return _AGAIN_ITEMS / sum(max(len(step.inputs), len(step.outputs)) for step in run)


async def plays(dut: Handle, runs: Sequence[Run]) -> None:
    await start(dut, timeout_clocks=None)
    for run, title in _titled(runs):
        await _RunPlayer(dut, run, title, "none").play()


async def plays_with_stalls(dut: Handle, runs: Sequence[Run], stalls: str) -> None:
    await start(dut, timeout_clocks=None)
    for run, title in _titled(runs):
        await _RunPlayer(dut, run, title, stalls).play(_share_again(run))


async def forgets_at_a_reset(dut: Handle, runs: Sequence[Run]) -> None:
    """Resets for one clock with items in flight, and requires the run's beginning again."""
    await start(dut, timeout_clocks=None)
    rng = random.Random(cocotb.RANDOM_SEED)
    for run, title in _titled(runs):
        again = _share_again(run)
        # A quarter of the way through a long run, a message stands.
        shares = [rng.uniform(0.23, 0.25), *(rng.uniform(0, min(again, 1) / 2) for _ in range(3))]
        for cut, share in enumerate(shares):
            after = f"{title}after a reset, " if cut else title
            await _RunPlayer(dut, run, after, "none").play(share, round(200 ** rng.random()))
        await _RunPlayer(dut, run, f"{title}after a reset, ", "none").play(again / 2)
