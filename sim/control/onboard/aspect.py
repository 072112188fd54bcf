"""The aspect in the cab: the code, the bridge across a joint, and the loss of code."""

import math

from cabsig.models.meaning import CALL_ON_KMH, Meaning
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.ports import TrainData
from cabsig.sim.control.onboard.tuning import ReceivedCode

# The receiver may need 6 s for a new block's code, and holds the old one for the first of them.
BRIDGE_SECONDS = 5.0
RED_KMH = CALL_ON_KMH

RED = ReceivedCode(Meaning(aspect="red", free_blocks=0, target_kmh=0, permitted_kmh=RED_KMH), None)

# From the most restrictive. Among greens, fewer free blocks are more so.
_ORDER = ("red", "red-yellow", "flashing-white", "white", "yellow", "green")


def more_restrictive(new: Meaning, old: Meaning) -> bool:
    return _rank(new) < _rank(old)


def _rank(meaning: Meaning) -> tuple[int, int]:
    return _ORDER.index(meaning.aspect), meaning.free_blocks


def _white(kmh: int) -> ReceivedCode:
    return ReceivedCode(
        Meaning(aspect="white", free_blocks=0, target_kmh=kmh, permitted_kmh=kmh), None
    )


@accepts_names
class Aspect:
    """The cab's aspect: a code is shown at once, and for `BRIDGE_SECONDS` after it has gone."""

    def __init__(self, train: TrainData, fitted: Mechanisms) -> None:
        self._white_kmh = int(train.white_kmh)
        self._bridge = BRIDGE_SECONDS if fitted.bridging else 0.0
        self._notices_loss = fitted.loss_of_code
        self._heard = -math.inf
        self.shown = _white(self._white_kmh)

    def step(self, t: float, code: ReceivedCode | None, beyond_red: bool) -> ReceivedCode:
        """`beyond_red` says that the map has just put the train past a signal at danger."""
        bridging = t - self._heard < self._bridge and not beyond_red
        if code and not (bridging and self._outranks(code)):
            self.shown, self._heard = code, t
        elif not bridging and self.shown.channel and self._notices_loss:
            self.shown = self._after_loss()
        return self.shown

    def _outranks(self, code: ReceivedCode) -> bool:
        """A lesser system does not fill a gap in ALS-EN, unless it has worse news."""
        if self.shown.channel != "alsen" or code.channel == "alsen":
            return False
        return _ORDER.index(code.meaning.aspect) >= _ORDER.index(self.shown.meaning.aspect)

    def _after_loss(self) -> ReceivedCode:
        lost = self.shown.meaning
        if lost.aspect == "red-yellow":
            return RED
        # Losing a code must never raise the speed, as it would after a call-on.
        allowed = self._white_kmh if lost.permitted_kmh is None else lost.permitted_kmh
        return _white(min(self._white_kmh, allowed))
