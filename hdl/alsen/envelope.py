"""The level and envelope check."""

from amaranth.hdl import Cat, Module, Mux, Signal

from cabsig.hdl.dsp.arithmetic import clamp, count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.envelope import (
    CLEAN_LEVELS,
    CLEAN_OFFSET,
    CLEAN_RUN,
    DIP_LEVELS,
    FLOOR_LEVEL,
    ROUGH_LEVELS,
    ROUGHNESS_BEATING,
    ROUGHNESS_DRAIN,
    ROUGHNESS_DRAIN_CLEAN,
    ROUGHNESS_MAX,
)
from cabsig.models.twins.alsen.streams import LEVEL_BITS, OFFSET_CENTRE, STEP, SYMBOL


class EnvelopeCheck(Stage):
    """Erases both steps beside a symbol that is too weak, or far weaker than its frame's peak.

    A real message has the same level in every symbol. Two tones that beat can have a message's
    steps of phase, but they pass through a null at each one. A step is marked clean when level
    and phase have both been steady. One clock of latency.
    """

    def __init__(self) -> None:
        super().__init__(struct(SYMBOL), struct(STEP))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        not_peak = Signal(LEVEL_BITS, init=-1)  # Inverted, which turns the subtraction into a sum.
        age = Signal(range(FRAME_SYMBOLS))
        clean_run = Signal(range(CLEAN_RUN + 1))
        roughness = Signal(range(ROUGHNESS_MAX + 1))
        was_weak = Signal()

        symbol = self.i.p
        below_peak = ~(Cat(not_peak, 1).as_signed() + symbol.level)[: LEVEL_BITS + 1].as_signed()
        weak = (symbol.level < FLOOR_LEVEL) | (below_peak > DIP_LEVELS)
        central = symbol.offset.matches(
            *range(OFFSET_CENTRE - CLEAN_OFFSET, OFFSET_CENTRE + CLEAN_OFFSET)
        )
        steady = central & (below_peak <= CLEAN_LEVELS)
        new_run = Mux(steady, count_up(clean_run, CLEAN_RUN), 0)
        counted = Mux(below_peak > ROUGH_LEVELS, below_peak, ROUGH_LEVELS)
        drain = Mux(
            new_run == CLEAN_RUN,
            ROUGH_LEVELS + ROUGHNESS_DRAIN_CLEAN,
            ROUGH_LEVELS + ROUGHNESS_DRAIN,
        )
        m.d.comb += [
            self.o.p.clean.eq(clean_run == CLEAN_RUN),
            self.o.p.beating.eq(roughness >= ROUGHNESS_BEATING),
        ]
        with m.If(self.on_fresh(m)):
            m.d.sync += [
                self.o.p.fresh.eq(1),
                self.o.p.step.eq(symbol.step),
                self.o.p.offset.eq(symbol.offset),
                self.o.p.erased.eq(weak | was_weak),
                was_weak.eq(weak),
                clean_run.eq(new_run),
                roughness.eq(clamp(roughness + counted - drain, len(roughness))),
                age.eq(age + 1),
            ]
            with m.If((below_peak <= 0) | (age == FRAME_SYMBOLS - 1)):
                m.d.sync += [not_peak.eq(~symbol.level), age.eq(0)]
        return m
