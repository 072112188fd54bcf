"""One end of a link that meets the seven threats of EN 50159 over a bearer that nobody trusts.

Both ends must send regularly, whether or not they have accepted anything: a frame is believed
only once its sender has heard the receiver, so the very first one is refused as "unproven".

The two clocks need not agree. Each frame says what the receiver's clock must at least have read
when it was sealed, worked out from the stamps that its sender has heard. The receiver takes that
from its own time, which gives an age that can be too great but never too small.
"""

import hmac
import math
import struct
from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import RadioMessage, decode, encode

VERSION = 1
MAX_AGE_S = 3.0
TIMEOUT_S = 6.0
# By how much the two clocks' rates may differ.
DRIFT = 1e-3
CHECK_BYTES = 16
LEAST_KEY_BYTES = 16

_HEADER = struct.Struct(">B4IQ2d")
_LARGEST_ID = 2**32 - 1
_ROUNDING_S = 1e-6


class Defence(StrEnum):
    """A defence of the link. `Endpoint(without=...)` takes one out, to show what it is for."""

    SEQUENCE = "sequence"
    TIME_STAMP = "time-stamp"
    TIME_OUT = "time-out"
    IDENTITIES = "identities"
    SESSION = "session"
    KEY = "key"  # Without it, the check is one that anybody can compute.
    CHECK = "check"


DEFENCES = tuple(defence.value for defence in Defence)


class Header(NamedTuple):
    """The header of a frame.

    `destination_t` is the least that the destination's clock read, in `destination_session`,
    when the source's read `source_t`; minus infinity if it has not been heard.
    `sequence` has 64 bits and begins again in each session, so it never wraps.
    """

    version: int
    source: int
    destination: int
    source_session: int
    destination_session: int
    sequence: int
    source_t: float
    destination_t: float


def join_frame(header: Header, payload: bytes, key: bytes) -> bytes:
    body = _HEADER.pack(*header) + payload
    return body + _check(body, key)


def split_frame(data: bytes) -> tuple[Header, bytes] | None:
    """Header and payload, neither of them verified; None if this is no frame of our version."""
    if len(data) < _HEADER.size + CHECK_BYTES or data[0] != VERSION:
        return None
    return Header._make(_HEADER.unpack_from(data)), data[_HEADER.size : -CHECK_BYTES]


def _check(body: bytes, key: bytes) -> bytes:
    return hmac.digest(key, body, "sha256")[:CHECK_BYTES]


class Endpoint:
    """One end of a safe link: seals messages for one peer, and opens the peer's.

    Every `t` is this end's own steady clock. `session` must be greater at each restart under the
    same key, as a stored count of starts is. A message older than `max_age_s` is refused, and the
    link is dead once the last accepted one is older than `timeout_s`. `refused` counts by cause;
    `missed` counts the sequence numbers that were skipped between accepted messages.
    """

    def __init__(
        self,
        own_id: int,
        peer_id: int,
        key: bytes,
        *,
        session: int = 0,
        max_age_s: float = MAX_AGE_S,
        timeout_s: float = TIMEOUT_S,
        without: Iterable[str] = (),
    ) -> None:
        for name, number in (("own_id", own_id), ("peer_id", peer_id), ("session", session)):
            if not (isinstance(number, int) and 0 <= number <= _LARGEST_ID):
                raise CabsigError(
                    f"{name} should be a whole number from 0 to {_LARGEST_ID}, not {number!r}"
                )
        if own_id == peer_id:
            raise CabsigError(f"the two ends of a link need different identities, not {own_id}")
        if not isinstance(key, bytes) or len(key) < LEAST_KEY_BYTES:
            raise CabsigError(f"a link's key should be at least {LEAST_KEY_BYTES} bytes")
        if not (max_age_s > 0 and 0 < timeout_s < math.inf):
            raise CabsigError(
                "max_age_s and timeout_s should be above 0, and timeout_s finite, "
                f"not {max_age_s} and {timeout_s}"
            )
        without = set(without)
        if unknown := sorted(without - set(DEFENCES)):
            raise CabsigError(f"no defence {unknown[0]!r}; choose from {', '.join(DEFENCES)}")
        self._defences = set(Defence) - without
        self.own_id, self.peer_id = own_id, peer_id
        # A message that is past the time-out on arrival must not be acted on either.
        self.max_age_s, self.timeout_s = min(max_age_s, timeout_s), timeout_s
        self.accepted = 0
        self.missed = 0
        self.refused: Counter[str] = Counter()
        self._key = key if Defence.KEY in self._defences else b""
        self._session = session
        self._sent = 0
        self._peer_session = 0
        self._peer_sequence = 0
        # The peer's clock reads at least this more than ours would, were ours slow by DRIFT.
        self._peer_lead_s = -math.inf
        self._last_sealed_t = -math.inf

    def seal(self, t: float, message: RadioMessage) -> bytes:
        if not math.isfinite(t):
            raise CabsigError(f"cannot send by radio at a time of {t}")
        payload = encode(message)
        self._sent += 1
        peer_t = t * (1 - DRIFT) + self._peer_lead_s
        sessions = self._session, self._peer_session
        header = Header(VERSION, self.own_id, self.peer_id, *sessions, self._sent, t, peer_t)
        return join_frame(header, payload, self._key)

    def open(self, t: float, data: bytes) -> RadioMessage | None:
        """The message, if it is the peer's, intact, fresh and its newest. No bytes raise."""
        parts = split_frame(data)
        if parts is None:
            self.refused["format"] += 1
            return None
        header, payload = parts
        cause = self._not_from_peer(header, data)
        if cause is None:
            # Even a frame refused below teaches the peer's clock, or neither end could begin.
            self._hear(t, header)
            cause = self._not_current(t, header)
        message = None if cause else decode(payload)
        if message is None:
            self.refused[cause or "content"] += 1
            return None
        if self._peer_sequence:
            self.missed += max(header.sequence - self._peer_sequence - 1, 0)
        self._peer_sequence = header.sequence
        timed = Defence.TIME_STAMP in self._defences
        self._last_sealed_t = min(header.destination_t, t) if timed else t
        self.accepted += 1
        return message

    def age(self, t: float) -> float:
        """At most this long ago the last accepted message was sealed; infinite before the first."""
        return t - self._last_sealed_t

    def alive(self, t: float) -> bool:
        if 0 <= t - self._last_sealed_t <= self.timeout_s:
            return True
        return Defence.TIME_OUT not in self._defences and self.accepted > 0

    def _not_from_peer(self, header: Header, data: bytes) -> str | None:
        defences = self._defences
        expected = _check(data[:-CHECK_BYTES], self._key)
        if not hmac.compare_digest(expected, data[-CHECK_BYTES:]) and Defence.CHECK in defences:
            return "check"
        ours = header.source == self.peer_id and header.destination == self.own_id
        if not ours and Defence.IDENTITIES in defences:
            return "identity"
        if header.source_session < self._peer_session and Defence.SESSION in defences:
            return "session"
        return None

    def _hear(self, t: float, header: Header) -> None:
        if header.source_session != self._peer_session:
            self._peer_session = header.source_session
            self._peer_sequence, self._peer_lead_s = 0, -math.inf
        # The quickest frame gives the best bound, so a late or replayed one cannot spoil it.
        self._peer_lead_s = max(self._peer_lead_s, header.source_t - t * (1 - DRIFT))

    def _not_current(self, t: float, header: Header) -> str | None:
        defences = self._defences
        timed = Defence.TIME_STAMP in defences
        if header.destination_t == -math.inf:
            if timed:
                return "unproven"
        elif header.destination_session != self._session and Defence.SESSION in defences:
            return "session"
        if header.sequence <= self._peer_sequence and Defence.SEQUENCE in defences:
            return "repeated" if header.sequence == self._peer_sequence else "out-of-order"
        # A message from the future means that a clock has jumped, and then no age can be trusted.
        if timed and not -_ROUNDING_S <= t - header.destination_t <= self.max_age_s:
            return "stale"
        return None
