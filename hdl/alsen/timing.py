"""Symbol timing, recovered from the phase counter's readings."""

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed

from cabsig.hdl.dsp.arithmetic import fits, magnitude
from cabsig.hdl.shapes import struct
from cabsig.hdl.stage import Stage
from cabsig.models.alsen.streams import READING, READINGS_PER_SYMBOL
from cabsig.models.alsen.timing import (
    CENTRE_AFTER_PEAK,
    COARSE_BITS,
    COSINE,
    FAINT_BITS,
    LEAK_SHIFT,
    SPAN,
    STRONG_BITS,
    STRONG_LEAK_SHIFT,
)

# One symbol adds at most 15 × 8 and a large sum leaks a quarter, so it stays within ±490.
_SUM = signed(10)

_CHANGES = 1 << COARSE_BITS
_MOVEMENT = [max(min(change, _CHANGES - change) - 1, 0) for change in range(_CHANGES)]


def _times_cosine(movement: Value, place: Value) -> Value:
    double = Array(abs(weight) == 2 for weight in COSINE)[place]
    size = Mux(double, movement.shift_left(1), movement)
    return Mux(Array(weight < 0 for weight in COSINE)[place], -size, size)


def _octant(x: Value, y: Value) -> Value:
    odd_quadrant = x[-1] ^ y[-1]
    return Cat((magnitude(y) > magnitude(x)) ^ odd_quadrant, odd_quadrant, y[-1])


class SymbolTimer(Stage):
    """Lets through, as fresh, the one reading in about eight that is at a symbol's centre.

    The phase moves between symbols and rests within them. How much it moves is summed as a
    vector that turns once in eight readings, and so points at the steps. No decision enters
    that sum, so there is no false lock to hang in. The chosen reading moves towards the centre
    by one place a symbol at most. One clock of latency.
    """

    def __init__(self) -> None:
        super().__init__(struct(READING), struct(READING))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lags = Signal(SPAN * COARSE_BITS)
        place, early = Signal(range(READINGS_PER_SYMBOL)), Signal(range(READINGS_PER_SYMBOL))
        wait = Signal(range(READINGS_PER_SYMBOL + 1))
        x, y = Signal(_SUM), Signal(_SUM)
        change = Signal(COARSE_BITS)

        coarse = self.i.p.lag[-COARSE_BITS:]
        m.d.comb += [
            change.eq(coarse - lags[-COARSE_BITS:]),
            early.eq(_octant(x, y) + CENTRE_AFTER_PEAK - place),
        ]
        centre = wait == 0
        stay = (early == 0) | fits(x, FAINT_BITS + 1) & fits(y, FAINT_BITS + 1)
        strong = ~(fits(x, STRONG_BITS + 1) & fits(y, STRONG_BITS + 1))
        usual = READINGS_PER_SYMBOL - 1

        # One adder serves both sums, in the two clocks after a reading, as they swap places twice.
        turns = Signal(2)
        movement, phase = Signal(COARSE_BITS - 1), Signal.like(place)
        leaks, leaks_more = Signal(), Signal()
        m.d.sync += turns.eq(turns >> 1)
        with m.If(turns[0]):
            leak = Mux(leaks, Mux(leaks_more, x >> STRONG_LEAK_SHIFT, x >> LEAK_SHIFT), 0)
            added = _times_cosine(movement, phase)
            m.d.sync += [x.eq(y), y.eq(x - leak + added), phase.eq(phase - 2)]

        with m.If(self.on_fresh(m, busy=turns[0])):
            m.d.sync += [
                turns.eq(0b11),
                movement.eq(Array(_MOVEMENT)[change]),
                phase.eq(place),
                leaks.eq(centre),
                leaks_more.eq(strong),
            ]
            m.d.sync += [lags.eq(Cat(coarse, lags)), place.eq(place + 1), wait.eq(wait - 1)]
            with m.If(centre):
                m.d.sync += [
                    wait.eq(Mux(stay, usual, Mux(early[-1], usual - 1, usual + 1))),
                    self.o.payload.eq(self.i.payload),
                ]
        return m
