"""The consumer of the receiver's CAN frames: from frames to messages that may be acted on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import can

from cabsig.models.errors import CabsigError
from cabsig.models.events import Event, EventFinder, Message
from cabsig.models.interface import CHANNELS, WORD
from cabsig.models.meaning import AlsenTable, Meaning
from cabsig.models.protocol.can.contents import (
    SENDING_ORDER,
    code_of,
    indicate,
    nest,
    sealed_news,
    state_fields,
)
from cabsig.models.protocol.can.database import (
    COMPANION,
    DIAGNOSTICS,
    HEALTH_FRAME,
    STATE,
    decode,
    definition,
    field_bits,
    format_version,
)
from cabsig.models.protocol.can.indication import Indicator
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.sim.control.consumer.freshness import LATENESS_SECONDS, TIMEOUT_SECONDS, Freshness
from cabsig.sim.control.consumer.health import Health, HealthChecker


@dataclass(frozen=True, kw_only=True)
class State:
    """What the lanes said. `messages` has every channel, with None where no message stands.

    `meaning` is what they grant together, before any tuning, and `aspect` its number on the bus.
    `alsn_boundary` belongs to the ALSN message, as `Event.boundary` does.
    """

    messages: Mapping[str, Message | None]
    alsn_boundary: bool
    aspect: int
    meaning: Meaning | None


class _Companion(NamedTuple):
    time: float
    fields: Mapping[str, int]


def can_message(identifier: int, data: bytes, t: float) -> can.Message:
    """A standard data frame; python-can's own default is an extended one."""
    return can.Message(timestamp=t, arbitration_id=identifier, is_extended_id=False, data=data)


class Consumer:
    """Checks the receiver's frames: takes every frame on the bus, in order, and says what stands.

    Frames' timestamps and `now` are seconds on one clock, the consumer's. A frame of the
    receiver's that fails a check ends the state at once, since it may have carried a change.
    The health frame carries no message, so it ends only the health.
    `diagnostics` holds the fields of the last diagnostics frame.
    """

    def __init__(
        self,
        table: AlsenTable,
        *,
        train_class: str = "freight",
        alsen_swap: bool = False,
        sample_rate: float = SAMPLE_RATE,
    ) -> None:
        if not 0 < sample_rate < math.inf:
            raise CabsigError(f"a sample rate is a positive number of hertz, not {sample_rate}")
        self.diagnostics: Mapping[str, int] | None = None
        self._indicator = Indicator(table, train_class)
        self._alsen_swap = alsen_swap
        self._freshness = Freshness(REPORT_SAMPLES / sample_rate)
        self._names = {definition(name).frame_id: name for name in SENDING_ORDER}
        self._companion: _Companion | None = None
        self._state: State | None = None
        self._checked: tuple[object, State | None] = None, None
        self._expiry = -math.inf
        self._refusal: str | None = "nothing has been heard"
        self._health = HealthChecker()

    def feed(self, message: can.Message) -> None:
        if not (message.is_extended_id or message.is_remote_frame or message.is_error_frame):
            self.take(message.arbitration_id, bytes(message.data), message.timestamp)

    def take(self, identifier: int, data: bytes, now: float) -> None:
        """As `feed`, for a standard data frame that has been taken apart."""
        if not (name := self._names.get(identifier)):
            return
        whole = len(data) == definition(name).length
        if name == HEALTH_FRAME:
            fields = decode(name, data) if whole else None
            self._health.take_health(fields, now, fresh=self.state(now) is not None)
            return
        if not whole:
            refusal: str | None = f"{name} has the wrong length"
        elif not math.isfinite(now):
            refusal = f"{name} has no time"
        elif name == COMPANION:
            refusal = self._take_companion(decode(name, data), now)
        elif name == STATE:
            refusal = self._take_state(data, now)
        else:
            self.diagnostics = _diagnostics(data).copy()
            self._health.take_diagnostics(self.diagnostics)
            refusal = self._format_refusal()
        if refusal:
            self._state, self._companion, self._refusal = None, None, refusal

    def state(self, now: float) -> State | None:
        """None is "no signal". A sound receiver that hears no code gives a state all the same."""
        return self._state if now <= self._expiry else None

    def refusal(self, now: float) -> str | None:
        """Why there is no signal, in words for people, or None if there is one."""
        return None if self.state(now) else self._refusal or "the receiver has timed out"

    def health(self, now: float) -> Health | None:
        """From the last report, even a refused one. None if it is old or its code is not right.

        The handles read as released while there is no signal, so an old frame cannot press one.
        """
        health = self._health.health(now)
        return health if health is None or self.state(now) else health.released()

    def _take_companion(self, report: Mapping[str, int], now: float) -> str | None:
        self._health.take_companion(report, now)
        if report["failed"]:
            return "no two lanes agree"
        if report["code"] != code_of(report):
            return "the safety code is wrong"
        stale = self._freshness.refusal(report["stamp"], now, not report["self_test_passed"])
        if not report["self_test_passed"]:
            return "the self-test has not passed"
        if report["alsen_swap"] != self._alsen_swap:
            return "the receiver takes the ALS-EN step in the other sense"
        self._companion = _Companion(now, report)
        # The old state must not outlive news that is never completed.
        self._expiry = min(self._expiry, now + LATENESS_SECONDS)
        return stale or self._format_refusal()

    def _take_state(self, data: bytes, now: float) -> str | None:
        companion, self._companion = self._companion, None
        if companion is None or not 0 <= now - companion.time <= LATENESS_SECONDS:
            return self._refusal or "a state frame has no companion"
        # Most frames repeat the last pair, to which the answer is the same.
        if (pair := (sealed_news(companion.fields), data)) != self._checked[0]:
            self._checked = pair, self._state_of(companion.fields, data)
        if self._checked[1] is None:
            return "the state frame does not follow from the sealed word"
        self._state = self._checked[1]
        self._expiry, self._refusal = companion.time + TIMEOUT_SECONDS, None
        return None

    def _state_of(self, word: Mapping[str, int], data: bytes) -> State | None:
        shown = decode(STATE, data)
        # With no ALSN message the carrier is a setting, which is not sealed and grants nothing.
        expected = state_fields(self._indicator, word, shown["alsn_carrier"])
        if shown != expected or int.from_bytes(data, "little") & _spare_state_bits():
            return None
        indication = indicate(self._indicator, word)
        events = _events(WORD.pack(nest(WORD, word)))
        messages: dict[str, Message | None] = dict.fromkeys(CHANNELS)
        messages |= {event.channel: dict(event.message) for event in events if event.message}
        return State(
            messages=messages,
            alsn_boundary=any(event.boundary for event in events),
            aspect=indication.aspect,
            meaning=indication.meaning,
        )

    def _format_refusal(self) -> str | None:
        if self.diagnostics and (heard := self.diagnostics["format_version"]) != format_version():
            return f"the receiver's frames are of version {heard}, not {format_version()}"
        return None


@lru_cache(maxsize=64)
def _diagnostics(data: bytes) -> dict[str, int]:
    return decode(DIAGNOSTICS, data)


@lru_cache(maxsize=1024)
def _events(word: int) -> list[Event]:
    return EventFinder().at(0, WORD.unpack([word])[0])


@cache
def _spare_state_bits() -> int:
    return ~sum(1 << place for places in field_bits(STATE).values() for place in places)
