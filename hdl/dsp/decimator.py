"""From the sample rate down to the rate of the narrow-band channels."""

from amaranth.hdl import Module, Signal, signed
from amaranth.utils import exact_log2

from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.sampling import DECIMATION, SAMPLE_BITS


class Decimator(Stage):
    """A second-order CIC filter of unit gain that gives one sample for eight.

    Its second integrator is emptied for each output, which does the work of one comb. The
    integrators wrap, harmlessly: the true sum always fits in their width. It takes a sample
    each clock, and pauses after the eighth until the output register is free.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        growth = 2 * exact_log2(DECIMATION)
        wide = signed(SAMPLE_BITS + growth)
        count = Signal(range(DECIMATION))
        running, block = Signal(wide), Signal(wide)
        # Kept inverted, which spares the subtraction a row of inverters.
        not_last_block = Signal(wide, init=-1)
        complete = Signal()

        m.d.comb += self.i.ready.eq(~complete)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                running.eq(running + self.i.payload),
                block.eq(block + running),
                count.eq(count + 1),
                complete.eq(count == DECIMATION - 1),
            ]
        with m.If(complete & ~self.o.valid):
            m.d.sync += [
                self.o.payload.eq((block + not_last_block + 1)[growth:]),
                self.o.valid.eq(1),
                not_last_block.eq(~block),
                block.eq(0),
                complete.eq(0),
            ]
        return m
