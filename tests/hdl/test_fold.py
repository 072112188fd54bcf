# amaranth: UnusedElaboratable=no
"""What cannot be folded is refused, and what is folded fits the iCEBreaker's block RAM."""

import pytest
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import memory

from cabsig.hdl.device import Device
from cabsig.hdl.fold.folded import Folding
from cabsig.hdl.fold.graph import FoldError
from cabsig.hdl.lane import NarrowChannels
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSEN_DECIDERS, Design
from cabsig.sim.formats.alsen_table import load_table


class Computing(Stage):
    def __init__(self, compute, takes=SAMPLE):
        self._compute = compute
        super().__init__(takes, SAMPLE)

    def elaborate(self, platform):
        m = Module()
        wide = Signal(signed(24))
        with m.If(self.one_for_one(m)):
            m.d.sync += [wide.eq(wide + self.i.payload), self.o.payload.eq(self._compute(m, wide))]
        return m


def filled_ram(m, value):
    m.submodules.ram = ram = memory.Memory(shape=8, depth=4, init=[1])
    m.d.comb += ram.write_port().data.eq(value)
    return ram.read_port().data


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        (Computing(lambda _, x: x * x), "a factor of over 16 bits"),
        (Computing(lambda _, x: x.shift_left(10) > x), "a comparison of over 32 bits"),
        (Computing(lambda _, x: x // 3), "the operator s//"),
        (Computing(filled_ram), "must start empty"),
        (Computing(lambda _, x: x, takes=16), "not a signed 16-bit number"),
    ],
    ids=["product", "comparison", "division", "ram", "input"],
)
def test_what_the_processor_cannot_do_is_refused(stage, cause):
    with pytest.raises(FoldError, match=cause):
        Folding(stage)


def test_a_clock_too_slow_for_folded_lanes_is_refused():
    with pytest.raises(CabsigError, match="12 MHz or more to keep up, not 10 MHz"):
        Device(Design(folded=True), table=load_table(), clock_hz=10e6)


@pytest.mark.slow
@pytest.mark.parametrize("decider", ALSEN_DECIDERS)
def test_the_largest_program_fits_the_block_rams_that_are_left(decider):
    """Of 30, two lanes take four, the transmitters three, and the link, bus and backlog five."""
    design = Design(channels=("alsen", "alsn"), alsen_decider=decider)
    folding = Folding(NarrowChannels(design))
    assert len(folding.program.assembly.image) <= 18 * 256
