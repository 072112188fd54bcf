"""Twin of the whole ALS-EN channel."""

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.twins.alsen.averager import FrameAveragerTwin
from cabsig.models.twins.alsen.carrier_recovery import CarrierRecoveryTwin
from cabsig.models.twins.alsen.classic import FiveOfEightTwin, TwoFramesTwin
from cabsig.models.twins.alsen.confirmer import ConfirmerTwin
from cabsig.models.twins.alsen.detector import DetectorTwin, channel_sections
from cabsig.models.twins.alsen.envelope import EnvelopeCheckTwin
from cabsig.models.twins.alsen.noise import NoiseMeterTwin, noise_filter_plan
from cabsig.models.twins.alsen.quality import GOOD_RUN, GOOD_RUN_LONG, QualityMonitorTwin
from cabsig.models.twins.alsen.soft_combiner import SoftCombinerTwin
from cabsig.models.twins.alsen.streams import (
    AVERAGE,
    AVERAGED_SYMBOL,
    FINE_BITS,
    OBSERVATION,
    OFFSET_BITS,
    READING,
    TIMED_READING,
    gathered,
)
from cabsig.models.twins.alsen.timing_recovery import SymbolTimingRecoveryTwin
from cabsig.models.twins.chain import Chain, Twin
from cabsig.models.twins.dsp.biquads import BiquadsTwin
from cabsig.models.twins.dsp.blanker import BlankerTwin
from cabsig.models.twins.dsp.fir import FirTwin
from cabsig.models.twins.dsp.interpolator import InterpolatorTwin


class AlsenTwin(Chain):
    """The ALS-EN receiver: a chain, with side branches that feed the quality monitor at its end."""

    def __init__(self, decider: str, swap: bool) -> None:
        self._classic = classic = decider == "classic"
        symbols: dict[str, Twin] = (
            {"tracker": CarrierRecoveryTwin(), "symbols": FiveOfEightTwin()}
            if classic
            else {"averager": FrameAveragerTwin(), "symbols": CarrierRecoveryTwin()}
        )
        super().__init__(
            blanker=BlankerTwin(),
            noise_filter=FirTwin(noise_filter_plan()),
            noise=NoiseMeterTwin(),
            filter=BiquadsTwin(channel_sections()),
            interpolator=InterpolatorTwin(),
            detector=DetectorTwin(swap=swap),
            timer=SymbolTimingRecoveryTwin(),
            **symbols,
            envelope=EnvelopeCheckTwin(),
            frames=TwoFramesTwin() if classic else SoftCombinerTwin(),
            confirmer=ConfirmerTwin(),
            quality=QualityMonitorTwin(GOOD_RUN_LONG if classic else GOOD_RUN),
        )

    def input_of(self, stage: str, previous: Records) -> Records:
        streams = self.streams
        match stage, self._classic:
            case "filter", _:
                return streams["blanker"]
            case "averager", False:
                timed = {"centre": previous["fresh"], "noise": streams["noise"]["level"]}
                return gathered(TIMED_READING, streams["detector"], **timed)
            case "symbols", _:
                return streams["detector"] if self._classic else gathered(READING, previous)
            case "envelope", False:
                # The step is from the last symbol's average to this symbol itself.
                angle = previous["step"] << OFFSET_BITS | previous["offset"]
                average = streams["averager"]
                angle = (angle + average["residual"]) % (1 << FINE_BITS)
                step, offset = np.divmod(angle, 1 << OFFSET_BITS)
                return gathered(AVERAGED_SYMBOL, average, previous, step=step, offset=offset)
            case "quality", _:
                return self._observations(previous)
        return previous

    def _observations(self, verdicts: Records) -> Records:
        streams = self.streams
        symbols = streams["tracker" if self._classic else "symbols"]
        steps = symbols if self._classic else streams["envelope"]
        average = AVERAGE.zeros(len(symbols)) if self._classic else streams["averager"]
        return gathered(
            OBSERVATION,
            streams["detector"],
            verdicts,
            centre=symbols["fresh"],
            level=symbols["level"],
            step=steps["step"],
            offset=steps["offset"],
            noise=streams["noise"]["level"],
            noisy=average["noisy"],
            valid=np.where(average["faded"], 0, verdicts["valid"]),
            sure=streams["frames"]["sure"],
        )


def alsen_twin(decider: str = "evidence", *, swap: bool = False) -> Chain:
    """Decimated samples in, one verdict for each report out."""
    return AlsenTwin(decider, swap)
