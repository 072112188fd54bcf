"""The ALSN slicer, which tells pulse from gap."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.utils import exact_log2

from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsn import slicer as twin
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsn.streams import ENVELOPE, KEYED, LEVEL_BITS


class Slicer(Stage):
    """An adaptive threshold at half the envelope's recent peak, followed by a debouncer.

    At half the peak a pulse keeps its length whatever its current. The peak sags during pulses,
    stands through gaps, and is forgotten after a longer silence than any code has, as when the
    current falls at a joint. A pulse that is 3 dB under the peak, in no noise, is blurred. Both
    edges come equally late.
    """

    def __init__(self) -> None:
        super().__init__(struct(ENVELOPE), struct(KEYED))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak = Signal(twin.SAG_BITS + LEVEL_BITS)
        quiet = Signal(range(twin.FORGET_TICKS + 1))
        calm, streak = Signal(), Signal(range(twin.CALM_TICKS))
        lingered = Signal(range(twin.BLURRED_TICKS + 1))
        doubt = Signal(range(twin.SETTLE_TICKS))

        level = self.i.p.level
        below = peak[twin.SAG_BITS :] - level
        rising, zone = below[-1], below[twin.ZONE_BITS :]
        high = rising | zone.matches(*twin.ON_ZONES)
        on = high & (peak[twin.SAG_BITS :] >= FLOOR_LEVEL)
        forgetting = quiet == twin.FORGET_TICKS
        low = calm & zone.matches(*twin.BLURRED_ZONES)
        still = ~calm & ((below == 0) | ~rising & zone[exact_log2(twin.SILENT_ZONE) :].any())
        fallen = low & (streak == twin.LOW_TICKS - 1)
        turning = fallen | still & (streak == twin.CALM_TICKS - 1)
        m.d.comb += self.o.p.blurred.eq(lingered == twin.BLURRED_TICKS)

        with m.If(self.one_for_one(m)):
            m.d.sync += calm.eq(calm ^ turning)
            m.d.sync += streak.eq(Mux((low | still) & ~turning, streak + 1, 0))
            with m.If(rising | (below == 0) | forgetting | fallen):
                m.d.sync += peak.eq(Cat(Const(-1, twin.SAG_BITS), level))
            with m.Elif(high & ~low):
                m.d.sync += peak.eq(peak - 1)
            m.d.sync += quiet.eq(Mux(high | forgetting, 0, quiet + 1))
            with m.If(zone.matches(*twin.BLURRED_ZONES)):
                m.d.sync += lingered.eq(count_up(lingered, twin.BLURRED_TICKS))
            with m.If(on == self.o.p.on):
                m.d.sync += doubt.eq(Mux(doubt == 0, 0, doubt - 1))
            with m.Elif(doubt == twin.SETTLE_TICKS - 1):
                m.d.sync += [self.o.p.on.eq(on), doubt.eq(0), lingered.eq(0)]
            with m.Else():
                m.d.sync += doubt.eq(doubt + 1)
            with m.If(fallen):
                m.d.sync += lingered.eq(twin.BLURRED_TICKS)
        return m
