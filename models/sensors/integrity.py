"""The train integrity monitor: a unit on the last wagon that reports to the cab by a cable."""

from math import inf

# Our own choices.
TELEGRAM_S = 0.25
PROOF_S = 0.5


class IntegrityMonitor:
    """Proves a train whole for `PROOF_S` after each telegram from its tail.

    The cab cannot tell a parted cable from a tail unit that has failed, and learns of either late.
    """

    def __init__(self) -> None:
        self._sent_s = self._heard_s = -inf

    def step(self, t: float, *, coupled: bool = True, sending: bool = True) -> bool:
        """Whether the train is proved whole at `t`."""
        if sending and t >= self._sent_s + TELEGRAM_S:
            self._sent_s = t
            if coupled:
                self._heard_s = t
        return t < self._heard_s + PROOF_S
