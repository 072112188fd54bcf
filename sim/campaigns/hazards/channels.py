"""What the search must know of each channel. Another channel is one more entry in `SEARCHED`.

A channel's nearness, from 0 to 1, says how near it came to a message whose number is not in `sent`.
A verdict says nothing until it is wrong, so each measure looks at the twin's inner streams. They
steer the search, which climbs them, and judge nothing.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cabsig.models.common.layout import Records
from cabsig.models.events import Message
from cabsig.models.interface import ALSEN_DECIDERS, ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.meaning import TRAIN_CLASSES, Interpreter
from cabsig.models.protocol import alsen, cdma
from cabsig.models.protocol.alsen import BAUER_WORDS, FRAME_SYMBOLS
from cabsig.models.protocol.alsn import CARRIERS, CYCLES, STRETCH_SECONDS
from cabsig.models.protocol.cdma import FRAME_CHIPS
from cabsig.models.reference.alsn.receivers import ALSN_DECIDERS
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.models.twins.alsn.streams import TICK_SECONDS
from cabsig.models.twins.cdma.confirmer import FRAMES_TO_ACCEPT
from cabsig.models.twins.cdma.correlator import CorrelatorTwin, Limits
from cabsig.models.twins.cdma.streams import FRAME_LOOKS
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE
from cabsig.sim.formats.alsen_table import load_table

# One period of a carrier's modulation: the seconds of each element, and its complex amplitude.
Elements = tuple[NDArray[np.float64], NDArray[np.complex128]]
Range = tuple[float, float]
Streams = Mapping[str, Records]

ALSN_CYCLES = {
    16 * ALSN_CODES.index(code) + ALSN_TRANSMITTERS.index(transmitter): lengths
    for transmitter, codes in CYCLES.items()
    for code, lengths in codes.items()
}
_ANY_FIT = Limits(*[FRAME_CHIPS] * 4)
_REFUSED_WEIGHT = 0.25  # Of a CDMA frame that fits, but whose signal is not believed.

_example_table = cache(load_table)


@dataclass(frozen=True, kw_only=True)
class Searched:
    """A searched channel: its messages, signal and deciders, and the sizes of its hazards.

    A message goes by its number, as in a sweep. `deciders` gives the options with which
    `cabsig decode` runs each, or None for one that is not in the gateware. `carriers` gives the
    hertz of each setting of the receiver, and `band_hz` the width that the signal needs.
    """

    deciders: Mapping[str, str | None]
    numbers: Sequence[int]
    keying: Callable[[int], Elements]
    cycle_seconds: Callable[[int], float]
    nearness: Callable[[Streams, Collection[int]], float]
    carriers: Mapping[str, float]
    band_hz: float
    amperes: Range
    all_amperes: Range
    tone_offsets_hz: Range
    drift_hz: float
    far_drift_hz: float


def _stepped(quarter_turns: Sequence[int], rate: float) -> Elements:
    """After four frames the phase is back where it began, whatever the steps."""
    phasors = 1j ** (np.cumsum(np.tile(quarter_turns, 4)) % 4)
    return np.full(len(phasors), 1 / rate), phasors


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


SEARCHED = {
    "alsen": Searched(
        deciders={name: f"--alsen-decider {name}" for name in ALSEN_DECIDERS},
        numbers=range(256),
        keying=lambda n: _stepped(alsen.steps_of_message(*divmod(n, 16)), alsen.SYMBOL_RATE),
        cycle_seconds=lambda _: alsen.FRAME_SECONDS,
        nearness=alsen_nearness,
        carriers={"": alsen.CARRIER_HZ},
        band_hz=2 * alsen.SYMBOL_RATE,
        amperes=(0.2, 1),
        all_amperes=(0.15, 30),
        tone_offsets_hz=(168 - alsen.CARRIER_HZ, 181 - alsen.CARRIER_HZ),
        drift_hz=6,
        far_drift_hz=10,
    ),
    "alsn": Searched(
        deciders=dict.fromkeys(ALSN_DECIDERS) | {ALSN_DECIDERS[0]: "--alsn-carrier {setting}"},
        numbers=tuple(ALSN_CYCLES),
        keying=lambda n: (np.array(ALSN_CYCLES[n]), np.resize([1, 0j], len(ALSN_CYCLES[n]))),
        cycle_seconds=lambda n: sum(ALSN_CYCLES[n]),
        nearness=alsn_nearness,
        carriers={name: carrier.hz for name, carrier in CARRIERS.items()},
        band_hz=20,
        amperes=(2, 10),
        all_amperes=(1.2, 30),
        tone_offsets_hz=(-7, 7),
        drift_hz=3,
        far_drift_hz=12,
    ),
    "cdma": Searched(
        deciders={"default": ""},
        numbers=range(256),
        keying=lambda n: _stepped(
            [2 - 2 * chip for chip in cdma.chips_of_message(*divmod(n, 16))], cdma.CHIP_RATE
        ),
        cycle_seconds=lambda _: cdma.FRAME_SECONDS,
        nearness=cdma_nearness,
        carriers={"": cdma.CARRIER_HZ},
        band_hz=cdma.CHIP_RATE,
        amperes=(0.2, 1),
        all_amperes=(0.15, 30),
        tone_offsets_hz=(-150, 150),
        drift_hz=130,
        far_drift_hz=260,
    ),
}


def more_permissive(channel: str, shown: Message, sent: Sequence[Message]) -> bool:
    """Whether `shown` grants some train more free blocks or speed than all of `sent` do.

    ALS-EN is read by the example table.
    """
    most = np.max([_grants(channel, message) for message in (None, *sent)], axis=0)
    return bool((_grants(channel, shown) > most).any())


def _grants(channel: str, message: Message | None) -> NDArray[np.float64]:
    """Free blocks, target and permitted speed, by class of train. No meaning is least of all."""
    grants = np.full((len(TRAIN_CLASSES), 3), -1.0)
    for row, name in zip(grants, TRAIN_CLASSES, strict=True):
        if m := Interpreter(_example_table(), train_class=name).read(channel, message).meaning:
            limits = m.free_blocks, m.target_kmh, m.permitted_kmh
            row[:] = [np.inf if limit is None else limit for limit in limits]
    return grants
