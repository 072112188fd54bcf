"""Any of the three ALSN deciders behind the twin's envelope detector, chosen by name."""

from cabsig.models.errors import CabsigError
from cabsig.models.reference.alsn.network import NetworkDecider
from cabsig.models.reference.alsn.spectrum import SpectrumDecider
from cabsig.models.twins.alsn.channel import alsn_front_end, alsn_twin
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.models.twins.alsn.stopwatch import StopwatchTwin
from cabsig.models.twins.chain import Chain

ALSN_DECIDERS = ("time-selective", "spectrum", "network")


def alsn_receiver(decider: str, carrier: str) -> Chain:
    """Decimated samples in, one `ALSN_VERDICT` for each report out."""
    if decider not in ALSN_DECIDERS:
        raise CabsigError(
            f"no ALSN decider named {decider!r}; choose from {', '.join(ALSN_DECIDERS)}"
        )
    if decider == "time-selective":
        return alsn_twin(carrier)
    envelope = alsn_front_end(carrier).stages["envelope"]
    if decider == "spectrum":
        return Chain(envelope=envelope, verdicts=SpectrumDecider(carrier))
    return Chain(
        envelope=envelope,
        keyed=SlicerTwin(plain=True),
        elements=StopwatchTwin(),
        verdicts=NetworkDecider(carrier),
    )
