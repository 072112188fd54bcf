from itertools import product

import cocotb

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.vital.dynamic import DynamicOutput, PulsedInput
from cabsig.models.twins.vital.dynamic import (
    FAULT_TICKS,
    PRESS_TICKS,
    DynamicOutputTwin,
    PulsedInputTwin,
)
from cabsig.testkit import clocks, read, write

# What a return can carry, for each value of the two test outputs.
LOW, HIGH = (lambda _: 0), (lambda _: 1)
TEST0, TEST1 = (lambda test: test & 1), (lambda test: test >> 1)
PRESSED, RELEASED, BETWEEN = (TEST0, LOW), (LOW, TEST1), (LOW, LOW)
WIRINGS = list(product((LOW, HIGH, TEST0, TEST1), repeat=2))


@cocotb.test()
async def output_equals_its_twin(dut):
    await start(dut)
    twin, rng = DynamicOutputTwin(), python_rng(1)
    for _ in range(500):
        beat, permit, before = rng.random() < 0.5, rng.random() < 0.7, twin.level
        dut.beat.value, dut.permit.value = beat, permit
        await clocks(dut, 1)
        assert read(dut, "o") == before
        twin.clock(beat, permit)


class Handles:
    """Two handles on the same test outputs, each compared with a twin at every tick."""

    def __init__(self, dut):
        self._dut, self._twins = dut, [PulsedInputTwin(), PulsedInputTwin()]

    async def tick(self, *wirings):
        dut, expected = self._dut, []
        test = read(dut, "test")
        for handle, (twin, (first, second)) in enumerate(zip(self._twins, wirings, strict=True)):
            assert test == twin.test
            returns = first(test) | second(test) << 1
            write(dut, f"returns__{handle}", returns)
            expected.append(twin.tick(returns))
        await clocks(dut, 2)
        dut.tick.value = 1
        await clocks(dut, 1)
        dut.tick.value = 0
        await clocks(dut, 1)
        got = [(read(dut, "pressed") >> n & 1, read(dut, "fault") >> n & 1) for n in range(2)]
        assert got == expected
        return got


@cocotb.test()
async def input_tells_every_wiring_apart(dut):
    """Open, stuck, shorted and crossed wires are all among the sixteen."""
    await start(dut)
    handles = Handles(dut)
    for wiring in WIRINGS:
        for _ in range(PRESS_TICKS):
            await handles.tick(RELEASED, PRESSED)
        seen = [await handles.tick(wiring, PRESSED) for _ in range(FAULT_TICKS + 2)]
        assert seen[-1][0] == (wiring == PRESSED, wiring not in (PRESSED, RELEASED))
        assert wiring == PRESSED or not any(first[0] for first, _ in seen)
        assert all(second == (1, 0) for _, second in seen)


@cocotb.test()
async def input_makes_one_press_of_a_bouncing_stroke(dut):
    await start(dut)
    handles = Handles(dut)
    bounce = [BETWEEN, BETWEEN, PRESSED, BETWEEN, BETWEEN]
    stroke = [RELEASED] * 4 + bounce + [PRESSED] * 8 + bounce + [RELEASED] * 4
    seen = [(await handles.tick(RELEASED, wiring))[1] for wiring in stroke]
    assert "".join(str(pressed) for pressed, _ in seen).count("01") == 1
    assert not any(fault for _, fault in seen)


@cocotb.test()
async def input_equals_its_twin_on_loose_wires(dut):
    await start(dut)
    handles, rng = Handles(dut), python_rng(2)
    for _ in range(60):
        wirings = rng.choices(WIRINGS + [PRESSED, RELEASED] * 6, k=2)
        for _ in range(rng.choice((1, 2, 3, 5, 18))):
            assert (1, 1) not in await handles.tick(*wirings)


def test_dynamic_output():
    run_bench(DynamicOutput(), __file__, only=r"\.output_")


def test_pulsed_input():
    run_bench(PulsedInput(2), __file__, only=r"\.input_")
