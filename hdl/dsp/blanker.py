"""The impulse blanker, which acts before a narrow filter can smear an impulse over a symbol."""

from amaranth.hdl import Module, Mux, Signal

from cabsig.hdl.dsp.arithmetic import fits
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.twins.dsp.blanker import BLANK_COST, CREDIT_MAX, HOLD_OFF, LOUD_BITS


class Blanker(Stage):
    """A noise blanker: zeroes loud samples as long as they are rare.

    Quiet samples earn credit and each blanked one spends some. Where loud is normal, as under
    traction current or a strong signal, the credit runs out and everything passes untouched. No
    latency, and back-pressure passes straight through.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        credit = Signal(range(-HOLD_OFF, CREDIT_MAX + 1), init=CREDIT_MAX)
        quiet = fits(self.i.payload, LOUD_BITS + 1)
        blank = ~quiet & (credit >= BLANK_COST)
        m.d.comb += [
            self.o.payload.eq(Mux(blank, 0, self.i.payload)),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(self.i.valid & self.i.ready):
            with m.If(~quiet & ~blank):
                m.d.sync += credit.eq(-HOLD_OFF)
            with m.Elif(blank | (credit != CREDIT_MAX)):
                m.d.sync += credit.eq(credit + Mux(quiet, 1, -BLANK_COST))
        return m
