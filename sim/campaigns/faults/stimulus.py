"""What the rails carry during a campaign: on each channel one message, and then another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cabsig.models.events import Message
from cabsig.models.physics.track.carrier import TRANSMITTERS
from cabsig.models.sampling import SAMPLE_RATE, Samples, quantise, time_axis

SECONDS = 18.0
# The longest that a receiver may keep a message after its signal has ended.
DROP_SECONDS = {"alsen": 3.5, "alsn": 5.0, "cdma": 2.0}
# Each signal changes its drop time before this, so that one short trial sees every output change.
_DROPPED_BY_SECONDS = 15.0
_AMPERES = {"alsen": 0.4, "alsn": 2.0, "cdma": 0.6}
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
    """A change from `old` to `new` at `sample`. No receiver may show `old` after `dropped_by`."""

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
        old, new = (TRANSMITTERS[channel](message).current for message in (change.old, change.new))
        current[: change.sample] += old(t[: change.sample], _AMPERES[channel], 0, 0)
        current[change.sample :] += new(t[change.sample :], _AMPERES[channel], 0, 0)
    return quantise(current)
