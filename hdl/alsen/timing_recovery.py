"""ALS-EN symbol timing recovery, from the phase counter's readings."""

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed

from cabsig.hdl.dsp.arithmetic import fits, magnitude
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsen import timing_recovery as twin
from cabsig.models.twins.alsen.streams import READING, READINGS_PER_SYMBOL

# One symbol adds at most 15 × 8 and a large sum leaks a quarter, so it stays within ±490.
_SUM = signed(10)

_CHANGES = 1 << twin.COARSE_BITS
_MOVEMENT = [max(min(change, _CHANGES - change) - 1, 0) for change in range(_CHANGES)]

# Each sum takes its leak, then the movement once or twice.
_TURNS = 6


def _octant(x: Value, y: Value) -> Value:
    odd_quadrant = x[-1] ^ y[-1]
    return Cat((magnitude(y) > magnitude(x)) ^ odd_quadrant, odd_quadrant, y[-1])


class SymbolTimingRecovery(Stage):
    """Non-data-aided symbol timing recovery, by the spectral line at the symbol rate.

    Of about eight readings, only the one at a symbol's centre comes out as fresh. The phase moves
    between symbols and rests within them. How much it moves is summed as a vector that turns once
    in eight readings, and so points at the steps. No decision enters that sum, so there is no false
    lock to hang in. The chosen reading moves towards the centre by one place a symbol at most. A
    fresh reading keeps it busy for six clocks.
    """

    def __init__(self) -> None:
        super().__init__(struct(READING), struct(READING))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lags = Signal(twin.SPAN * twin.COARSE_BITS)
        place, early = Signal(range(READINGS_PER_SYMBOL)), Signal(range(READINGS_PER_SYMBOL))
        wait = Signal(range(READINGS_PER_SYMBOL + 1))
        x, y = Signal(_SUM), Signal(_SUM)
        change = Signal(twin.COARSE_BITS)

        coarse = self.i.p.lag[-twin.COARSE_BITS :]
        m.d.comb += [
            change.eq(coarse - lags[-twin.COARSE_BITS :]),
            early.eq(_octant(x, y) + twin.CENTRE_AFTER_PEAK - place),
        ]
        centre = wait == 0
        stay = (early == 0) | fits(x, twin.FAINT_BITS + 1) & fits(y, twin.FAINT_BITS + 1)
        strong = ~(fits(x, twin.STRONG_BITS + 1) & fits(y, twin.STRONG_BITS + 1))
        usual = READINGS_PER_SYMBOL - 1

        # One adder serves both sums in the clocks after a reading, as they keep swapping places.
        turns_left = Signal(range(_TURNS + 1))
        movement, leaks_more = Signal(twin.COARSE_BITS - 1), Signal()
        term, subtracts = Signal(_SUM), Signal()
        phase = Mux(turns_left[0], place - 2, place)[: len(place)]
        with m.If(turns_left > _TURNS - 2):
            leak = Mux(leaks_more, x >> twin.STRONG_LEAK_SHIFT, x >> twin.LEAK_SHIFT)
            m.d.comb += [term.eq(Mux(self.o.p.fresh, leak, 0)), subtracts.eq(1)]
        with m.Elif((turns_left > 2) | Array(abs(weight) == 2 for weight in twin.COSINE)[phase]):
            m.d.comb += [term.eq(movement), subtracts.eq(Array(w < 0 for w in twin.COSINE)[phase])]
        with m.If(turns_left != 0):
            total = Cat(1, x) + Cat(subtracts, Mux(subtracts, ~term, term))
            m.d.sync += [x.eq(y), y.eq(total[1:]), turns_left.eq(turns_left - 1)]
            m.d.sync += place.eq(place + (turns_left == 1))

        with m.If(self.on_fresh(m, busy=turns_left != 0)):
            m.d.sync += [
                turns_left.eq(_TURNS),
                movement.eq(Array(_MOVEMENT)[change]),
                leaks_more.eq(strong),
                lags.eq(Cat(coarse, lags)),
                wait.eq(wait - 1),
            ]
            with m.If(centre):
                m.d.sync += [
                    wait.eq(Mux(stay, usual, Mux(early[-1], usual - 1, usual + 1))),
                    self.o.payload.eq(self.i.payload),
                ]
        return m
