"""What the radio block centre is told by wire: by the dispatcher, and by sensors at the track."""

from typing import NamedTuple


class Brakes(NamedTuple):
    """A train's booked braking: `rate` in m/s², once an order is `delay_s` old."""

    rate: float
    delay_s: float


class Booking(NamedTuple):
    """The dispatcher's description of a train, from its papers."""

    top_kmh: float
    brakes: Brakes


class TagRead(NamedTuple):
    """A reader's report that the tag on a train's head, or its `tail`, has passed that `signal`."""

    signal: int
    tail: bool


class LengthReading(NamedTuple):
    """The length of what had passed the length sensor by `t`."""

    t: float
    length_m: float
