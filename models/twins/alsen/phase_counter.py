"""Twin of the phase counter."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import CARRIER_HZ
from cabsig.models.twins.alsen.streams import PHASE_BITS

CARRIER_TOLERANCE_HZ = 0.004


def counter_bits(tick_hz: float) -> int:
    """Width of a counter that wraps at half the carrier frequency, to the tolerance above."""
    return int(np.ceil(np.log2(tick_hz / CARRIER_TOLERANCE_HZ)))


def count_per_tick(tick_hz: float) -> int:
    if not tick_hz >= 8 * CARRIER_HZ:
        raise ValueError(f"ticks at {tick_hz} Hz are too coarse for a {CARRIER_HZ} Hz carrier")
    return round(CARRIER_HZ / 2 / tick_hz * 2 ** counter_bits(tick_hz))


@kernel
def _count(
    state: Records, high: NDArray[np.bool_], bits: int, increment: int, lag_bits: int
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    s = state[0]
    lags = np.empty((s.count + len(high) * increment) >> bits, np.int64)
    reference = np.empty(len(high), np.bool_)
    written = 0
    for n in range(len(high)):
        if high[n] and not s.was_high and not s.caught:
            s.lag = s.count >> (bits - 1 - lag_bits) & ((1 << lag_bits) - 1)
            s.caught = 1
        s.was_high = high[n]
        s.count += increment
        if s.count >> bits:
            s.count -= 1 << bits
            s.caught = 0
            lags[written] = s.lag
            written += 1
        reference[n] = s.count >> (bits - 1)
    return lags, reference


class PhaseCounterTwin:
    """The phase counter: a lag for each period of `reference`, which has a level for each tick."""

    def __init__(self, tick_hz: float, lag_bits: int = PHASE_BITS) -> None:
        self._parameters = counter_bits(tick_hz), count_per_tick(tick_hz), lag_bits
        self._state = new_state("count", "was_high", "caught", "lag")
        self.reference: NDArray[np.bool_] = np.zeros(0, np.bool_)

    def feed(self, high: NDArray[np.bool_]) -> NDArray[np.int64]:
        lags, self.reference = _count(self._state, high, *self._parameters)
        return lags
