"""Satellite fixes, as every reader of them gives them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]  # Latitude and longitude, in degrees.

VOID = "void fixes"
# What loggers write when they have no fix. No railway is there.
NOWHERE = (0.0, 0.0)


class Fix(NamedTuple):
    """One satellite fix. `point` is None in a row that has only an odometer reading."""

    point: Point | None
    time: str | None = None
    odometer_m: float | None = None


@dataclass
class FixLog:
    """The fixes of a file, and how many were skipped for each reason."""

    fixes: list[Fix] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def on_earth(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and abs(lon) <= 180
