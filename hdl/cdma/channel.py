"""The whole CDMA-ALS channel."""

from amaranth.hdl import Module
from amaranth.lib.wiring import In

from cabsig.hdl.cdma.canceller import Canceller
from cabsig.hdl.cdma.carrier import CarrierCheck
from cabsig.hdl.cdma.confirmer import CdmaConfirmer, PeakPicker
from cabsig.hdl.cdma.correlator import Correlator
from cabsig.hdl.cdma.demodulator import Demodulator, FrameAverage
from cabsig.hdl.cdma.dips import GuardedLimiter
from cabsig.hdl.dsp.fir import BlockAverage, Fir
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.interface import CDMA_VERDICT
from cabsig.models.twins.cdma.filters import AVERAGED_SAMPLES, band_pass_plan, chip_filter_plan


class CdmaChannel(Stage):
    """The CDMA-ALS receiver: takes samples and gives one verdict for every 64.

    With `row_fixed`, only `row` is reported. The filters set the pace, at under four clocks a
    sample.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, struct(CDMA_VERDICT), row=In(4), row_fixed=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        confirmer = CdmaConfirmer()
        m.d.comb += [confirmer.row.eq(self.row), confirmer.row_fixed.eq(self.row_fixed)]
        self.chain(
            m,
            decimator=BlockAverage(AVERAGED_SAMPLES),
            band_pass=Fir(band_pass_plan()),
            canceller=Canceller(),
            chip_filter=Fir(chip_filter_plan()),
            limiter=GuardedLimiter(),
            carrier=CarrierCheck(),
            demodulator=Demodulator(),
            average=FrameAverage(),
            correlator=Correlator(),
            peaks=PeakPicker(),
            confirmer=confirmer,
        )
        return m
