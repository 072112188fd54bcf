"""Any of the three ALSN deciders behind the twin's front end, chosen by name."""

from cabsig.models.errors import CabsigError
from cabsig.models.reference.alsn.network import NetworkDecider
from cabsig.models.reference.alsn.spectrum import SpectrumDecider
from cabsig.models.twins.alsn.channel import alsn_front_end, alsn_twin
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
    front = alsn_front_end(carrier).stages
    if decider == "spectrum":
        return Chain(envelope=front["envelope"], verdicts=SpectrumDecider(carrier))
    return Chain(**front, elements=StopwatchTwin(), verdicts=NetworkDecider(carrier))
