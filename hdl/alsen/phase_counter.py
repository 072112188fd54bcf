"""The phase counter of the original ALS-EN receivers."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import Out

from cabsig.hdl.streams import Stage
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.models.twins.alsen.phase_counter import count_per_tick, counter_bits
from cabsig.models.twins.alsen.streams import PHASE_BITS


class PhaseCounter(Stage):
    """A zero-crossing phase detector, which times the hard-limited signal against a reference.

    It counts ticks from the reference's falling edge to the signal's next rising edge. Each input
    item is one tick, and holds the signal's level. The reference runs free at half the carrier
    frequency, so there are eight readings a symbol. A tick counts as the share of a carrier period
    that it lasts: the reading is a lag in units of 2 ** -`lag_bits` periods at any `tick_hz`, and
    the counter's top bit is the reference itself. A period with no rising edge repeats the last
    reading.

    A reading is offered one clock after the tick that ends the reference's period, which `ending`
    announces. That tick waits while the reading before is still on offer.
    """

    def __init__(self, tick_hz: float = SAMPLE_RATE, lag_bits: int = PHASE_BITS) -> None:
        self._bits, self._increment = counter_bits(tick_hz), count_per_tick(tick_hz)
        if not 2 <= lag_bits < self._bits:
            raise ValueError(f"lag_bits must be from 2 to {self._bits - 1}, not {lag_bits}")
        super().__init__(1, lag_bits, reference=Out(1), ending=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(self._bits)
        lag = Signal.like(self.o.payload)
        was_high, caught = Signal(), Signal()

        following = count + self._increment
        m.d.comb += [
            self.reference.eq(count[-1]),
            self.ending.eq(following[self._bits]),
            self.i.ready.eq(~(self.ending & self.o.valid)),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            first_edge = self.i.payload & ~was_high & ~caught
            so_far = count[-1 - len(lag) : -1]
            m.d.sync += [
                count.eq(following),
                was_high.eq(self.i.payload),
                caught.eq((caught | first_edge) & ~self.ending),
            ]
            with m.If(first_edge):
                m.d.sync += lag.eq(so_far)
            with m.If(self.ending):
                m.d.sync += [self.o.payload.eq(Mux(first_edge, so_far, lag)), self.o.valid.eq(1)]
        return m
