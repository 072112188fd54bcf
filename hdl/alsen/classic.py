"""The classic decider, kept as a baseline: "5 of 8" for each symbol, then two equal frames."""

from amaranth.hdl import Array, Cat, Module, Mux, Signal

from cabsig.hdl.alsen.soft_combiner import step_bits
from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.classic import SPARE_READINGS, TIMEOUT, VOTES_TO_DECIDE
from cabsig.models.twins.alsen.streams import (
    FRAME,
    OFFSET_CENTRE,
    PHASE_BITS,
    READING,
    READINGS_PER_SYMBOL,
    STEP,
    SYMBOL,
)


class FiveOfEight(Stage):
    """A differential DQPSK detector with a majority vote over each symbol's readings.

    Each reading, less the one a symbol before, is sorted into one of four ranges and tallied. The
    first range to reach five decides the symbol and clears all tallies. Up to three more readings
    in that range then pass uncounted as the rest of the same symbol; otherwise a run of equal steps
    would be decided every five readings.
    """

    def __init__(self) -> None:
        super().__init__(struct(READING), struct(SYMBOL))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lags = Signal(READINGS_PER_SYMBOL * PHASE_BITS)
        tallies = Array(Signal(range(VOTES_TO_DECIDE), name=f"tally{n}") for n in range(4))
        spare = Signal(range(SPARE_READINGS + 1))
        step = Signal(2)

        advance = (lags[-PHASE_BITS:] - self.i.p.lag)[:PHASE_BITS]
        m.d.comb += [step.eq(advance[-2:] + advance[-3]), self.o.p.offset.eq(OFFSET_CENTRE)]
        with m.If(self.on_fresh(m)):
            m.d.sync += lags.eq(Cat(self.i.p.lag, lags))
            with m.If((spare != 0) & (step == self.o.p.step)):
                m.d.sync += spare.eq(spare - 1)
            with m.Elif(tallies[step] == VOTES_TO_DECIDE - 1):
                m.d.sync += [tally.eq(0) for tally in tallies]
                m.d.sync += [
                    spare.eq(SPARE_READINGS),
                    self.o.p.fresh.eq(1),
                    self.o.p.step.eq(step),
                    self.o.p.level.eq(self.i.p.level),
                ]
            with m.Else():
                m.d.sync += [tallies[step].eq(tallies[step] + 1), spare.eq(0)]
        return m


class TwoFrames(Stage):
    """A repetition check: sure of eight steps that repeat the eight before, with none erased."""

    def __init__(self) -> None:
        super().__init__(struct(STEP), struct(FRAME))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame = self.o.p
        heard_run = Signal(range(FRAME_SYMBOLS + 1))
        equal_run = Signal(range(FRAME_SYMBOLS + 1))
        unsure = Signal(range(TIMEOUT + 1))

        kk, sg = step_bits(self.i.p.step)
        heard = ~self.i.p.erased
        agrees = (kk == frame.kk[-1]) & (sg == frame.sg[-1])
        repeated = heard & agrees & (heard_run == FRAME_SYMBOLS)
        following = Mux(repeated, count_up(equal_run, FRAME_SYMBOLS), 0)
        m.d.comb += [
            frame.sure.eq(equal_run == FRAME_SYMBOLS),
            frame.lost.eq(unsure == TIMEOUT),
        ]
        with m.If(self.on_fresh(m)):
            m.d.sync += [
                frame.fresh.eq(1),
                frame.kk.eq(Cat(kk, frame.kk)),
                frame.sg.eq(Cat(sg, frame.sg)),
                heard_run.eq(Mux(heard, count_up(heard_run, FRAME_SYMBOLS), 0)),
                equal_run.eq(following),
                unsure.eq(Mux(following == FRAME_SYMBOLS, 0, count_up(unsure, TIMEOUT))),
            ]
        return m
