"""What the readers of fixes give."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple


class Fix(NamedTuple):
    """`point` is (lat, lon). It is None only in a row that has an odometer reading instead."""

    point: tuple[float, float] | None
    time: str | None = None
    odometer_m: float | None = None


@dataclass
class FixLog:
    fixes: list[Fix] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)  # By reason.


VOID = "void fixes"
# What loggers write when they have no fix. No railway is there.
NOWHERE = (0.0, 0.0)


def on_earth(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and abs(lon) <= 180
