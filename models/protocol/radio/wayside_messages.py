"""What the radio block centre is told by wire: by the dispatcher, and by sensors at the track."""

from typing import NamedTuple


class Brakes(NamedTuple):
    """What a train is booked to do: `rate` in m/s², once an order is `delay_s` old."""

    rate: float
    delay_s: float


class Booking(NamedTuple):
    """The dispatcher's description of a train, from its papers."""

    top_kmh: float
    brakes: Brakes


class TagRead(NamedTuple):
    """The tag on a train's head, or on its `tail`, has passed the reader at that `signal`."""

    signal: int
    tail: bool


class LengthReading(NamedTuple):
    """The length of what had passed the length sensor by `t`."""

    t: float
    length_m: float
