"""Twin of the whole CDMA-ALS channel."""

from cabsig.models.twins.cdma.canceller import CancellerTwin
from cabsig.models.twins.cdma.carrier import CarrierCheckTwin
from cabsig.models.twins.cdma.confirmer import CdmaConfirmerTwin, PeakPickerTwin
from cabsig.models.twins.cdma.correlator import CorrelatorTwin
from cabsig.models.twins.cdma.demodulator import DemodulatorTwin, FrameAverageTwin
from cabsig.models.twins.cdma.dips import GuardedLimiterTwin
from cabsig.models.twins.cdma.filters import AVERAGED_SAMPLES, band_pass_plan, chip_filter_plan
from cabsig.models.twins.chain import Chain
from cabsig.models.twins.dsp.fir import BlockAverageTwin, FirTwin


class CdmaTwin(Chain):
    def __init__(self, row: int | None) -> None:
        self._confirmer = CdmaConfirmerTwin(row)
        super().__init__(
            decimator=BlockAverageTwin(AVERAGED_SAMPLES),
            band_pass=FirTwin(band_pass_plan()),
            canceller=CancellerTwin(),
            chip_filter=FirTwin(chip_filter_plan()),
            limiter=GuardedLimiterTwin(),
            carrier=CarrierCheckTwin(),
            demodulator=DemodulatorTwin(),
            average=FrameAverageTwin(),
            correlator=CorrelatorTwin(),
            peaks=PeakPickerTwin(),
            confirmer=self._confirmer,
        )

    def retune(self, row: int | None) -> None:
        """Fixes the row, or frees it, from the next verdict on."""
        self._confirmer.row = row


def cdma_twin(*, row: int | None = None) -> CdmaTwin:
    """Samples in, one verdict for each report out."""
    return CdmaTwin(row)
