"""The current of one run: a random message, and the trouble of its point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.events import Message
from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.physics.interference import (
    Instants,
)
from cabsig.models.physics.track.carrier import TRANSMITTERS
from cabsig.models.protocol.transmission import MESSAGE_KEYS
from cabsig.models.sampling import Amperes, time_axis
from cabsig.sim.campaigns.sweep.plan import SWEPT, TROUBLES, SweepPoint

NO_MESSAGE = -1


@dataclass(frozen=True, kw_only=True)
class SweepRun:
    """The current of one run, and the number of the message in it (see `message_of`).

    Only the receivers that are told the timing may look at `pace`, the rate of the transmitter's
    clock, and `start`, the share of a frame that had gone by at t = 0.
    """

    t: Instants
    current: Amperes
    message: int
    pace: float
    start: float

    def counted(self, rate: float, frame: int) -> NDArray[np.int64]:
        """Each sample's symbol or chip, counted from the start of the first frame."""
        return np.floor(self.t * self.pace * rate + self.start * frame).astype(np.int64)


def make_run(point: SweepPoint, seed: int, number: int) -> SweepRun:
    """Runs of one number share their draws along a curve, so a point does not depend on others."""
    name = f"{point.channel} {point.axis} {seed} {number}"
    rng = np.random.default_rng(list(name.encode()))
    channel, trouble = SWEPT[point.channel], TROUBLES[point.axis]
    t = time_axis(point.seconds)
    first, second = map(int, rng.integers(16, size=2))
    if point.channel == "alsn":
        first, second = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    start, phase = rng.random(), 2 * np.pi * rng.random()
    if trouble.current:
        pace, current = 1.0, trouble.current(channel, point, t, rng)
    else:
        pace, current = 1 + point.value / channel.carrier_hz, np.zeros(len(t))
    message = 16 * first + second if point.amperes else NO_MESSAGE
    if point.amperes:
        sent = TRANSMITTERS[point.channel](message_of(point.channel, message, channel.carrier_hz))
        current = current + sent.current(t * pace, point.amperes, start, phase)
    return SweepRun(t=t, current=current, message=message, pace=pace, start=start)


def message_of(channel: str, number: int, carrier_hz: float) -> Message:
    """The message with this number, which is 16 times its first field, and its second."""
    first, second = divmod(number, 16)
    fields: tuple[int | str, ...] = first, second
    if channel == "alsn":
        fields = str(ALSN_CODES[first]), round(carrier_hz), str(ALSN_TRANSMITTERS[second])
    return dict(zip(MESSAGE_KEYS[channel], fields, strict=True))
