"""What the rails carry during a campaign: on each channel one message, and then another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.events import Message
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.protocol.alsn import alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import SAMPLE_RATE, Amperes, Samples, quantise, time_axis

SECONDS = 18.0
# The longest that a receiver may keep a message after its signal has ended.
DROP_SECONDS = {"alsen": 3.5, "alsn": 5.0, "cdma": 2.0}
# Each signal changes its drop time before this, so that one short trial sees every output change.
_DROPPED_BY_SECONDS = 15.0
_NOISE_AMPERES = 0.05

# Each new message has the old one's bits inverted, so that a stuck bit is wrong in one of them.
_MESSAGES: dict[str, tuple[Message, Message]] = {
    "alsen": ({"kk": 5, "sg": 3}, {"kk": 10, "sg": 12}),
    "alsn": (
        {"code": "yellow", "carrier": 25, "transmitter": "kpt5"},
        {"code": "red-yellow", "carrier": 25, "transmitter": "kpt5"},
    ),
    "cdma": ({"row": 5, "command": 10}, {"row": 10, "command": 5}),
}


@dataclass(frozen=True, kw_only=True)
class Change:
    """`old` gives way to `new` at `sample`, and no receiver may show it after `dropped_by`."""

    old: Message
    new: Message
    sample: int
    dropped_by: int


def changes_of(channels: Sequence[str]) -> dict[str, Change]:
    return {
        channel: Change(
            old=_MESSAGES[channel][0],
            new=_MESSAGES[channel][1],
            sample=round((_DROPPED_BY_SECONDS - DROP_SECONDS[channel]) * SAMPLE_RATE),
            dropped_by=round(_DROPPED_BY_SECONDS * SAMPLE_RATE),
        )
        for channel in channels
    }


def samples_of(changes: dict[str, Change]) -> Samples:
    t = time_axis(SECONDS)
    current = np.random.default_rng(0).normal(0, _NOISE_AMPERES, len(t))
    for channel, change in changes.items():
        current[: change.sample] += _current(channel, change.old, t[: change.sample])
        current[change.sample :] += _current(channel, change.new, t[change.sample :])
    return quantise(current)


def _current(channel: str, message: Message, t: NDArray[np.float64]) -> Amperes:
    if channel == "alsen":
        return alsen_current(t, steps_of_message(int(message["kk"]), int(message["sg"])), 0.4)
    if channel == "cdma":
        return cdma_current(t, chips_of_message(int(message["row"]), int(message["command"])), 0.6)
    lengths = cycle_lengths(str(message["code"]), str(message["transmitter"]))
    return alsn_current(t, lengths, 2.0, carrier_hz=int(message["carrier"]))
