"""The whole ALS-EN channel."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.data import View
from amaranth.lib.stream import Interface
from amaranth.lib.wiring import In

from cabsig.hdl.alsen.averager import FrameAverager
from cabsig.hdl.alsen.carrier_recovery import CarrierRecovery
from cabsig.hdl.alsen.classic import FiveOfEight, TwoFrames
from cabsig.hdl.alsen.confirmer import Confirmer
from cabsig.hdl.alsen.detector import Detector
from cabsig.hdl.alsen.envelope import EnvelopeCheck
from cabsig.hdl.alsen.noise import NoiseMeter
from cabsig.hdl.alsen.quality import QualityMonitor
from cabsig.hdl.alsen.soft_combiner import SoftCombiner
from cabsig.hdl.alsen.timing_recovery import SymbolTimingRecovery
from cabsig.hdl.dsp.biquads import Biquads
from cabsig.hdl.dsp.blanker import Blanker
from cabsig.hdl.dsp.fir import Fir
from cabsig.hdl.dsp.interpolator import Interpolator
from cabsig.hdl.streams import SAMPLE, Stage, branch, fork, in_series, join, pass_on, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.twins.alsen.detector import channel_sections
from cabsig.models.twins.alsen.noise import noise_filter_plan
from cabsig.models.twins.alsen.quality import GOOD_RUN, GOOD_RUN_LONG
from cabsig.models.twins.alsen.streams import AVERAGE, IN_NOISE, READING


class AlsenChannel(Stage):
    """The ALS-EN receiver: takes decimated samples and gives one verdict for every eight.

    The filter sets the pace, at 31 clocks for each decimated sample.
    """

    def __init__(self, decider: str = "evidence") -> None:
        self._classic = decider == "classic"
        super().__init__(SAMPLE, struct(ALSEN_VERDICT), swap=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        detector = Detector()
        m.d.comb += detector.swap.eq(self.swap)
        samples = in_series(m, wiring.flipped(self.i), blanker=Blanker())
        noise_filter, band = Fir(noise_filter_plan()), Biquads(channel_sections())
        m.submodules.noise_filter, m.submodules.filter = noise_filter, band
        fork(m, samples, [noise_filter.i, band.i])
        noise = in_series(m, noise_filter.o, noise=NoiseMeter())
        readings = in_series(m, band.o, interpolator=Interpolator(), detector=detector)

        # A reading stays on offer until the monitor has its verdict. So the stages between hold one
        # item at a time, and each one's output can be read until then without a handshake.
        reading, to_timer, *to_classic = branch(m, readings, 3 if self._classic else 2)
        timed = in_series(m, to_timer, timer=SymbolTimingRecovery())
        monitor = QualityMonitor(GOOD_RUN_LONG if self._classic else GOOD_RUN)
        seen, awaited = monitor.i.p, [reading, noise]
        average = Signal(struct(AVERAGE))  # The classic decider leaves it at zero.
        if self._classic:
            # The monitor needs the timer and the tracker, whichever decider reads the steps.
            symbol = step = in_series(m, timed, tracker=CarrierRecovery())
            votes = in_series(m, to_classic[0], symbols=FiveOfEight())
            frames = in_series(m, votes, envelope=EnvelopeCheck(), frames=TwoFrames())
            awaited.append(symbol)
        else:
            symbol, step, frames = _combine_frames(m, reading, timed, noise, average)
        verdict = in_series(m, frames, confirmer=Confirmer())

        m.submodules.quality = monitor
        join(m, [*awaited, verdict], monitor.i)
        m.d.comb += [
            *pass_on(reading.p, seen, "fresh", "lag"),
            *pass_on(step.p, seen, "step", "offset"),
            *pass_on(verdict.p, seen, "kk", "sg"),
            seen.valid.eq(verdict.p.valid & ~average.faded),
            seen.noisy.eq(average.noisy),
            seen.centre.eq(symbol.p.fresh),
            seen.level.eq(symbol.p.level),
            seen.noise.eq(noise.p.level),
            seen.sure.eq(frames.p.sure),
        ]
        wiring.connect(m, monitor.o, wiring.flipped(self.o))
        return m


def _combine_frames(
    m: Module, reading: Interface, timed: Interface, noise: Interface, averaged: View
) -> tuple[Interface, Interface, Interface]:
    """The stages of the default decider. Returns their streams of symbols, steps and frames."""
    m.submodules.averager = averager = FrameAverager()
    m.submodules.symbols = tracker = CarrierRecovery()
    m.submodules.envelope = envelope = EnvelopeCheck(averaged=True)
    average, symbol = averager.o.p, envelope.i.p
    # The step is from the last symbol's average to this symbol itself.
    angle = Cat(tracker.o.p.offset, tracker.o.p.step) + average.residual
    m.d.comb += [
        averager.i.valid.eq(timed.valid & noise.valid),
        timed.ready.eq(averager.i.ready & noise.valid),
        *pass_on(reading.p, averager.i.p, *READING.fields),
        averager.i.p.centre.eq(timed.p.fresh),
        averager.i.p.noise.eq(noise.p.level),
        *pass_on(average, tracker.i.p, *READING.fields),
        *pass_on(tracker.o.p, symbol, "fresh", "level"),
        *pass_on(average, symbol, *IN_NOISE),
        Cat(symbol.offset, symbol.step).eq(angle),
        averaged.eq(average),
    ]
    join(m, [averager.o], tracker.i)
    join(m, [tracker.o], envelope.i)
    return tracker.o, envelope.o, in_series(m, envelope.o, frames=SoftCombiner())
