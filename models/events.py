"""From the receiver's steady stream of words to the moments when a message changes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.interface import (
    ALSN_CARRIERS,
    ALSN_CODES,
    ALSN_TRANSMITTERS,
    CHANNEL_TITLES,
    WORD,
)
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE

Message = dict[str, int | str]

_MESSAGE_FORMS = {
    "alsen": "KK {kk}, SG {sg}",
    "alsn": "{code} ({carrier} Hz, {transmitter})",
    "cdma": "command {command} on row {row}",
}


@dataclass(frozen=True)
class Event:
    """A change of message: after `sample` samples, `channel` began to show `message`, or None.

    `boundary` marks an ALSN message from the other type of transmitter than the last: a new block.
    """

    sample: int
    channel: str
    message: Message | None
    boundary: bool = False

    @property
    def t(self) -> float:
        return self.sample / SAMPLE_RATE


def _alsen_message(verdict: np.void) -> Message | None:
    return {"kk": int(verdict["kk"]), "sg": int(verdict["sg"])} if verdict["valid"] else None


def _alsn_message(verdict: np.void) -> Message | None:
    code, transmitter = ALSN_CODES[verdict["code"]], ALSN_TRANSMITTERS[verdict["transmitter"] % 3]
    if code is None or transmitter is None:
        return None
    carrier = int(ALSN_CARRIERS[verdict["carrier"]].removesuffix("e"))
    return {"code": code, "carrier": carrier, "transmitter": transmitter}


def _cdma_message(verdict: np.void) -> Message | None:
    if not verdict["valid"]:
        return None
    return {"row": int(verdict["row"]), "command": int(verdict["command"])}


_MESSAGE_READERS: dict[str, Callable[[np.void], Message | None]] = {
    "alsen": _alsen_message,
    "alsn": _alsn_message,
    "cdma": _cdma_message,
}


def word_of(messages: Mapping[str, Message | None], alsn_carrier: str) -> Records:
    """The one word that shows these messages, in a receiver set to that ALSN carrier."""
    word = WORD.zeros(1)
    if alsen := messages.get("alsen"):
        word["alsen"] = 1, alsen["kk"], alsen["sg"]
    if alsn := messages.get("alsn"):
        code = ALSN_CODES.index(str(alsn["code"]))
        transmitter = ALSN_TRANSMITTERS.index(str(alsn["transmitter"]))
        word["alsn"] = code, transmitter, ALSN_CARRIERS.index(alsn_carrier), 0
    if cdma := messages.get("cdma"):
        word["cdma"] = 1, cdma["row"], cdma["command"]
    return word


class EventFinder:
    """Turns words into events, keeping its place between chunks."""

    def __init__(self) -> None:
        self._last = WORD.zeros(1)
        self._reports = 0
        self._standing: dict[str, Message | None] = dict.fromkeys(_MESSAGE_READERS)

    def feed(self, words: Records) -> list[Event]:
        """The events in consecutive words, one word for each `REPORT_SAMPLES` samples."""
        if words.tobytes() == self._last.tobytes() * len(words):
            self._reports += len(words)
            return []
        history = np.concatenate([self._last, words])
        events = []
        for index in np.flatnonzero(history[1:] != history[:-1]):
            events += self.at((self._reports + int(index) + 1) * REPORT_SAMPLES, words[index])
        self._last = history[-1:].copy()
        self._reports += len(words)
        return events

    def at(self, sample: int, word: np.void) -> list[Event]:
        """The events that one word brings, for a source that sends only the changes."""
        events = []
        for channel, read in _MESSAGE_READERS.items():
            message = read(word[channel])
            if message != self._standing[channel]:
                self._standing[channel] = message
                boundary = channel == "alsn" and bool(word[channel]["boundary"])
                events.append(Event(sample, channel, message, boundary))
        return events


def message_in_words(channel: str, message: Message | None) -> str:
    name, form = CHANNEL_TITLES[channel], _MESSAGE_FORMS[channel]
    return f"{name} {form.format_map(message)}" if message else f"no {name} message"
