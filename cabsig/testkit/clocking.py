"""Clock, reset and waiting.

Waking Python costs far more than a clock. Where `start` made the clock its period is known, and a
wait sleeps to its last edge. On a test's own clock, a wait counts every edge.
"""

from collections.abc import Mapping

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import convert
from cocotb.task import Task
from cocotb.triggers import Timer

from cabsig.testkit.payloads import Item
from cabsig.testkit.ports import Handle, binding_of, write

PERIOD_NS = 10

# For each clock that `start` made: its task, which ends with the test, and its period in steps.
_started: dict[Handle, tuple[Task[None], int]] = {}


async def start(
    dut: Handle,
    inputs: Mapping[str, Item] | None = None,
    *,
    period_ns: float = PERIOD_NS,
    reset_clocks: int = 2,
    timeout_clocks: int | None = 5_000_000,
) -> None:
    """Drives `inputs`, starts the clock, and resets the design if it has a reset.

    It returns as the reset is released, so that a `Source` or `Sink` made next drives its ports
    before the next edge. The test fails if it is still running after `timeout_clocks`.
    """
    binding = binding_of(dut)
    for port, item in (inputs or {}).items():
        write(dut, port, item)
    if binding.reset:
        binding.reset.drive(binding.reset_level)
    task = Clock(binding.clock, period_ns, "ns", impl="gpi").start(start_high=False)
    _started[binding.clock] = task, int(convert(period_ns, "ns", to="step"))
    if binding.reset:  # Without one, an edge would clock in the inputs that nothing drives yet.
        for _ in range(reset_clocks):
            await binding.clock.rising_edge
        binding.reset.drive(1 - binding.reset_level)
    if timeout_clocks is not None:
        cocotb.start_soon(_time_out(binding.clock, timeout_clocks))


async def _time_out(clock: Handle, count: int) -> None:
    await wait_clocks(clock, count)
    raise AssertionError(f"timed out: the test is still running after {count} clocks")


def period_of(clock: Handle) -> int | None:
    """In the simulator's steps, or None for a clock that `start` did not make."""
    task, period = _started.get(clock, (None, None))
    return None if task is None or task.done() else period


def just_before_edge(period: int, count: int) -> Timer:
    return Timer(count * period - 1, "step")


async def wait_clocks(clock: Handle, count: int) -> None:
    if count > 1 and (period := period_of(clock)):
        await just_before_edge(period, count)
        count = 1
    for _ in range(count):
        await clock.rising_edge


async def clocks(dut: Handle, count: int) -> None:
    """Waits from one rising edge to the one `count` clocks later."""
    await wait_clocks(binding_of(dut).clock, count)
