"""What a train and the radio block centre (RBC) tell each other, and its form in bytes.

Positions are metres along the line. Numbers travel as the doubles they are, so nothing is rounded:
a message arrives equal to what was sent, and no authority or limit can grow on the way. The
layout's version is in the frame that `safe_link` puts round it.
"""

import math
import struct
from typing import NamedTuple

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import CDMA_COMMANDS


class PositionReport(NamedTuple):
    """A train's report: at `t` on its clock its head was within `error_m` of `head_m`, if known.

    `whole` is proof that the train has not parted.
    """

    t: float
    head_m: float | None
    error_m: float
    kmh: float
    length_m: float
    whole: bool


class Orders(NamedTuple):
    """The movement authority and all else that stands for one train, so any one message suffices.

    `authority_m` is where the head must stop; None leaves the train to the fixed blocks. `command`
    is a cab-signal command, a key of `meaning.CDMA_COMMANDS`. `pass_red` names the one signal that
    may be passed at red. `limits` are temporary, each (start_m, end_m, kmh). `length_m` is the
    train's length as a wayside sensor measured it.
    """

    authority_m: float | None = None
    command: int | None = None
    stop: bool = False
    pass_red: str | None = None
    limits: tuple[tuple[float, float, float], ...] = ()
    length_m: float | None = None


RadioMessage = PositionReport | Orders

_REPORT_KIND, _ORDERS_KIND = 1, 2
# Kind, flags, t, head, error, speed, length.
_REPORT = struct.Struct(">BB5d")
_WHOLE, _LOCATED = 1, 2
# Kind, flags, command, authority, length, limits that follow, bytes of the name after them.
_ORDERS = struct.Struct(">BBB2dHH")
_STOP, _AUTHORITY, _MEASURED, _PASS_RED = 1, 2, 4, 8
_LIMIT = struct.Struct(">3d")
_MOST_ITEMS = 0xFFFF


def encode(message: RadioMessage) -> bytes:
    """Raises `CabsigError` for a message that has no meaning, rather than sending part of it."""
    if fault := _fault(message):
        raise CabsigError(f"cannot send by radio: {fault}")
    if isinstance(message, PositionReport):
        t, head_m, error_m, kmh, length_m, whole = message
        flags = _WHOLE * bool(whole) | _LOCATED * (head_m is not None)
        return _REPORT.pack(_REPORT_KIND, flags, t, head_m or 0, error_m, kmh, length_m)
    authority_m, command, stop, pass_red, limits, measured_m = message
    name = (pass_red or "").encode(errors="surrogatepass")
    if len(limits) > _MOST_ITEMS or len(name) > _MOST_ITEMS:
        raise CabsigError(f"cannot send by radio: over {_MOST_ITEMS} limits, or bytes of a name")
    flags = (
        _STOP * bool(stop)
        | _AUTHORITY * (authority_m is not None)
        | _MEASURED * (measured_m is not None)
        | _PASS_RED * (pass_red is not None)
    )
    fixed = _ORDERS.pack(
        _ORDERS_KIND, flags, command or 0, authority_m or 0, measured_m or 0, len(limits), len(name)
    )
    return fixed + b"".join([_LIMIT.pack(*limit) for limit in limits]) + name


def decode(data: bytes) -> RadioMessage | None:
    """The message in `data`, or None if there is none that makes sense. Never raises."""
    message: RadioMessage | None = None
    if len(data) == _REPORT.size and data[0] == _REPORT_KIND:
        message = _decode_report(data)
    elif len(data) >= _ORDERS.size and data[0] == _ORDERS_KIND:
        message = _decode_orders(data)
    return None if message is None or _fault(message) else message


def _decode_report(data: bytes) -> PositionReport | None:
    _, flags, t, head_m, error_m, kmh, length_m = _REPORT.unpack(data)
    if flags & ~(_WHOLE | _LOCATED):
        return None
    head_m = head_m if flags & _LOCATED else None
    return PositionReport(t, head_m, error_m, kmh, length_m, bool(flags & _WHOLE))


def _decode_orders(data: bytes) -> Orders | None:
    _, flags, command, authority_m, length_m, count, name_size = _ORDERS.unpack_from(data)
    name_at = _ORDERS.size + count * _LIMIT.size
    if len(data) != name_at + name_size or flags & ~(_STOP | _AUTHORITY | _MEASURED | _PASS_RED):
        return None
    try:
        name = data[name_at:].decode(errors="surrogatepass")
    except UnicodeDecodeError:
        return None
    return Orders(
        authority_m if flags & _AUTHORITY else None,
        command or None,
        bool(flags & _STOP),
        name if flags & _PASS_RED else None,
        tuple(_LIMIT.iter_unpack(data[_ORDERS.size : name_at])),
        length_m if flags & _MEASURED else None,
    )


def _fault(message: RadioMessage) -> str | None:
    """Why a message has no meaning. Every test here fails for a NaN, which no limit would stop."""
    if isinstance(message, PositionReport):
        t, head_m, error_m, kmh, length_m, _ = message
        if not (math.isfinite(t) and math.isfinite(head_m or 0) and math.isfinite(kmh)):
            return f"a report's time, place and speed should be finite, not {t}, {head_m}, {kmh}"
        if not (error_m >= 0 and 0 <= length_m < math.inf):
            return f"a report's error and length should be 0 or more, not {error_m}, {length_m}"
        return None
    if not math.isfinite(message.authority_m or 0):
        return f"an authority should end at a finite place, not {message.authority_m}"
    if message.command is not None and message.command not in CDMA_COMMANDS:
        return f"there is no cab-signal command {message.command!r}"
    if not 0 <= (message.length_m or 0) < math.inf:
        return f"a measured length should be 0 or more, not {message.length_m}"
    for start_m, end_m, kmh in message.limits:
        if not (start_m <= end_m and 0 <= kmh < math.inf):
            return f"no limit can be {kmh} km/h from {start_m} m to {end_m} m"
    return None
