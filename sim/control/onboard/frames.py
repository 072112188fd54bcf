"""The virtual bus, and the frames of the odometers, the satellite receiver and the unit."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from uuid import uuid4

import can
from can.interfaces.virtual import VirtualBus

from cabsig.models.meaning import can_aspect
from cabsig.models.protocol.can.database import decode, definition, encode, field_bits
from cabsig.sim.control.consumer import can_message
from cabsig.sim.control.onboard.ports import Display

ODOMETERS = ("OdometerA", "OdometerB")
POSITION = "Position"
_HALVES = ("CentralUnitA", "CentralUnitB")

ODOMETER_IDS = tuple(definition(name).frame_id for name in ODOMETERS)
POSITION_ID = definition(POSITION).frame_id
_HALF_IDS = tuple(definition(name).frame_id for name in _HALVES)

ODOMETER_WRAP_M = 1 << len(field_bits(ODOMETERS[0])["metres"])
_MOST_KMH = (1 << len(field_bits(ODOMETERS[0])["kmh"])) - 1


@contextmanager
def open_buses() -> Iterator[tuple[can.BusABC, can.BusABC]]:
    """Two ends of a bus that nobody else is on. Frames keep their simulated time."""
    channel = uuid4().hex
    with (
        VirtualBus(channel, preserve_timestamps=True) as outside,
        VirtualBus(channel, preserve_timestamps=True) as inside,
    ):
        yield outside, inside


class BusEnd(can.BusABC):
    """One end of a bus between two parties that take turns in one thread.

    It costs a tenth of the virtual bus: a frame is handed over uncopied, and nobody waits for one.
    """

    def __init__(self, other_end: "BusEnd | None" = None) -> None:
        self._incoming: deque[can.Message] = other_end._outgoing if other_end else deque()
        self._outgoing: deque[can.Message] = other_end._incoming if other_end else deque()
        super().__init__(channel="wire")

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._outgoing.append(msg)

    def recv(self, timeout: float | None = None) -> can.Message | None:
        return self._incoming.popleft() if self._incoming else None


def odometer_frame(odometer: int, t: float, *, kmh: float, metres: float) -> can.Message:
    """From odometer 0 or 1. In reverse `kmh` is negative and `metres` counts down."""
    data = _odometer_data(kmh < 0, min(round(abs(kmh)), _MOST_KMH), round(metres) % ODOMETER_WRAP_M)
    return can_message(ODOMETER_IDS[odometer], data, t)


# Both odometers have one layout, and mostly say the same: so each pair of frames is coded once.
@lru_cache(maxsize=64)
def _odometer_data(reverse: bool, kmh: int, metres: int) -> bytes:
    return encode(ODOMETERS[0], {"reverse": int(reverse), "kmh": kmh, "metres": metres})


@lru_cache(maxsize=64)
def read_odometer(data: bytes) -> tuple[bool, int, int] | None:
    """Reverse, km/h and metres."""
    if len(data) != definition(ODOMETERS[0]).length:
        return None
    fields = decode(ODOMETERS[0], data)
    return bool(fields["reverse"]), fields["kmh"], fields["metres"]


def position_frame(t: float, latitude: float | None, longitude: float | None) -> can.Message:
    """A fix in degrees, or with None the report that there is none."""
    fields = {
        "latitude": math.radians(latitude or 0),
        "longitude": math.radians(longitude or 0),
        "invalid": int(latitude is None or longitude is None),
    }
    return can_message(POSITION_ID, encode(POSITION, fields), t)


def read_fix(data: bytes) -> tuple[float, float] | None:
    """Latitude and longitude in degrees."""
    if len(data) != definition(POSITION).length:
        return None
    fields = decode(POSITION, data)
    if fields["invalid"] or abs(fields["latitude"]) > math.pi / 2:
        return None
    return math.degrees(fields["latitude"]), math.degrees(fields["longitude"])


def unit_data(display: Display) -> bytes:
    """What either half of the unit sends."""
    aspect = can_aspect(display.channel or "alsn", display.aspect, display.free_blocks)
    return _unit_data(
        aspect, display.permitted_kmh, display.target_kmh, display.ready, display.emergency_brake
    )


def unit_frame(half: int, data: bytes, t: float) -> can.Message:
    return can_message(_HALF_IDS[half], data, t)


@lru_cache(maxsize=1024)
def _unit_data(aspect: int, permitted_kmh: int, target_kmh: int, ready: bool, brake: bool) -> bytes:
    fields = {
        "aspect": aspect,
        "permitted_kmh": permitted_kmh,
        "target_kmh": target_kmh,
        "brake_valve_ready": int(ready),
        "brake_valve_released": int(brake),
        "no_traction": int(brake or not ready),
    }
    return encode(_HALVES[0], fields)
