"""The check of the ALS-EN signal's level and envelope."""

from amaranth.hdl import Module, Mux, Signal

from cabsig.hdl.dsp.arithmetic import clamp, count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen import envelope as twin
from cabsig.models.twins.alsen.streams import (
    AVERAGED_SYMBOL,
    LEVEL_BITS,
    OFFSET_CENTRE,
    STEP,
    SYMBOL,
)


class EnvelopeCheck(Stage):
    """Erasure marking: erases the steps beside a symbol that is weak, or far below the peak.

    A real message has the same level in every symbol. Two tones that beat can have a message's
    DQPSK steps, but they pass through a null at each one. A step is marked clean when level and
    phase have both been steady. With `averaged` it also heeds the frame averager's flags.
    """

    def __init__(self, *, averaged: bool = False) -> None:
        super().__init__(struct(AVERAGED_SYMBOL if averaged else SYMBOL), struct(STEP))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak = Signal(LEVEL_BITS)
        age = Signal(range(FRAME_SYMBOLS))
        clean_run = Signal(range(twin.CLEAN_RUN + 1))
        roughness = Signal(range(twin.ROUGHNESS_MAX + 1))
        was_weak, was_noisy = Signal(), Signal()

        symbol = Signal(struct(AVERAGED_SYMBOL))
        m.d.comb += symbol.as_value().eq(self.i.p.as_value())  # Flags that are absent are zero.
        # When the averaging ends, the peak is that of a noise which has gone.
        below_peak = Mux(was_noisy & ~symbol.noisy, 0, peak) - symbol.level
        dip = Mux(symbol.noisy, twin.DIP_LEVELS_AVERAGED, twin.DIP_LEVELS)
        weak = (symbol.level < twin.FLOOR_LEVEL) | (below_peak > dip)
        central = symbol.offset.matches(
            *range(OFFSET_CENTRE - twin.CLEAN_OFFSET, OFFSET_CENTRE + twin.CLEAN_OFFSET)
        )
        steady = central & (below_peak <= twin.CLEAN_LEVELS) & ~symbol.buried
        new_run = Mux(steady, count_up(clean_run, twin.CLEAN_RUN), 0)
        counted = Mux(below_peak > twin.ROUGH_LEVELS, below_peak, twin.ROUGH_LEVELS)
        drain = Mux(
            new_run == twin.CLEAN_RUN,
            twin.ROUGH_LEVELS + twin.ROUGHNESS_DRAIN_CLEAN,
            twin.ROUGH_LEVELS + twin.ROUGHNESS_DRAIN,
        )
        m.d.comb += [
            self.o.p.clean.eq(clean_run == twin.CLEAN_RUN),
            self.o.p.beating.eq(roughness >= twin.ROUGHNESS_BEATING),
        ]
        with m.If(self.on_fresh(m)):
            m.d.sync += [
                self.o.p.fresh.eq(1),
                self.o.p.step.eq(symbol.step),
                self.o.p.offset.eq(symbol.offset),
                self.o.p.erased.eq(weak | was_weak | symbol.faint),
                was_weak.eq(weak),
                was_noisy.eq(symbol.noisy),
                clean_run.eq(new_run),
                roughness.eq(clamp(roughness + counted - drain, len(roughness))),
                age.eq(age + 1),
            ]
            with m.If((below_peak <= 0) | (age == FRAME_SYMBOLS - 1)):
                m.d.sync += [peak.eq(symbol.level), age.eq(0)]
        return m
