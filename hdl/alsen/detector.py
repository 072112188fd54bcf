"""The phase and level of the filtered ALS-EN carrier."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In

from cabsig.hdl.alsen.phase_counter import PhaseCounter
from cabsig.hdl.dsp.arithmetic import magnitude
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.models.twins.alsen.detector import MANTISSA_BITS, PEAK_SHIFT
from cabsig.models.twins.alsen.streams import READING


class Detector(Stage):
    """A hard limiter and zero-crossing phase detector, with a peak detector beside them.

    It gives one item for each report's 64 samples. The peak is taken while the reference is low,
    which is when the counter meets its edge, and turned into a logarithm by shifting while it is
    high. Readings come less often than reports, so each report's item holds one at most. No sample
    is taken while an item is on offer. `swap` mirrors the readings, which reverses the sense of
    every step.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, struct(READING), swap=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.phase_counter = counter = PhaseCounter()
        size = magnitude(self.i.payload)[PEAK_SHIFT:]
        peak = Signal(len(size))
        octave = Signal(range(len(peak)), init=len(peak) - 1)
        count = Signal(range(REPORT_SAMPLES))

        taken = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(~self.o.valid),
            counter.i.payload.eq(~self.i.payload[-1]),
            counter.i.valid.eq(taken),
            counter.o.ready.eq(self.o.valid & self.o.ready),
            self.o.p.fresh.eq(counter.o.valid),
            self.o.p.lag.eq(Mux(self.swap, ~counter.o.payload, counter.o.payload)),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(taken):
            m.d.sync += [count.eq(count + 1), self.o.valid.eq(count == REPORT_SAMPLES - 1)]
            with m.If(~counter.reference):
                with m.If(size > peak):
                    m.d.sync += peak.eq(size)
            with m.Elif(counter.ending):
                m.d.sync += [
                    self.o.p.level.eq(Cat(peak[-1 - MANTISSA_BITS : -1], octave)),
                    peak.eq(0),
                    octave.eq(octave.init),
                ]
            with m.Elif(~peak[-1] & (octave != 0)):
                m.d.sync += [peak.eq(peak << 1), octave.eq(octave - 1)]
        return m
