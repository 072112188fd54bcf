"""How near a channel came to a wrong message, from 0 to 1: what the search climbs.

A verdict says nothing until it is wrong, so each measure looks at the twin's inner streams. They
steer the search and judge nothing. `sent` holds the numbers of the messages that would be right.
"""

from collections.abc import Collection, Mapping
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.protocol.alsen import BAUER_WORDS, FRAME_SYMBOLS
from cabsig.models.protocol.alsn import CYCLES, STRETCH_SECONDS
from cabsig.models.protocol.cdma import FRAME_CHIPS
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.models.twins.alsn.streams import TICK_SECONDS
from cabsig.models.twins.cdma.confirmer import FRAMES_TO_ACCEPT
from cabsig.models.twins.cdma.correlator import CorrelatorTwin, Limits
from cabsig.models.twins.cdma.streams import FRAME_LOOKS
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE

Streams = Mapping[str, Records]

ALSN_CYCLES = {
    16 * ALSN_CODES.index(code) + ALSN_TRANSMITTERS.index(transmitter): lengths
    for transmitter, codes in CYCLES.items()
    for code, lengths in codes.items()
}
_ANY_FIT = Limits(*[FRAME_CHIPS] * 4)
_REFUSED_WEIGHT = 0.25  # Of a CDMA frame that fits, but whose signal is not believed.


@cache
def _alsen_numbers() -> NDArray[np.int64]:
    """By KK and SG word: the message of which they are a rotation."""
    numbers = np.full((256, 256), NO_MESSAGE)
    for turn in range(FRAME_SYMBOLS):
        words = np.array(BAUER_WORDS) * 0x101 >> turn & 0xFF
        numbers[np.ix_(words, words)] = np.arange(256).reshape(16, 16)
    return numbers


def alsen_nearness(streams: Streams, sent: Collection[int]) -> float:
    """The share of symbols at which the believed words are a wrong message, sure or not."""
    frames = streams["frames"][streams["frames"]["fresh"] == 1]
    believed = _alsen_numbers()[frames["kk"], frames["sg"]]
    wrong = ~np.isin(believed, [NO_MESSAGE, *sent])
    return float((wrong * (1 + frames["sure"])).sum() / (2 * len(frames) + 1))


def alsn_nearness(streams: Streams, sent: Collection[int]) -> float:
    """How well the best two cycles' worth of pulses and gaps fit a wrong code."""
    keyed = streams["keyed"] if "keyed" in streams else SlicerTwin().feed(streams["envelope"])
    lengths = np.diff(np.flatnonzero(np.diff(keyed["on"], prepend=0))) * TICK_SECONDS
    misfits = [
        abs(sliding_window_view(lengths, 2 * len(cycle))[::2] - 2 * cycle).max(axis=1).min()
        for number, cycle in ALSN_CYCLES.items()
        if number not in sent and len(lengths) >= 2 * len(cycle)
    ]
    return float(STRETCH_SECONDS / (STRETCH_SECONDS + min(misfits, default=np.inf)))


def cdma_nearness(streams: Streams, sent: Collection[int]) -> float:
    """How well the best four frames running fit wrong messages, under no limit on their errors."""
    chips = streams["average"][streams["average"]["fresh"] == 1]
    weights = np.where(chips["loud"], 1, _REFUSED_WEIGHT)
    chips["loud"] = 1
    matches = CorrelatorTwin(_ANY_FIT).feed(chips)
    wrong = matches["found"] * ~np.isin(16 * matches["row"] + matches["command"], list(sent))
    fits = wrong * weights * (1 - matches["errors"] / FRAME_CHIPS)
    by_frame = np.maximum.reduceat(fits, np.arange(0, len(fits), FRAME_LOOKS))
    return float(np.convolve(by_frame, np.ones(FRAMES_TO_ACCEPT)).max() / FRAMES_TO_ACCEPT)
