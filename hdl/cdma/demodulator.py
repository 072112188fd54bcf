"""From phases to chips: the differential demodulator, and the average over frames."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed

from cabsig.hdl.memories import block_ram, rom
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.cdma.demodulator import (
    FRACTION_BITS,
    LEAK_SHIFT,
    SOFT_OF_ADVANCE,
    SOFT_WEIGHT,
    STEP_OF_ADVANCE,
)
from cabsig.models.twins.cdma.streams import (
    CHIP,
    FRAME_LOOKS,
    LOOKS_PER_CHIP,
    PHASE,
    PHASE_BITS,
    SOFT_BITS,
    SOFT_CHIP,
    SOFT_MAX,
)


class Demodulator(Stage):
    """A differential BPSK detector with decision feedback.

    It compares each phase with a reference for the one a chip before, averaged over about seven
    chips with their keying taken out. Each look of a chip has its own, so it needs no timing.
    """

    def __init__(self) -> None:
        super().__init__(struct(PHASE), struct(SOFT_CHIP))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.cosines = cosines = rom(SOFT_BITS, SOFT_OF_ADVANCE)
        bits = PHASE_BITS + FRACTION_BITS
        m.submodules.steps = steps = rom(bits, STEP_OF_ADVANCE)
        cosine, step = cosines.read_port(domain="comb"), steps.read_port(domain="comb")
        past = Signal(LOOKS_PER_CHIP * bits)
        m.d.comb += [cosine.addr.eq(self.i.p.phase - past[-PHASE_BITS:]), step.addr.eq(cosine.addr)]
        with m.If(self.on_fresh(m)):
            m.d.sync += [
                past.eq(Cat((past[-bits:] + step.data)[:bits], past)),
                self.o.p.fresh.eq(1),
                self.o.p.loud.eq(self.i.p.loud),
                self.o.p.soft.eq(cosine.data),
            ]
        return m


class FrameAverage(Stage):
    """A recursive comb filter: a leaky average for each look of a frame, as every message repeats.

    An item takes two clocks, the second of which fetches the next average. For the first frame
    after reset, the memory is not believed.
    """

    def __init__(self) -> None:
        super().__init__(struct(SOFT_CHIP), struct(CHIP))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        middle = SOFT_MAX * SOFT_WEIGHT // 2
        shape = signed(((middle + 1) << LEAK_SHIFT).bit_length() + 1)
        # A word is never used in the clock after it is written.
        m.submodules.means = means = block_ram(shape, FRAME_LOOKS)
        read, write = means.read_port(), means.write_port()
        place = Signal(range(FRAME_LOOKS))
        known = Signal()

        mean = Mux(known, read.data, 0)
        chip = self.i.p.soft * SOFT_WEIGHT - middle
        fresh = self.on_fresh(m)
        m.d.comb += [
            read.addr.eq(place),
            write.addr.eq(place),
            write.data.eq(mean + chip - (mean >> LEAK_SHIFT)),
            write.en.eq(fresh),
        ]
        with m.If(fresh):
            m.d.sync += [
                place.eq(place + 1),
                known.eq(known | place.all()),
                self.o.p.fresh.eq(1),
                self.o.p.loud.eq(self.i.p.loud),
                self.o.p.latest.eq(self.i.p.soft[-1]),
                self.o.p.usual.eq(~write.data[-1]),
            ]
        return m
