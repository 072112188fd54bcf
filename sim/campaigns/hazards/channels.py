"""What the search must know of each channel. Another channel is one more entry in `SEARCHED`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cabsig.models.events import Message
from cabsig.models.interface import ALSEN_DECIDERS, ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.meaning import TRAIN_CLASSES, AlsenTable, Interpreter
from cabsig.models.protocol import alsen, cdma
from cabsig.models.protocol.alsn import CARRIERS
from cabsig.models.reference.alsn.receivers import ALSN_DECIDERS
from cabsig.sim.campaigns.hazards.nearness import (
    ALSN_CYCLES,
    Streams,
    alsen_nearness,
    alsn_nearness,
    cdma_nearness,
)
from cabsig.sim.formats.alsen_table import load_table

# One period of a carrier's modulation: the seconds of each element, and its complex amplitude.
Keying = tuple[NDArray[np.float64], NDArray[np.complex128]]
Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Searched:
    """A channel's messages, signal and deciders, and the sizes of the hazards that suit it.

    A message goes by its number, as in a sweep. `deciders` gives the options with which
    `cabsig decode` runs each, or None for one that is not in the gateware. `carriers` gives the
    hertz of each setting of the receiver, and `band_hz` the width that the signal needs.
    """

    deciders: Mapping[str, str | None]
    numbers: Sequence[int]
    message: Callable[[int, float], Message]
    keying: Callable[[int], Keying]
    cycle_seconds: Callable[[int], float]
    nearness: Callable[[Streams, Collection[int]], float]
    carriers: Mapping[str, float]
    band_hz: float
    amperes: Range
    all_amperes: Range
    tone_offsets_hz: Range
    drift_hz: float
    far_drift_hz: float


def _stepped(quarter_turns: Sequence[int], rate: float) -> Keying:
    """After four frames the phase is back where it began, whatever the steps."""
    phasors = 1j ** (np.cumsum(np.tile(quarter_turns, 4)) % 4)
    return np.full(len(phasors), 1 / rate), phasors


def _alsn_message(number: int, hz: float) -> Message:
    code, transmitter = ALSN_CODES[number // 16], ALSN_TRANSMITTERS[number % 16]
    return {"code": str(code), "carrier": round(hz), "transmitter": str(transmitter)}


SEARCHED = {
    "alsen": Searched(
        deciders={name: f"--alsen-decider {name}" for name in ALSEN_DECIDERS},
        numbers=range(256),
        message=lambda n, _: {"kk": n // 16, "sg": n % 16},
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
        message=_alsn_message,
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
        message=lambda n, _: {"row": n // 16, "command": n % 16},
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


@cache
def _example_table() -> AlsenTable:
    return load_table()


def _grants(channel: str, message: Message | None) -> NDArray[np.float64]:
    """Free blocks, target and permitted speed, by class of train. No meaning is least of all."""
    grants = np.full((len(TRAIN_CLASSES), 3), -1.0)
    for row, name in zip(grants, TRAIN_CLASSES, strict=True):
        if m := Interpreter(_example_table(), train_class=name).read(channel, message).meaning:
            limits = m.free_blocks, m.target_kmh, m.permitted_kmh
            row[:] = [np.inf if limit is None else limit for limit in limits]
    return grants
