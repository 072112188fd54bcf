"""The ALSN decider, which finds the code in the lengths of pulses and gaps."""

from collections.abc import Callable

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In
from amaranth.utils import ceil_log2

from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.memories import block_ram, rom
from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import ALSN_CARRIERS, ALSN_VERDICT
from cabsig.models.twins.alsn.decider import RUN_MAX, STALE_TICKS
from cabsig.models.twins.alsn.streams import ELEMENT, LENGTH_MAX, LONG_GAP_TICKS
from cabsig.models.twins.alsn.templates import Beat, beats, fitting_lengths

_BEAT_BITS = ceil_log2(len(beats()))


def _column(index: Value, field: Callable[[Beat], int]) -> Value:
    """One field of the table of beats, as logic: a look-up table for each bit."""
    values = [field(beat) for beat in beats()]
    return Cat(
        Const(sum((value >> bit & 1) << n for n, value in enumerate(values))).bit_select(index, 1)
        for bit in range(max(values).bit_length())
    )


class TimeSelectiveDecider(Stage):
    """A template matcher: gives the code that the last two cycles' pulses and gaps all fit.

    For every place in every template, a RAM holds how many pulses and gaps in a row have fitted up
    to there, so a code is found wherever in its cycle it starts. The end of a pulse or gap takes 32
    clocks to go through them, any other item one. The first length after a reset or a change of
    `carrier` fits nothing, which ends every run without clearing the RAM.
    """

    def __init__(self) -> None:
        carrier = In(range(len(ALSN_CARRIERS)))
        super().__init__(struct(ELEMENT), struct(ALSN_VERDICT), carrier=carrier)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fitting = fitting = rom(1, fitting_lengths().ravel(), block=True)
        # A pulse reads the gaps' half and writes the pulses', and a gap the other way round.
        m.submodules.runs = runs = block_ram(range(RUN_MAX + 1), 2 << _BEAT_BITS)
        fits, before, after = fitting.read_port(), runs.read_port(), runs.write_port()

        # Two clocks for each beat: one to read, one to judge.
        step = Signal(range(2 * len(beats()) + 1))
        judging, beat = step[0], step[1 : 1 + _BEAT_BITS]
        code = Signal.like(self.o.p.code)
        transmitter = Signal.like(self.o.p.transmitter)  # Outlasts the message, for `boundary`.
        carrier = Signal.like(self.carrier)
        boundary, held, trusted = Signal(), Signal(), Signal()
        age = Signal(range(STALE_TICKS + 1))

        item = self.i.p
        counting = self.i.valid & item.fresh & ~self.o.valid & (step[1:] != len(beats()))
        taken = self.i.valid & self.i.ready
        run = Mux(trusted & fits.data, count_up(before.data, RUN_MAX), 0)[: len(before.data)]
        m.d.comb += [
            self.i.ready.eq(~self.o.valid & ~counting),
            fits.addr.eq(Cat(item.ticks, item.pulse, beat)),
            before.addr.eq(
                Cat(~item.pulse, Mux(item.pulse, _column(beat, lambda b: b.follows), beat))
            ),
            after.addr.eq(Cat(item.pulse, beat)),
            after.data.eq(run),
            after.en.eq(judging),
        ]
        m.d.sync += self.o.valid.eq(taken | self.o.valid & ~self.o.ready)

        with m.If(counting):
            m.d.sync += step.eq(step + 1)
            with m.If(step == 0):
                m.d.sync += held.eq(0)

        its_code = _column(beat, lambda b: b.code)
        its_transmitter = _column(beat, lambda b: b.transmitter)
        standing = (its_code == code) & (its_transmitter == transmitter)
        with m.If(judging & (run >= _column(beat, lambda b: b.confirming))):
            m.d.sync += [code.eq(its_code), transmitter.eq(its_transmitter), age.eq(0)]
            with m.If(~standing):
                m.d.sync += boundary.eq(transmitter.any() & (its_transmitter != transmitter))
        with m.Elif(judging & standing & (run >= _column(beat, lambda b: b.holding))):
            m.d.sync += held.eq(1)
            closing = ~item.pulse & (item.ticks > LONG_GAP_TICKS)
            with m.If(closing & (run >= _column(beat, lambda b: b.renewing))):
                m.d.sync += age.eq(0)

        with m.If(taken):
            m.d.sync += [step.eq(0), trusted.eq((trusted | item.fresh) & ~item.blurred)]
            with m.If(age != STALE_TICKS):
                m.d.sync += age.eq(age + 1)
            with m.Elif(~held | (item.ticks == LENGTH_MAX)):
                m.d.sync += code.eq(0)

        m.d.sync += carrier.eq(self.carrier)
        with m.If(carrier != self.carrier):
            m.d.sync += [code.eq(0), transmitter.eq(0), trusted.eq(0)]

        with m.If(code.any()):
            m.d.comb += [
                self.o.p.code.eq(code),
                self.o.p.transmitter.eq(transmitter),
                self.o.p.carrier.eq(carrier),
                self.o.p.boundary.eq(boundary),
            ]
        return m
