"""Folded stages give what their sources give, and run only an intact program."""

import cocotb
import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from cabsig.cocotb_tests.equality import expect_runs, expect_twin
from cabsig.cocotb_tests.fold.random_stage import RandomStage, simulated
from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.seeds import SEED
from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.hdl.dsp.biquads import Biquads
from cabsig.hdl.fold.broadcast import ProgramRom
from cabsig.hdl.fold.folded import Folded, Folding
from cabsig.hdl.streams import Stage
from cabsig.models.twins.alsen.detector import channel_sections
from cabsig.models.twins.dsp.biquads import BiquadsTwin
from cabsig.testkit import Sink, Source, clocks, write


class WithRom(Stage):
    """A folded stage and its ROM. `spoil` inverts bits of the words between them."""

    def __init__(self, stage):
        self.folding = Folding(stage)
        super().__init__(*self.folding.shapes, spoil=In(16))

    def elaborate(self, platform):
        m = Module()
        m.submodules.rom = rom = ProgramRom(self.folding.program.assembly)
        m.submodules.folded = folded = Folded(self.folding)
        m.d.comb += [folded.broadcast.eq(rom.o), folded.broadcast.word.eq(rom.o.word ^ self.spoil)]
        wiring.connect(m, wiring.flipped(self.i), folded.i)
        wiring.connect(m, folded.o, wiring.flipped(self.o))
        return m


@pytest.mark.parametrize(
    "draw", [0, *(pytest.param(draw, marks=pytest.mark.evidence) for draw in range(1, 6))]
)
def test_a_random_stage_gives_what_amaranths_simulator_says(draw):
    seed, items = f"{SEED} {draw}", [int(item) for item in extreme_samples(40)[-40:]]
    expected = simulated(RandomStage(seed), items)
    assert len(set(expected)) > 10
    expect_runs(WithRom(RandomStage(seed)), (items, expected))


def test_the_folded_filter_equals_the_filters_twin():
    sections = channel_sections()
    expect_twin(WithRom(Biquads(sections)), lambda: BiquadsTwin(sections), extreme_samples(10))


@cocotb.test()
async def one_wrong_bit_in_each_turn_keeps_it_from_starting(dut):
    turn = parameters()["turn"]
    await start(dut)
    cocotb.start_soon(Source(dut).send([1000]))
    write(dut, "o__ready", 1)
    for bit in range(16):
        await clocks(dut, turn // 2)
        write(dut, "spoil", 1 << bit)
        await clocks(dut, 1)
        write(dut, "spoil", 0)
        await clocks(dut, turn - turn // 2 - 8)  # So the wrong word is another each time.
        assert dut.i__valid.value == 1
    await Sink(dut).expect(parameters()["expected"])


def test_a_spoilt_program_is_not_run():
    sections = channel_sections()
    stage = WithRom(Biquads(sections))
    turn, expected = (
        stage.folding.program.assembly.depth + 1,
        BiquadsTwin(sections).feed(np.int16([1000])),
    )
    run_bench(stage, __file__, turn=turn, expected=expected)
