"""Messages and their meaning, as decode and monitor print them."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cabsig.cli.output import print_result

if TYPE_CHECKING:
    from cabsig.models.events import Event
    from cabsig.models.meaning import Reading

_MESSAGE_FORMATS = {
    "alsen": "KK {kk:>2}  SG {sg:>2}",
    "alsn": "{code}  {carrier} Hz  {transmitter}",
    "cdma": "row {row:>2}  command {command:>2}",
}
_MESSAGE_WIDTH = 23


class MessagePrinter:
    """Prints events in the order in which they happened, on which their meaning depends."""

    def __init__(
        self, *, table: Path | None, train_class: str, tuning: int | None, as_json: bool
    ) -> None:
        from cabsig.models.meaning import Interpreter
        from cabsig.sim.formats.alsen_table import load_table

        self._table = load_table(table)
        self._interpreter = Interpreter(self._table, train_class=train_class.lower(), tuning=tuning)
        self._as_json = as_json

    def print(self, event: "Event") -> None:
        reading = self._interpreter.read(event.channel, event.message)
        example = self._table.example and event.channel == "alsen" and bool(event.message)
        print_result(
            self._as_json, _record(event, reading, example), _line(event, reading, example)
        )


def _record(event: "Event", reading: "Reading", example: bool) -> dict[str, Any]:
    meaning = asdict(reading.meaning) if reading.meaning else None
    if meaning and reading.place:
        meaning |= {key: value for key, value in asdict(reading.place).items() if key != "next"}
    return {
        "t": event.t,
        "channel": event.channel,
        "message": event.message,
        "meaning": meaning,
        "refusal": reading.refusal,
        "boundary": event.boundary or reading.boundary,
        "example_table": example,
    }


def _line(event: "Event", reading: "Reading", example: bool) -> str:
    from cabsig.models.interface import CHANNEL_TITLES

    start = f"{event.t:10.3f} s  {CHANNEL_TITLES[event.channel]:<6}"
    if event.message is None:
        return f"{start}  no message"
    message = _MESSAGE_FORMATS[event.channel].format_map(event.message)
    words = _meaning_in_words(reading)
    if event.boundary or reading.boundary:
        words += "; block boundary"
    if example:
        words += " (example table, no railway's)"
    return f"{start}  {message:<{_MESSAGE_WIDTH}}  {words}"


def _meaning_in_words(reading: "Reading") -> str:
    meaning, place = reading.meaning, reading.place
    if meaning is None:
        return f"grants nothing: {reading.refusal}"
    parts = [meaning.aspect]
    if meaning.free_blocks:
        parts.append(f"{meaning.free_blocks} free block{'s' * (meaning.free_blocks > 1)}")
    speeds = {"target": meaning.target_kmh, "permitted": meaning.permitted_kmh}
    parts += [f"{name} {kmh} km/h" for name, kmh in speeds.items() if kmh is not None]
    if meaning.long_block:
        parts.append("long block next")
    words = ", ".join(parts)
    if place:
        words += (
            f"; {place.direction} direction, {place.track} track, {place.block} block, "
            f"{place.route}"
        )
    return words
