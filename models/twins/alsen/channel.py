"""Twin of the whole ALS-EN channel."""

from cabsig.models.common.layout import Records
from cabsig.models.twins.alsen.carrier_recovery import CarrierRecoveryTwin
from cabsig.models.twins.alsen.classic import FiveOfEightTwin, TwoFramesTwin
from cabsig.models.twins.alsen.confirmer import ConfirmerTwin
from cabsig.models.twins.alsen.detector import DetectorTwin, channel_sections
from cabsig.models.twins.alsen.envelope import EnvelopeCheckTwin
from cabsig.models.twins.alsen.noise import NoiseMeterTwin, noise_filter_plan
from cabsig.models.twins.alsen.quality import GOOD_RUN, GOOD_RUN_CLASSIC, QualityMonitorTwin
from cabsig.models.twins.alsen.soft_combiner import SoftCombinerTwin
from cabsig.models.twins.alsen.streams import OBSERVATION
from cabsig.models.twins.alsen.timing_recovery import SymbolTimingRecoveryTwin
from cabsig.models.twins.chain import Chain, Twin
from cabsig.models.twins.dsp.biquads import BiquadsTwin
from cabsig.models.twins.dsp.blanker import BlankerTwin
from cabsig.models.twins.dsp.fir import FirTwin
from cabsig.models.twins.dsp.interpolator import InterpolatorTwin


class AlsenTwin(Chain):
    """The ALS-EN receiver: a chain, with side branches that feed the quality monitor at its end."""

    def __init__(self, decider: str, swap: bool) -> None:
        classic = decider == "classic"
        self._sources = {"filter": "blanker"}  # Where that is not the stage before.
        self._tracker = "tracker" if classic else "symbols"
        symbols: dict[str, Twin] = {self._tracker: CarrierRecoveryTwin()}
        if classic:
            self._sources["symbols"], symbols["symbols"] = "detector", FiveOfEightTwin()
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
            quality=QualityMonitorTwin(GOOD_RUN_CLASSIC if classic else GOOD_RUN),
        )

    def input_of(self, stage: str, previous: Records) -> Records:
        streams = self.streams
        if stage != "quality":
            return streams[self._sources[stage]] if stage in self._sources else previous
        items, symbols = OBSERVATION.zeros(len(previous)), streams[self._tracker]
        for source in streams["detector"], previous, symbols[["step", "offset"]]:
            for field in source.dtype.names or ():
                items[field] = source[field]
        items["centre"], items["noise"] = symbols["fresh"], streams["noise"]["level"]
        items["sure"] = streams["frames"]["sure"]
        return items


def alsen_twin(decider: str = "evidence", *, swap: bool = False) -> Chain:
    """Decimated samples in, one verdict for each report out."""
    return AlsenTwin(decider, swap)
