"""The limiter with its check for dips of the level."""

from amaranth.hdl import Module, Mux, Signal

from cabsig.hdl.cdma.limiter import Limiter
from cabsig.hdl.dsp.arithmetic import drive_bit_length
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.models.twins.cdma import dips as twin


class GuardedLimiter(Limiter):
    """The limiter, with `loud` cleared for a frame after each dip.

    The limiter takes no part while a phase is on offer, so the last two taken are that phase's.
    """

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        hold = Signal(range(twin.HOLD_LOOKS + 1))
        with m.If(hold.any()):
            m.d.comb += self.o.p.loud.eq(0)

        last, before = Signal(range(SAMPLE_BITS)), Signal(range(SAMPLE_BITS))
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += before.eq(last)
            drive_bit_length(m, "sync", last, self.i.payload)

        level = Mux(last > before, last, before).shift_left(twin.FRACTION_BITS)
        recents, usuals = (
            Signal(len(level) + twin.RECENT_SHIFT),
            Signal(len(level) + twin.USUAL_SHIFT),
        )
        recent, usual = recents[twin.RECENT_SHIFT :], usuals[twin.USUAL_SHIFT :]
        with m.If(self.o.valid & self.o.ready & self.o.p.fresh):
            m.d.sync += [
                hold.eq(Mux(usual - recent > twin.DEEPEST, twin.HOLD_LOOKS, hold - hold.any())),
                recents.eq(recents + (level - recent)),
                usuals.eq(usuals + (level - usual)),
            ]
        return m
