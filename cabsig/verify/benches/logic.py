"""Benches for a combinational core, which a design may give back with registers in it."""

from collections.abc import Mapping, Sequence

from cocotb.triggers import Timer

from cabsig.cocotb_tests.harness import start
from cabsig.testkit import PERIOD_NS, bind, values
from cabsig.testkit.ports import Handle, binding_of
from cabsig.verify.benches.wording import shown

MOST_LATENCY = 256
# The values of the inputs, then of the outputs, each in the order of the core's ports.
Vector = tuple[tuple[int, ...], tuple[int, ...]]


class _Logic:
    def __init__(self, dut: Handle) -> None:
        self._inputs, self._outputs = (
            [binding_of(dut).port(name) for name in values()[way]] for way in ("inputs", "outputs")
        )
        self._applied: Sequence[int | None] = [None] * len(self._inputs)

    def apply(self, inputs: tuple[int, ...]) -> None:
        for port, before, bits in zip(self._inputs, self._applied, inputs, strict=True):
            if bits != before:
                port.handle.value = bits
        self._applied = inputs

    def read(self) -> tuple[int | None, ...]:
        levels = [str(port.handle.value) for port in self._outputs]
        return tuple(None if level.strip("01") else int(level, 2) for level in levels)

    async def settle(self, vector: Vector) -> list[tuple[int | None, ...]]:
        """Waits until the outputs are right. Gives what they were at each clock before."""
        seen: list[tuple[int | None, ...]] = []
        while (now := self.read()) != vector[1]:
            if len(seen) == (MOST_LATENCY if values()["clocked"] else 0):
                raise AssertionError(self.difference(vector, now))
            seen.append(now)
            await Timer(PERIOD_NS, "ns")
        return seen

    def difference(self, vector: Vector, got: Sequence[int | None]) -> str:
        inputs = zip(self._inputs, vector[0], strict=True)
        given = " ".join(f"{port.name}={shown(port.fields, bits)}" for port, bits in inputs)
        wrong = (
            f"{port.name} is {'X' if bits is None else shown(port.fields, bits)}, "
            f"expected {shown(port.fields, wanted)}"
            for port, bits, wanted in zip(self._outputs, got, vector[1], strict=True)
            if bits != wanted
        )
        return f"{given}: {'; '.join(wrong)}"


async def _begin(dut: Handle) -> _Logic:
    if values()["clocked"]:
        await start(dut, timeout_clocks=None)
        await dut.clk.falling_edge
    else:
        bind(dut, layouts=values()["layouts"])
    return _Logic(dut)


async def _changes(logic: _Logic, probes: Sequence[Vector]) -> Mapping[int, list[str]]:
    """By latency in clocks: each value met on the way that was neither the old nor the new."""
    found: dict[int, list[str]] = {1: []}
    for before, vector in zip([None, *probes], probes, strict=False):
        logic.apply(vector[0])
        await Timer(PERIOD_NS, "ns")
        try:
            seen = await logic.settle(vector)
        except AssertionError:
            break  # The case itself will find this, in its own order.
        strays = [logic.difference(vector, got) for got in seen if before and got != before[1]]
        found.setdefault(len(seen) + 1, []).extend(strays)
    return found


async def gives_each(dut: Handle, vectors: Sequence[Vector], probes: Sequence[Vector]) -> None:
    """Holds each vector for the longest latency that the `probes` show, or longer if need be."""
    logic = await _begin(dut)
    latency = max(await _changes(logic, probes)) if values()["clocked"] else 1
    hold = Timer(latency * PERIOD_NS, "ns")
    for vector in vectors:
        logic.apply(vector[0])
        await hold
        await logic.settle(vector)


async def changes_cleanly(dut: Handle, probes: Sequence[Vector]) -> None:
    """Pipelines of unequal length would show, for a clock, a word that nobody sent."""
    logic = await _begin(dut)
    if strays := [stray for each in (await _changes(logic, probes)).values() for stray in each]:
        raise AssertionError(f"{strays[0]}; for a clock it was neither the old value nor the new")
    for vector in probes:
        logic.apply(vector[0])
        await Timer(PERIOD_NS, "ns")
        await logic.settle(vector)
