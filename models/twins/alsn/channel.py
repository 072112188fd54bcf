"""Twin of the whole ALSN channel."""

from cabsig.models.interface import Settings
from cabsig.models.twins.alsn.decider import TimeSelectiveDeciderTwin
from cabsig.models.twins.alsn.envelope import EnvelopeDetectorTwin
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.models.twins.alsn.stopwatch import StopwatchTwin
from cabsig.models.twins.chain import Chain


class AlsnTwin(Chain):
    """The ALSN receiver. Its streams are `envelope`, `keyed`, `elements` and `verdicts`."""

    def __init__(self, carrier: str) -> None:
        self._detector = EnvelopeDetectorTwin(_checked(carrier))
        self._decider = TimeSelectiveDeciderTwin(carrier)
        super().__init__(
            envelope=self._detector,
            keyed=SlicerTwin(),
            elements=StopwatchTwin(),
            verdicts=self._decider,
        )

    def retune(self, carrier: str) -> None:
        """Another setting drops the message, and all that was gathered towards the next."""
        self._detector.carrier = _checked(carrier)
        self._decider.retune(carrier)


def alsn_twin(carrier: str) -> AlsnTwin:
    """Decimated samples in, one verdict for each report out."""
    return AlsnTwin(carrier)


def alsn_front_end(carrier: str) -> Chain:
    """The channel without its decider. Its streams are `envelope` and `keyed`."""
    return Chain(envelope=EnvelopeDetectorTwin(_checked(carrier)), keyed=SlicerTwin())


def _checked(carrier: str) -> str:
    return Settings(alsn_carrier=carrier).alsn_carrier
