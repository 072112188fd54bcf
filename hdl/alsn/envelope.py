"""The ALSN envelope detector."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In
from amaranth.utils import ceil_log2, exact_log2

from cabsig.hdl.memories import block_ram, rom
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.twins.alsn import envelope as twin
from cabsig.models.twins.alsn.streams import ENVELOPE

_RING_BITS = ceil_log2(twin.TAPS + twin.TICK_SAMPLES)
_TICK_BITS = exact_log2(twin.TICK_SAMPLES)
# The taps lie amid zeros in their page of the ROM, so an inverted address reads them backwards.
_PADDING = ((1 << _RING_BITS) - twin.TAPS) // 2
# A pass rests on a zero before the taps, and ends when the last product has reached the sum.
_REST, _END = _PADDING - 1, _PADDING + twin.TAPS + 1


class EnvelopeDetector(Stage):
    """A quadrature envelope detector: the logarithm of the carrier's power, once in eight samples.

    The first of the eight starts two passes of one FIR filter over the samples before it, in
    quadrature. Their squares are added, and shifted up until the shifts give the logarithm. That
    takes at most 190 clocks, during which only the eighth sample has to wait. The level is zero
    until the history has been filled, so nothing from before a reset is heard. It is zero too while
    the input is at full scale, unless this carrier is what drives it there.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, struct(ENVELOPE), carrier=In(range(len(ALSN_CARRIERS))))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Where a read meets a write, the tap is zero.
        m.submodules.history = history = block_ram(SAMPLE, 1 << _RING_BITS)
        zeros = [0] * _PADDING
        pages = [tap for name in ALSN_CARRIERS for tap in (*zeros, *twin.filter_taps(name), *zeros)]
        m.submodules.taps = taps = rom(signed(twin.TAP_BITS), pages, block=True)
        write, sample, tap = history.write_port(), history.read_port(), taps.read_port()

        written = Signal(_RING_BITS)
        place = Signal(_RING_BITS, init=_REST)
        filled, filtering, backwards = Signal(), Signal(), Signal()
        # With no reset it fits in the multiplier's own register. Each pass ends by clearing it.
        total = Signal(signed(twin.DROPPED_BITS + twin.POWER_BITS // 2 + 1), reset_less=True)
        power = Signal(twin.POWER_BITS)
        exponent = Signal(range(twin.POWER_BITS))
        overloads = Signal(1 + twin.OVERLOAD_TICKS)  # In this tick, and in those before it.

        within_tick, tick = written[:_TICK_BITS], written[_TICK_BITS:]
        oldest = tick - (_PADDING + twin.TAPS) // twin.TICK_SAMPLES
        normalised = power[-1] | (exponent == 0)
        overload = self.i.payload[twin.OVERLOAD_SHIFT :].as_signed().matches(*twin.OVERLOADED)
        taken = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(~self.o.valid & ~(within_tick.all() & (filtering | ~normalised))),
            write.addr.eq(written),
            write.data.eq(self.i.payload),
            write.en.eq(taken),
            sample.addr.eq(Cat(place[:_TICK_BITS], place[_TICK_BITS:] + oldest)),
            tap.addr.eq(Cat(Mux(backwards, ~place, place), self.carrier)),
            self.o.p.level.eq(Cat(power[-1 - twin.MANTISSA_BITS : -1], exponent)),
        ]

        ending = place == _END
        m.d.sync += total.eq(Mux(ending, 0, total + tap.data * sample.data))
        with m.If(ending):
            m.d.sync += [place.eq(_REST), backwards.eq(~backwards), filtering.eq(~backwards)]
            with m.If(filled):
                part = total[twin.DROPPED_BITS :].as_signed()
                m.d.sync += power.eq(power + part * part)
        with m.Elif(filtering):
            m.d.sync += place.eq(place + 1)
        with m.Elif(~normalised):
            m.d.sync += [power.eq(power << 1), exponent.eq(exponent - 1)]
            with m.If(overloads[1:].any() & (exponent == twin.OVERLOAD_EXPONENT)):
                m.d.sync += power.eq(0)

        m.d.sync += self.o.valid.eq(taken & within_tick.all() | self.o.valid & ~self.o.ready)
        with m.If(tick == twin.TAPS // twin.TICK_SAMPLES):
            m.d.sync += filled.eq(1)
        with m.If(taken):
            m.d.sync += [written.eq(written + 1), overloads[0].eq(overloads[0] | overload)]
            with m.If(within_tick == 0):
                m.d.sync += [filtering.eq(1), power.eq(0), exponent.eq(twin.POWER_BITS - 1)]
                m.d.sync += overloads.eq(Cat(overload, overloads))
        return m
