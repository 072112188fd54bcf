"""What both reference deciders do with a code once they have confirmed it."""

from typing import NamedTuple

from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.protocol.alsn import CYCLES
from cabsig.models.twins.alsn.streams import TICK_SECONDS


class ConfirmedCode(NamedTuple):
    """An ALSN code, and the type of transmitter that sends it."""

    code: str
    transmitter: str


MESSAGES = tuple(ConfirmedCode(code, kind) for kind, codes in CYCLES.items() for code in codes)

# The fields of `ALSN_VERDICT`, in order.
Verdict = tuple[int, int, int, int]
_NOTHING = (0, 0, 0, 0)


class Holder:
    """A decider's output: a message, until another is confirmed or it is unseen for `seconds`."""

    def __init__(self, carrier: str, seconds: float) -> None:
        self._carrier = ALSN_CARRIERS.index(carrier)
        self._timeout = round(seconds / TICK_SECONDS)
        self._left = 0
        self._message: ConfirmedCode | None = None
        self._verdict: Verdict = _NOTHING

    def see(self, message: ConfirmedCode, *, confirmed: bool) -> None:
        if self._left and message == self._message:
            self._left = self._timeout
        elif confirmed:
            before, self._message, self._left = self._message, message, self._timeout
            self._verdict = (
                ALSN_CODES.index(message.code),
                ALSN_TRANSMITTERS.index(message.transmitter),
                self._carrier,
                before is not None and before.transmitter != message.transmitter,
            )

    def tick(self) -> Verdict:
        self._left = max(self._left - 1, 0)
        return self._verdict if self._left else _NOTHING
