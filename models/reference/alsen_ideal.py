"""An ideal ALS-EN receiver for white noise, in floating point, to measure the real ones against.

It is told the transmitter's carrier frequency and when each symbol begins. Message, frame, phase,
level and noise level it finds by maximum likelihood.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.physics.interference import Instants
from cabsig.models.protocol.alsen import FRAME_SYMBOLS, SYMBOL_RATE, steps_of_message
from cabsig.models.sampling import Amperes

# The most whole frames that let it drop a message within 3.5 s, as any receiver must.
WINDOW_SYMBOLS = 4 * FRAME_SYMBOLS
FALSE_PER_HOUR = 1e-9
_CANDIDATES = 256 * FRAME_SYMBOLS
# In white noise a candidate's log-likelihood ratio is exponential, with a mean of one.
ACCEPT = float(np.log(3600 * SYMBOL_RATE * _CANDIDATES / FALSE_PER_HOUR))
KEEP = ACCEPT / 2
LEAD = float(np.log(1e6))  # Over the likeliest other message.


@cache
def _candidates() -> NDArray[np.complex128]:
    """The window's symbols, conjugated, by [16 * KK + SG, place in the frame]."""
    steps = np.array([steps_of_message(*divmod(message, 16)) for message in range(256)])
    places = (np.arange(FRAME_SYMBOLS)[:, None] + np.arange(WINDOW_SYMBOLS)) % FRAME_SYMBOLS
    return np.array([1, -1j, -1, 1j])[np.cumsum(steps[:, places], axis=-1) % 4]


@kernel
def _matches(
    symbols: NDArray[np.complex128], candidates: NDArray[np.complex128]
) -> NDArray[np.float64]:
    """For each window and message, the greatest squared correlation at any place in the frame."""
    messages, places, window = candidates.shape
    best = np.zeros((len(symbols) - window + 1, messages))
    for start in range(len(best)):
        for message in range(messages):
            for place in range(places):
                total = 0j
                for n in range(window):
                    total += symbols[start + n] * candidates[message, place, n]
                best[start, message] = max(best[start, message], total.real**2 + total.imag**2)
    return best


def log_likelihoods(
    t: Instants, current: Amperes, carrier_hz: float, symbol: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Of each message against noise alone, by [last symbol of the window, 16 * KK + SG].

    `symbol` numbers, from 0, the symbol that each sample belongs to.
    """
    angle = 2 * np.pi * carrier_hz * t
    real, imaginary = (np.bincount(symbol, current * f(angle)) for f in (np.cos, np.sin))
    symbols = np.concatenate([np.zeros(WINDOW_SYMBOLS - 1), real - 1j * imaginary])
    count, energy = (
        np.convolve(np.bincount(symbol, weights), np.ones(WINDOW_SYMBOLS))[: len(real), None]
        for weights in (None, current**2)
    )
    explained = 2 * _matches(symbols, _candidates()) / np.maximum(count * energy, 1e-300)
    return np.asarray(-count / 2 * np.log1p(-np.minimum(explained, 1 - 1e-6)))


def ideal_messages(
    t: Instants, current: Amperes, carrier_hz: float, symbol: NDArray[np.int64]
) -> NDArray[np.int64]:
    """What stands at the end of each symbol: 16 * KK + SG, or -1 for no message."""
    ratios = log_likelihoods(t, current, carrier_hz, symbol)
    second, first = np.partition(ratios, -2)[:, -2:].T
    shown, standing = np.full(len(ratios), -1), -1
    for n in range(FRAME_SYMBOLS, len(ratios)):
        if first[n] >= max(ACCEPT, second[n] + LEAD):
            standing = int(ratios[n].argmax())
        elif standing >= 0 and ratios[n, standing] < max(KEEP, first[n] - LEAD):
            standing = -1
        shown[n] = standing
    return shown
