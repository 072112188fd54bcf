"""Twin of the whole CDMA-ALS channel."""

from cabsig.models.cdma.canceller import CancellerTwin
from cabsig.models.cdma.carrier import CarrierCheckTwin
from cabsig.models.cdma.confirmer import ConfirmerTwin, PeakPickerTwin
from cabsig.models.cdma.correlator import CorrelatorTwin
from cabsig.models.cdma.demodulator import DemodulatorTwin, FrameAverageTwin
from cabsig.models.cdma.dips import GuardedLimiterTwin
from cabsig.models.cdma.filters import AVERAGED_SAMPLES, band_pass_plan, chip_filter_plan
from cabsig.models.chain import Chain
from cabsig.models.dsp.fir import BlockAverageTwin, FirTwin


class CdmaTwin(Chain):
    def __init__(self, row: int | None) -> None:
        self._confirmer = ConfirmerTwin(row)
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
