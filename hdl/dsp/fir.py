"""Filters without feedback: a block average, and a polyphase filter on one multiplier."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory
from amaranth.utils import ceil_log2, exact_log2

from cabsig.hdl.dsp.arithmetic import count_round, saturate
from cabsig.hdl.memories import rom
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.models.twins.dsp.fir import TAP_BITS, TAP_FRACTION_BITS, FirPlan

_MOST_TAPS_IN_LOGIC = 32


class BlockAverage(Stage):
    """An integrate-and-dump decimator: the mean of every `count` samples, a power of two.

    The last of them waits while a mean is on offer.
    """

    def __init__(self, count: int) -> None:
        self._growth = exact_log2(count)
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(self._growth)
        total = Signal(signed(SAMPLE_BITS + self._growth))
        m.d.comb += self.i.ready.eq(~(count.all() & self.o.valid))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            more = total + self.i.payload
            m.d.sync += [total.eq(more), count.eq(count + 1)]
            with m.If(count.all()):
                m.d.sync += [
                    total.eq(0),
                    self.o.payload.eq(more >> self._growth),
                    self.o.valid.eq(1),
                ]
        return m


class Fir(Stage):
    """A polyphase FIR filter on one multiplier, as a `FirPlan` describes it.

    An output takes a clock for each tap and two more, an input one. Samples are taken meanwhile,
    all but the last of the next `takes`. Those from before a reset count as zero, so that a restart
    repeats the power-up exactly.
    """

    def __init__(self, plan: FirPlan) -> None:
        self._plan = plan
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        rows, length = plan.taps.shape
        place_bits = ceil_log2(length + plan.takes)
        # The ring has room for the next samples beside those being read.
        m.submodules.history = history = memory.Memory(
            shape=SAMPLE, depth=1 << place_bits, init=[], attrs={"no_rw_check": 1}
        )
        padded = np.pad(plan.taps, ((0, 0), (0, (1 << ceil_log2(length)) - length))).ravel()
        m.submodules.taps = taps = rom(
            signed(TAP_BITS), padded, block=len(padded) > _MOST_TAPS_IN_LOGIC
        )
        read, write, tap = history.read_port(), history.write_port(), taps.read_port()

        start = Signal(place_bits)  # Where the next `takes` samples go.
        ago, row = Signal(range(length)), Signal(range(rows))
        taken, given = Signal(range(plan.takes)), Signal(range(plan.gives))
        filled, fetching, adding, real = Signal(), Signal(), Signal(), Signal()
        largest_sum = int(np.abs(plan.taps).sum(axis=1).max() + 1) << (SAMPLE_BITS - 1)
        sum_bits = max(largest_sum.bit_length() + 1, SAMPLE_BITS + TAP_FRACTION_BITS)
        # Without a reset, this register fits inside the multiplier block.
        total = Signal(signed(sum_bits), reset_less=True)

        last = taken == plan.takes - 1
        place = start + Cat(~ago, 1).as_signed()  # start - ago - 1, in one adder.
        m.d.comb += [
            self.i.ready.eq(~(last & (fetching | adding | self.o.valid))),
            self.o.payload.eq(saturate(total[TAP_FRACTION_BITS:].as_signed(), SAMPLE_BITS)),
            read.addr.eq(place),
            tap.addr.eq(Cat(ago, row)),
            write.addr.eq(start + taken),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
        ]
        with m.If(write.en):
            m.d.sync += taken.eq(count_round(taken, plan.takes))
            with m.If(last):
                following = start + plan.takes
                m.d.sync += [start.eq(following), filled.eq(filled | following[-1]), fetching.eq(1)]

        m.d.sync += [adding.eq(fetching), real.eq(fetching & (filled | (place >= 0)))]
        with m.If(fetching):
            m.d.sync += [ago.eq(count_round(ago, length)), fetching.eq(ago != length - 1)]
        with m.If(real | fetching & ~adding):
            half = 1 << (TAP_FRACTION_BITS - 1)
            m.d.sync += total.eq(Mux(adding, total + tap.data * read.data, half))
        with m.If(adding):
            m.d.sync += self.o.valid.eq(~fetching)

        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [
                self.o.valid.eq(0),
                row.eq(count_round(row, rows)),
                given.eq(count_round(given, plan.gives)),
                fetching.eq(given != plan.gives - 1),
            ]
        return m
