"""The coil watch, which reports an input too quiet to have a coil on it."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from cabsig.hdl.streams import SAMPLE, unstoppable
from cabsig.models.twins.vital.coil_watch import SILENT_REPORTS, SWING_BITS


class CoilWatch(wiring.Component):
    """A watchdog on zero crossings: raises `silent` after `SILENT_REPORTS` ticks without a swing.

    It only listens. Give it a `tick` for each report. `blink` is high for every other half second
    of silence, for a lamp.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(unstoppable(SAMPLE)), "tick": In(1), "silent": Out(1), "blink": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        negative, quiet = Signal(), Signal(exact_log2(SILENT_REPORTS))
        top = self.i.payload[SWING_BITS:]
        on_the_other_side = (top[-1] != negative) & top.any() & ~top.all()
        with m.If(self.i.valid & on_the_other_side):
            m.d.sync += [negative.eq(top[-1]), Cat(quiet, self.silent).eq(0)]
        with m.Elif(self.tick):
            after = quiet + 1
            m.d.sync += [quiet.eq(after), self.silent.eq(self.silent | after[-1])]
        m.d.comb += self.blink.eq(self.silent & quiet[-2])
        return m
