"""The limiter, which keeps the phase and of the level only whether it is enough."""

from amaranth.hdl import Cat, Module, Mux, Signal

from cabsig.hdl.dsp.arithmetic import fits, magnitude
from cabsig.hdl.memories import rom
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.twins.cdma import limiter as twin
from cabsig.models.twins.cdma.streams import ITEMS_PER_CYCLE, PHASE, PHASE_BITS


class Limiter(Stage):
    """A complex hard limiter: takes real and imaginary parts by turns, and gives a pair's phase.

    Both are halved, a clock at a time, until they fit a table of angles: 16 clocks for a pair at
    most. The level is a running vote, which impulses cannot sway.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, struct(PHASE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.angles = angles = rom(PHASE_BITS, twin.ANGLES)
        angle = angles.read_port()
        real, imaginary = Signal(SAMPLE), Signal(SAMPLE)
        place = Signal(range(ITEMS_PER_CYCLE))
        votes = Signal(twin.VOTE_BITS)
        m.d.comb += [
            angle.addr.eq(Cat(real[: twin.KEPT_BITS], imaginary[: twin.KEPT_BITS])),
            self.o.p.phase.eq(angle.data),
            self.o.p.loud.eq(votes[-1]),
        ]

        # An octagon stands in for the circle of equal level.
        low_bits = twin.LOUD_STEPS.bit_length()
        a, b = magnitude(real)[:low_bits], magnitude(imaginary)[:low_bits]
        loud = ~fits(real, low_bits + 1) | ~fits(imaginary, low_bits + 1)
        loud |= (a >= twin.LOUD_STEPS) | (b >= twin.LOUD_STEPS) | (a + b >= twin.LOUD_SUM_STEPS)

        m.d.comb += angle.en.eq(0)
        with m.FSM():
            with m.State("real"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += real.eq(self.i.payload)
                    m.next = "imaginary"
            with m.State("imaginary"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += imaginary.eq(self.i.payload)
                    m.next = "vote"
            with m.State("vote"):
                with m.If(place == ITEMS_PER_CYCLE - 1):
                    m.d.sync += [place.eq(0), self.o.p.fresh.eq(0)]
                    m.next = "offer"
                with m.Else():
                    m.d.sync += [place.eq(place + 1), self.o.p.fresh.eq(1)]
                    with m.If(Mux(loud, ~votes.all(), votes.any())):
                        m.d.sync += votes.eq(votes + Mux(loud, 1, -1))
                    m.next = "halve"
            with m.State("halve"):
                m.d.sync += [real.eq(real >> 1), imaginary.eq(imaginary >> 1)]
                with m.If(fits(real, twin.KEPT_BITS) & fits(imaginary, twin.KEPT_BITS)):
                    m.d.comb += angle.en.eq(1)
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "real"
        return m
