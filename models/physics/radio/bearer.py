"""One direction of a simulated radio channel, with seeded faults. It opens no socket."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import Orders, PositionReport, decode, encode
from cabsig.models.protocol.radio.safe_link import join_frame, split_frame

FAULTS = ("loss", "delay", "repetition", "reordering", "corruption", "insertion", "forgery")
LATENCY_S = 0.1
FORGED_GAIN_M = 5000.0

_MOST_FLIPPED_BITS = 8
_MOST_NOISE_BYTES = 128


class Chance(Protocol):
    """A seeded `random.Random` or numpy `Generator`."""

    def random(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class BearerFaults:
    """The chance of each fault for each frame sent from `start_s` until `end_s`.

    A delayed frame, or a repeated one's copy, comes up to `delay_s` late. A reordered one comes
    just after the next. Insertion and forgery add a frame and leave the true one alone.
    """

    loss: float = 0.0
    delay: float = 0.0
    repetition: float = 0.0
    reordering: float = 0.0
    corruption: float = 0.0
    insertion: float = 0.0
    forgery: float = 0.0
    delay_s: float = 10.0
    start_s: float = 0.0
    end_s: float = math.inf

    def __post_init__(self) -> None:
        for name in FAULTS:
            if not 0 <= (chance := getattr(self, name)) <= 1:
                raise CabsigError(f"the chance of {name} should be from 0 to 1, not {chance}")
        if not 0 <= self.delay_s < math.inf:
            raise CabsigError(f"delay_s should be 0 or more, not {self.delay_s}")
        if not self.start_s <= self.end_s:
            raise CabsigError(f"link faults cannot last from {self.start_s} s to {self.end_s} s")


class Bearer:
    """One direction of a radio channel, which carries frames in `latency_s` but for `faults`.

    Those are one set, or several that each act in their own window. `injected` counts by the names
    in `FAULTS`, and "uncovered".
    """

    def __init__(
        self,
        faults: BearerFaults | Iterable[BearerFaults],
        rng: Chance,
        *,
        latency_s: float = LATENCY_S,
    ) -> None:
        if not 0 <= latency_s < math.inf:
            raise CabsigError(f"latency_s should be 0 or more, not {latency_s}")
        self.sent = 0
        self.injected: Counter[str] = Counter()
        self._windows = [
            (window, [(name, getattr(window, name)) for name in FAULTS if getattr(window, name)])
            for window in ([faults] if isinstance(faults, BearerFaults) else faults)
        ]
        self._random = rng.random
        self._latency_s = latency_s
        # A heap of (arrival, order of posting, frame).
        self._in_flight: list[tuple[float, int, bytes]] = []
        self._posted = 0
        self._held: bytes | None = None
        self._latest: bytes | None = None
        self._neighbours: list[Bearer] = []

    def overhear(self, *bearers: "Bearer") -> None:
        """Lets insertion bring in these bearers' genuine frames, besides noise: another train's,
        or, from the opposite direction, the receiver's own reflected.
        """
        self._neighbours += [bearer for bearer in bearers if bearer is not self]

    def send(self, t: float, data: bytes, covered: bool = True) -> None:
        self.sent += 1
        if not covered:
            self.injected["uncovered"] += 1
            return
        self._latest = data
        struck = self._strike(t)
        due = t + self._latency_s
        if "insertion" in struck:
            self._post(due, self._stray())
        if "forgery" in struck:
            self._post(due, _forged(data))  # Ahead of the true frame, whose number it takes.
        if "loss" in struck:
            return
        if "repetition" in struck:
            self._post(due + struck["repetition"].delay_s * self._random(), data)
        if "corruption" in struck:
            data = self._corrupted(data)
        if "delay" in struck:
            due += struck["delay"].delay_s * self._random()
        if self._held is not None:
            self._post(due, data)
            self._post(due, self._held)
            self._held = None
        elif "reordering" in struck:
            self._held = data
        else:
            self._post(due, data)

    def receive(self, t: float) -> list[bytes]:
        """The frames that have arrived since the last call, in order of arrival."""
        in_flight = self._in_flight
        arrived = []
        while in_flight and in_flight[0][0] <= t:
            arrived.append(heapq.heappop(in_flight)[2])
        return arrived

    def _strike(self, t: float) -> dict[str, BearerFaults]:
        """The faults that befall a frame sent now, each with the window that it came from."""
        struck = {}
        for window, chances in self._windows:
            if window.start_s <= t < window.end_s:
                for name, chance in chances:
                    if self._random() < chance:
                        struck[name] = window
        if "loss" in struck:
            struck = {
                name: struck[name] for name in ("loss", "insertion", "forgery") if name in struck
            }
        if self._held is not None:
            struck.pop("reordering", None)  # This is the frame that overtakes.
        for name in struck:
            self.injected[name] += 1
        return struck

    def _post(self, due: float, data: bytes) -> None:
        self._posted += 1
        heapq.heappush(self._in_flight, (due, self._posted, data))

    def _below(self, count: int) -> int:
        return int(self._random() * count)

    def _stray(self) -> bytes:
        heard = [bearer._latest for bearer in self._neighbours if bearer._latest is not None]
        choice = self._below(len(heard) + 1)
        if choice < len(heard):
            return heard[choice]
        return bytes(self._below(256) for _ in range(self._below(_MOST_NOISE_BYTES)))

    def _corrupted(self, data: bytes) -> bytes:
        if not data:
            return data
        damage = 0
        for _ in range(1 + self._below(_MOST_FLIPPED_BITS)):
            damage |= 1 << self._below(8 * len(data))
        return (int.from_bytes(data) ^ damage).to_bytes(len(data))


def _forged(data: bytes) -> bytes:
    """The frame made dangerous by someone who knows all but the key: orders that lift every
    restriction, or a report that puts the train, whole, far ahead of where it is.
    """
    parts = split_frame(data)
    if parts is None:
        return data
    header, payload = parts
    message = decode(payload)
    if isinstance(message, Orders):
        payload = encode(Orders(authority_m=(message.authority_m or 0) + FORGED_GAIN_M))
    elif isinstance(message, PositionReport):
        payload = encode(message._replace(head_m=(message.head_m or 0) + FORGED_GAIN_M, whole=True))
    return join_frame(header, payload, key=b"")
