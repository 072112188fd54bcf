"""The whole ALS-EN channel."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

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
from cabsig.hdl.streams import SAMPLE, Stage, branch, fork, in_series, join, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.twins.alsen.detector import channel_sections
from cabsig.models.twins.alsen.noise import noise_filter_plan
from cabsig.models.twins.alsen.quality import GOOD_RUN, GOOD_RUN_CLASSIC
from cabsig.models.twins.alsen.streams import READING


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
        timer, tracker, envelope = SymbolTimingRecovery(), CarrierRecovery(), EnvelopeCheck()
        decider = TwoFrames() if self._classic else SoftCombiner()
        reading, to_timer, *to_classic = branch(m, readings, 3 if self._classic else 2)
        name = "tracker" if self._classic else "symbols"
        steps = symbol = in_series(m, to_timer, timer=timer, **{name: tracker})
        awaited = [reading, noise]
        if self._classic:
            # The monitor needs the timer and the tracker, whichever decider reads the steps.
            steps = in_series(m, to_classic[0], symbols=FiveOfEight())
            awaited.append(symbol)
        verdict = in_series(m, steps, envelope=envelope, frames=decider, confirmer=Confirmer())

        # What a stage only hands on is taken from its source, and synthesis drops the copy.
        m.d.comb += [
            tracker.i.p.lag.eq(reading.p.lag),
            decider.i.p.step.eq(steps.p.step),
            decider.i.p.offset.eq(steps.p.offset),
        ]
        if not self._classic:
            m.d.comb += envelope.i.p.level.eq(reading.p.level)

        monitor = QualityMonitor(GOOD_RUN_CLASSIC if self._classic else GOOD_RUN)
        m.submodules.quality = monitor
        join(m, [*awaited, verdict], monitor.i)
        seen = monitor.i.p
        m.d.comb += [
            *(seen[name].eq(reading.p[name]) for name in READING.fields),
            *(seen[name].eq(verdict.p[name]) for name in ALSEN_VERDICT.fields),
            seen.centre.eq(symbol.p.fresh),
            seen.step.eq(symbol.p.step),
            seen.offset.eq(symbol.p.offset),
            seen.noise.eq(noise.p.level),
            seen.sure.eq(decider.o.p.sure),
        ]
        wiring.connect(m, monitor.o, wiring.flipped(self.o))
        return m
