"""The slicer, which tells pulse from gap."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.utils import exact_log2

from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsn.slicer import (
    BLURRED_TICKS,
    BLURRED_ZONES,
    CALM_TICKS,
    FORGET_TICKS,
    LOW_TICKS,
    ON_ZONES,
    SAG_BITS,
    SETTLE_TICKS,
    SILENT_ZONE,
    ZONE_BITS,
)
from cabsig.models.twins.alsn.streams import ENVELOPE, KEYED, LEVEL_BITS


class Slicer(Stage):
    """Compares the envelope with half its recent peak, and takes out short disturbances.

    At half the peak a pulse keeps its length whatever its current. The peak sags during pulses,
    stands through gaps, and is forgotten after a longer silence than any code has, as when the
    current falls at a joint. A pulse that is 3 dB under the peak, in no noise, is blurred. Both
    edges come equally late. One clock of latency.
    """

    def __init__(self) -> None:
        super().__init__(struct(ENVELOPE), struct(KEYED))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak = Signal(SAG_BITS + LEVEL_BITS)
        quiet = Signal(range(FORGET_TICKS + 1))
        calm, streak = Signal(), Signal(range(CALM_TICKS))
        lingered = Signal(range(BLURRED_TICKS + 1))
        doubt = Signal(range(SETTLE_TICKS))

        level = self.i.p.level
        below = peak[SAG_BITS:] - level
        rising, zone = below[-1], below[ZONE_BITS:]
        high = rising | zone.matches(*ON_ZONES)
        on = high & (peak[SAG_BITS:] >= FLOOR_LEVEL)
        forgetting = quiet == FORGET_TICKS
        low = calm & zone.matches(*BLURRED_ZONES)
        still = ~calm & ((below == 0) | ~rising & zone[exact_log2(SILENT_ZONE) :].any())
        fallen = low & (streak == LOW_TICKS - 1)
        turning = fallen | still & (streak == CALM_TICKS - 1)
        m.d.comb += self.o.p.blurred.eq(lingered == BLURRED_TICKS)

        with m.If(self.one_for_one(m)):
            m.d.sync += calm.eq(calm ^ turning)
            m.d.sync += streak.eq(Mux((low | still) & ~turning, streak + 1, 0))
            with m.If(rising | (below == 0) | forgetting | fallen):
                m.d.sync += peak.eq(Cat(Const(-1, SAG_BITS), level))
            with m.Elif(high & ~low):
                m.d.sync += peak.eq(peak - 1)
            m.d.sync += quiet.eq(Mux(high | forgetting, 0, quiet + 1))
            with m.If(zone.matches(*BLURRED_ZONES)):
                m.d.sync += lingered.eq(count_up(lingered, BLURRED_TICKS))
            with m.If(on == self.o.p.on):
                m.d.sync += doubt.eq(Mux(doubt == 0, 0, doubt - 1))
            with m.Elif(doubt == SETTLE_TICKS - 1):
                m.d.sync += [self.o.p.on.eq(on), doubt.eq(0), lingered.eq(0)]
            with m.Else():
                m.d.sync += doubt.eq(doubt + 1)
            with m.If(fallen):
                m.d.sync += lingered.eq(BLURRED_TICKS)
        return m
