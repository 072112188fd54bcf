"""Carrier recovery and DQPSK demodulation for ALS-EN."""

from amaranth.hdl import Array, Cat, Module, Signal

from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsen.carrier_recovery import PULL_OF_OFFSET
from cabsig.models.twins.alsen.streams import OFFSET_BITS, PHASE_BITS, QUARTER_TURN, READING, SYMBOL


class CarrierRecovery(Stage):
    """Decision-directed carrier recovery: one fresh reading a symbol in, its DQPSK step out.

    The reading is compared with a carrier averaged over the symbols before, not with the last
    reading alone. A neighbouring track's message at a third of the level turns each symbol by up to
    19 degrees, and a plain difference would double that.
    """

    def __init__(self) -> None:
        super().__init__(struct(READING), struct(SYMBOL))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Kept inverted, which turns both subtractions into sums.
        not_carrier = Signal(PHASE_BITS, init=-1)
        advance = Signal(PHASE_BITS)
        step, offset = Signal(2), Signal(OFFSET_BITS)
        pull = Signal(range(QUARTER_TURN))
        m.d.comb += [
            advance.eq(~(not_carrier + self.i.p.lag)),
            step.eq(advance[-2:] + advance[-3]),
            offset.eq(Cat(advance[-2 - OFFSET_BITS : -3], ~advance[-3])),
            pull.eq(Array(each % QUARTER_TURN for each in PULL_OF_OFFSET)[offset]),
        ]
        with m.If(self.on_fresh(m)):
            m.d.sync += [
                # A negative pull borrows the quarter turn by which the step was rounded up.
                not_carrier.eq(not_carrier + Cat(pull, advance[-2:])),
                self.o.p.fresh.eq(1),
                self.o.p.step.eq(step),
                self.o.p.offset.eq(offset),
                self.o.p.level.eq(self.i.p.level),
            ]
        return m
