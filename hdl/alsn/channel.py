"""The whole ALSN channel."""

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from cabsig.hdl.alsn.decider import TimeSelectiveDecider
from cabsig.hdl.alsn.envelope import EnvelopeDetector
from cabsig.hdl.alsn.slicer import Slicer
from cabsig.hdl.alsn.stopwatch import Stopwatch
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.interface import ALSN_CARRIERS, ALSN_VERDICT
from cabsig.models.twins.alsn.streams import ELEMENT


class AlsnChannel(Stage):
    """The ALSN receiver: takes decimated samples and gives one verdict for every eight.

    It keeps up with a sample every 28 clocks. A change of `carrier` drops the message at once.
    `element` shows the pulse or gap in progress; its `fresh` is set for one clock when that has
    ended, and `ticks` is then the measured length.
    """

    def __init__(self) -> None:
        super().__init__(
            SAMPLE,
            struct(ALSN_VERDICT),
            carrier=In(range(len(ALSN_CARRIERS))),
            element=Out(struct(ELEMENT)),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        detector, decider = EnvelopeDetector(), TimeSelectiveDecider()
        self.chain(m, envelope=detector, slicer=Slicer(), stopwatch=Stopwatch(), decider=decider)
        m.d.comb += [
            detector.carrier.eq(self.carrier),
            decider.carrier.eq(self.carrier),
            self.element.eq(decider.i.p),
            self.element.fresh.eq(decider.i.p.fresh & decider.i.valid & decider.i.ready),
        ]
        return m
