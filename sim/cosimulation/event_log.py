"""The event log of a train's trip, with the state at each step. Nothing here acts on the train."""

from math import nan

import numpy as np
from numpy.typing import NDArray

from cabsig.models.events import Event, message_in_words
from cabsig.models.interface import CHANNELS
from cabsig.models.meaning import AlsenTable, Interpreter, Meaning
from cabsig.models.physics.signalling import Signalling
from cabsig.models.physics.train import Train
from cabsig.models.redundancy import MOST_LANES
from cabsig.sim.control.onboard.pairs import PAIR_NAMES
from cabsig.sim.control.onboard.ports import BRAKE_WORDS, EVENT_WORDS, Display, UnitEvent
from cabsig.sim.cosimulation.locomotive import Locomotive
from cabsig.sim.records.trip import (
    ASPECTS,
    ROUTES,
    STEP,
    RecordedSignal,
    TripEvent,
    aspect_in_words,
)
from cabsig.sim.scenario import Trip
from cabsig.sim.scenario.line import LineEntry

# The unit's events that this log words itself, from the display and the scenario.
_TOLD_OTHERWISE = ("aspect", "fault", "fault-cleared")
# Of what happens while the equipment warms up, these still matter at the start.
_LASTING = ("ready", "refused", "radio", "link", "mode")


class SignalLog:
    """What each signal has shown, and since when."""

    def __init__(self, line: LineEntry, signalling: Signalling) -> None:
        self._line = line
        self._signalling = signalling
        self._aspects = signalling.aspects
        self._histories = [[(0.0, aspect)] for aspect in signalling.aspects]

    @property
    def signals(self) -> tuple[RecordedSignal, ...]:
        return tuple(
            RecordedSignal(name=signal.name, position_m=signal.at_m, aspects=tuple(history))
            for signal, history in zip(self._line.signals, self._histories, strict=True)
        )

    def watch(self, t: float) -> None:
        if self._signalling.aspects != self._aspects:
            self._aspects = self._signalling.aspects
            for history, aspect in zip(self._histories, self._aspects, strict=True):
                if aspect != history[-1][1]:
                    history.append((t, aspect))


class EventLog:
    """A train's steps and events. An event before `start_s`, in the warm-up, is entered then."""

    def __init__(
        self,
        trip: Trip,
        table: AlsenTable,
        train: Train,
        signalling: Signalling,
        steps: int,
        *,
        start_s: float = 0.0,
    ) -> None:
        self._start_s = start_s
        self.events: list[TripEvent] = []
        self.object_names: dict[str, int] = {}
        self._signals = trip.line.signals
        self._train_class = trip.train.kind
        self._train = train
        self._signalling = signalling
        self._interpreter = Interpreter(table, train_class=trip.train.kind)
        self._rows = np.zeros(steps, STEP)
        self._count = 0
        self._heard: dict[str, Meaning | None] = dict.fromkeys(CHANNELS)
        self._decoded = _numbers(None)
        self._lanes_out = 0
        self._last: dict[str, object] = {"moving": train.speed != 0}
        self._next_signal = sum(signal.at_m <= train.position_m for signal in self._signals)
        self._lineside = SignalLog(trip.line, signalling)

    @property
    def steps(self) -> NDArray[np.void]:
        return self._rows[: self._count]

    @property
    def signals(self) -> tuple[RecordedSignal, ...]:
        return self._lineside.signals

    def add(self, t: float, source: str, kind: str, text: str, detail: str = "") -> None:
        t, place = round(max(t, self._start_s), 3), self._train.position_m
        self.events.append(
            TripEvent(t=t, position_m=place, source=source, kind=kind, text=text, detail=detail)
        )

    def note(self, locomotive: Locomotive) -> None:
        """The events of its last step."""
        t = locomotive.t
        for heard_s, message in locomotive.heard:
            self.message(heard_s, message)
        if health := locomotive.receiver_health:
            self.lanes(t, health.shut_out)
        for event in locomotive.events:
            begun = t > self._start_s or event.kind in _LASTING or event.detail == "radio-stop"
            if begun and event.kind not in _TOLD_OTHERWISE:
                self.unit_event(t, event)

    def message(self, t: float, event: Event) -> None:
        self._heard[event.channel] = self._interpreter.read(event.channel, event.message).meaning
        meanings = [meaning for meaning in self._heard.values() if meaning]
        weakest = min(meanings, key=lambda meaning: meaning.free_blocks, default=None)
        self._decoded = _numbers(self._heard["alsen"] or weakest)
        text = f"decoded {message_in_words(event.channel, event.message)}"
        self.add(t, "receiver", "message", text, event.channel)

    def unit_event(self, t: float, event: UnitEvent) -> None:
        _, kind, detail = event
        words = BRAKE_WORDS.get(detail, detail) if kind == "brake" else detail
        text = EVENT_WORDS[kind].format(words).strip()
        self.add(t, "radio" if kind in ("radio", "link") else "unit", kind, text, detail)

    def lanes(self, t: float, shut_out: int) -> None:
        for lane in range(MOST_LANES):
            if (shut_out ^ self._lanes_out) >> lane & 1:
                out = shut_out >> lane & 1
                kind, verb = ("lane-out", "is shut out") if out else ("lane-back", "votes again")
                self.add(t, "receiver", kind, f"lane {lane} {verb}", str(lane))
        self._lanes_out = shut_out

    def start(self, display: Display) -> None:
        self._watch_the_line(self._start_s)
        self._watch_the_train(self._start_s, display)

    def follow(self, locomotive: Locomotive) -> None:
        """Its last step. Call it before the signals have been told where the train now is."""
        self.note(locomotive)
        t, display, controls = locomotive.t, locomotive.display, locomotive.controls
        train, halves_out = self._train, 0
        for pair in locomotive.unit.failed_pairs:
            halves_out |= 0b11 << 2 * PAIR_NAMES.index(pair)
        sent = self._signalling.sent(train.position_m, self._train_class)
        self._watch_the_line(t)
        self._watch_the_train(t, display)
        name, names = display.next_object, self.object_names
        self._rows[self._count] = (
            *(t, train.position_m, train.speed_kmh, locomotive.signal_amperes),
            *(*_numbers(sent), nan if sent is None or sent.target_kmh is None else sent.target_kmh),
            *(*self._decoded, self._lanes_out, halves_out),
            *(controls.traction, controls.brake, controls.rb or controls.rbs),
            *(*_numbers(display), display.actual_kmh, display.permitted_kmh, display.target_kmh),
            *(ROUTES.index(display.route or "unknown"), display.direction < 0),
            -1 if name is None else names.setdefault(name, len(names)),
            nan if display.distance_m is None else display.distance_m,
            *(display.vigilance, display.whistle, display.emergency_brake),
        )
        self._count += 1

    def _changed(self, what: str, value: object) -> bool:
        before, self._last[what] = self._last.get(what), value
        return value != before

    def _watch_the_line(self, t: float) -> None:
        signalling, head_m = self._signalling, self._train.position_m
        self._lineside.watch(t)
        number = self._next_signal
        if number < len(self._signals) and head_m >= self._signals[number].at_m:
            self._next_signal += 1
            name, aspect = self._signals[number].name, signalling.aspects[number]
            kind = "red-signal" if aspect == "red" else "signal"
            self.add(t, "train", kind, f"passes signal {name} at {aspect}", name)
        feed = signalling.feed_at(head_m)
        if self._changed("feed", feed):
            words = "; ".join(message_in_words(*pair) for pair in feed) or "no code"
            self.add(t, "track", "sent", f"the track sends {words}")

    def _watch_the_train(self, t: float, display: Display) -> None:
        if self._changed("cab", (display.aspect, display.free_blocks, display.route)):
            # Only ALS-EN counts the blocks.
            counted = display.free_blocks * (display.channel == "alsen")
            words = aspect_in_words(display.aspect, counted)
            words += ", diverging" * (display.route == "diverging")
            self.add(t, "unit", "aspect", f"cab: {words}", display.aspect)
        moving = self._train.speed != 0
        if self._changed("moving", moving):
            if moving:
                self.add(t, "train", "start", "moves off" + " backwards" * (self._train.speed < 0))
            else:
                self.add(t, "train", "stop", f"stands{self._short_of_signal()}")

    def _short_of_signal(self) -> str:
        for signal in self._signals[self._next_signal :][:1]:
            return f" {signal.at_m - self._train.position_m:.0f} m before signal {signal.name}"
        return ""


def _numbers(shown: Meaning | Display | None) -> tuple[int, int]:
    return (ASPECTS.index(shown.aspect), shown.free_blocks) if shown else (0, 0)
