"""The DBC file, which alone says where a field lies in a frame.

A field that lies in two places is two signals there, `NAME_high` and `NAME_low`, and one here.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Any, NamedTuple

from cantools.database import Database, Signal
from cantools.database import Message as Definition

from cabsig.models.errors import CabsigError

COMPANION = "ReceiverCompanion"
STATE = "ReceiverState"
DIAGNOSTICS = "ReceiverDiagnostics"
HEALTH_FRAME = "ReceiverHealth"
ONBOARD_DBC = "cabsig.dbc"
YARD_DBC = "yard.dbc"


def dbc_text(file: str = ONBOARD_DBC) -> str:
    return files(__package__).joinpath(file).read_text(encoding="ascii")


@cache
def database(file: str = ONBOARD_DBC) -> Database:
    loaded = Database()
    loaded.add_dbc_string(dbc_text(file))
    return loaded


@cache
def format_version() -> int:
    return int(str(database().version))


@cache
def definition(frame: str) -> Definition:
    try:
        return database().get_message_by_name(frame)
    except KeyError:
        names = ", ".join(message.name for message in database().messages)
        raise CabsigError(f"no CAN frame named {frame!r}; choose from {names}") from None


@cache
def field_bits(frame: str) -> Mapping[str, tuple[int, ...]]:
    """Where each field's bits lie, least significant first, as 8 × byte + bit from zero."""
    bits = {signal.name: _signal_bits(signal) for signal in definition(frame).signals}
    for name in _split_fields(frame):
        bits[name] = bits.pop(f"{name}_low") + bits.pop(f"{name}_high")
    return bits


def encode(frame: str, fields: Mapping[str, Any]) -> bytes:
    """A frame's data. Every field must be given and in range; other keys are passed over."""
    if (plain := _plain_fields(frame)) and (bits := _pack(plain, fields)) is not None:
        return bits.to_bytes(definition(frame).length, "little")
    missing = [name for name in field_bits(frame) if name not in fields]
    if missing:
        raise CabsigError(f"{frame} needs a value for {', '.join(missing)}")
    values = {name: fields[name] for name in field_bits(frame)}
    for name, low_bits in _split_fields(frame).items():
        values[f"{name}_high"], values[f"{name}_low"] = divmod(values.pop(name), 1 << low_bits)
    for signal in definition(frame).signals:
        if not signal.minimum <= values[signal.name] <= signal.maximum:
            name = signal.name.removesuffix("_high")
            raise CabsigError(f"{frame}: {name} = {fields[name]} is out of range")
    return definition(frame).encode(values, strict=False)


def decode(frame: str, data: bytes) -> dict[str, Any]:
    """A frame's fields, as numbers."""
    layout = definition(frame)
    if len(data) != layout.length:
        raise CabsigError(f"{frame} has {layout.length} bytes, not {len(data)}")
    if plain := _plain_fields(frame):
        return _unpack(plain, int.from_bytes(data, "little"))
    fields: dict[str, Any] = layout.decode_simple(data, decode_choices=False)
    for name, low_bits in _split_fields(frame).items():
        fields[name] = fields.pop(f"{name}_high") << low_bits | fields.pop(f"{name}_low")
    return fields


class _Field(NamedTuple):
    """Each of `runs` is of adjacent bits: place in the field, mask, and place in the data."""

    name: str
    most: int
    runs: tuple[tuple[int, int, int], ...]


@cache
def _plain_fields(frame: str) -> tuple[_Field, ...]:
    """A frame's fields if all are plain counts, which shifts code faster than cantools does."""
    signals = definition(frame).signals
    if any(
        s.is_signed or s.is_float or (s.scale, s.offset, s.minimum) != (1, 0, 0) for s in signals
    ):
        return ()
    most = {signal.name: int(signal.maximum or 0) for signal in signals}
    for name, low_bits in _split_fields(frame).items():
        most[name] = most[f"{name}_high"] << low_bits | most[f"{name}_low"]
    return tuple(_Field(name, most[name], _runs(bits)) for name, bits in field_bits(frame).items())


def _runs(places: tuple[int, ...]) -> tuple[tuple[int, int, int], ...]:
    runs = [list(run) for _, run in groupby(range(len(places)), lambda bit: places[bit] - bit)]
    return tuple((run[0], (1 << len(run)) - 1, places[run[0]]) for run in runs)


def _pack(plain: tuple[_Field, ...], fields: Mapping[str, Any]) -> int | None:
    """None for anything but whole numbers in range."""
    bits = 0
    for name, most, runs in plain:
        value = fields.get(name)
        if not isinstance(value, int) or not 0 <= value <= most:
            return None
        for shift, mask, place in runs:
            bits |= (value >> shift & mask) << place
    return bits


def _unpack(plain: tuple[_Field, ...], bits: int) -> dict[str, int]:
    fields = {}
    for name, _, runs in plain:
        value = 0
        for shift, mask, place in runs:
            value |= (bits >> place & mask) << shift
        fields[name] = value
    return fields


@cache
def _split_fields(frame: str) -> Mapping[str, int]:
    """The width of each split field's low part."""
    return {
        signal.name.removesuffix("_low"): signal.length
        for signal in definition(frame).signals
        if signal.name.endswith("_low")
    }


def _signal_bits(signal: Signal) -> tuple[int, ...]:
    if signal.byte_order == "little_endian":
        return tuple(range(signal.start, signal.start + signal.length))
    # A big-endian signal starts at its top bit and runs in wire order, which XOR 7 counts in.
    first = signal.start ^ 7
    return tuple(place ^ 7 for place in reversed(range(first, first + signal.length)))
