"""The decider that recognises pulse and gap lengths with a logistic network."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_VERDICT
from cabsig.models.protocol.alsn import LONG_GAP_SECONDS, cycle_lengths
from cabsig.models.reference.alsn.element import TOP, Weights, fires
from cabsig.models.reference.alsn.holder import MESSAGES, ConfirmedCode, Holder
from cabsig.models.reference.alsn.weights import WEIGHTS
from cabsig.models.twins.alsn.streams import TICK_SECONDS
from cabsig.models.twins.alsn.templates import TOLERANCE_SECONDS

PERIOD_TOLERANCE_SECONDS = 0.06  # Under half of what tells the two red-yellows apart.
HOLD_SECONDS = 4.0  # Rides over one lost cycle.

# Red-yellow comes twice in a transmitter's cycle.
_REPEATS = {"red-yellow": 4, "yellow": 2, "green": 2}
_CYCLES = {message: np.array(cycle_lengths(*message)) for message in MESSAGES}
_MOST_LENGTHS = max(map(len, _CYCLES.values()))


class NetworkDecider:
    """A decider that turns each length into a ramp, and asks the network whether it is at the top.

    One network serves every limit, since only the ramp's slope differs. A message needs two
    cycles in a row, each judged when the next begins.
    """

    def __init__(self, carrier: str, *, weights: Weights = WEIGHTS) -> None:
        self._weights = weights
        self._holder = Holder(carrier, HOLD_SECONDS)
        self._lengths: list[float] = []
        self._blurred = False
        self._previous: ConfirmedCode | None = None
        self._repeats = 0

    def feed(self, elements: Records) -> Records:
        """One verdict for each of the stopwatch's items."""
        verdicts = []
        fields = (elements[name].tolist() for name in ("fresh", "pulse", "ticks", "blurred"))
        for fresh, pulse, ticks, blurred in zip(*fields, strict=True):
            self._blurred |= bool(blurred)
            if fresh:
                self._measured(ticks * TICK_SECONDS, pulse=pulse)
            verdicts.append(self._holder.tick())
        return np.array(verdicts, ALSN_VERDICT.dtype)

    def _measured(self, seconds: float, *, pulse: bool) -> None:
        if len(self._lengths) <= _MOST_LENGTHS:
            self._lengths.append(seconds)
        if pulse or not self._reached(seconds, LONG_GAP_SECONDS):
            return
        fitting = (message for message, cycle in _CYCLES.items() if self._fits(cycle))
        message = None if self._blurred else next(fitting, None)
        self._repeats = self._repeats + 1 if message == self._previous else 1
        if message:
            self._holder.see(message, confirmed=self._repeats >= _REPEATS[message.code])
        self._previous, self._lengths, self._blurred = message, [], False

    def _fits(self, cycle: NDArray[np.float64]) -> bool:
        return (
            len(self._lengths) == len(cycle)
            and self._within(self._lengths, cycle, TOLERANCE_SECONDS)
            and self._within(sum(self._lengths), cycle.sum(), PERIOD_TOLERANCE_SECONDS)
        )

    def _within(self, seconds: ArrayLike, nominal: NDArray[np.float64], tolerance: float) -> bool:
        long_enough = self._reached(seconds, nominal - tolerance)
        return bool((long_enough & ~self._reached(seconds, nominal + tolerance)).all())

    def _reached(self, seconds: ArrayLike, limit: ArrayLike) -> NDArray[np.bool_]:
        return fires(self._weights, TOP * np.divide(seconds, limit))
