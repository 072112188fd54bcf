"""Speed and distance from two odometers."""

import math
from typing import NamedTuple

from cabsig.models.common.quantities import KMH
from cabsig.sim.control.onboard.frames import ODOMETER_WRAP_M, ODOMETERS, read_odometer
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names

STALE_SECONDS = 1.0
# An odometer whose count stands still while its own speed adds up to this is repeating itself.
FROZEN_METRES = 5.0


class Motion(NamedTuple):
    """The train's motion by its odometers. `moved_m` is since the last step, negative in reverse.
    `odometers` counts the sound ones.

    `other_m` is how much further the odometer that is not followed says the train has moved.
    """

    kmh: int
    direction: int
    moved_m: int
    odometers: int
    other_m: int = 0


class _Odometer:
    def __init__(self) -> None:
        self.kmh = 0
        self.reverse = False
        self.moved_m = 0
        self.heard = -math.inf
        self._metres: int | None = None
        self._last_frame = -math.inf
        self._uncounted_m = 0.0

    def feed(self, data: bytes, t: float) -> None:
        reading = read_odometer(data)
        if reading is None or not t > self._last_frame:
            return
        self.reverse, self.kmh, metres = reading
        if self._metres is not None and t - self._last_frame <= STALE_SECONDS:
            half = ODOMETER_WRAP_M // 2
            moved = (metres - self._metres + half) % ODOMETER_WRAP_M - half
            expected = self.kmh * KMH * (t - self._last_frame)
            self._uncounted_m = 0.0 if moved else self._uncounted_m + expected
            self.moved_m += moved
        self._metres, self._last_frame = metres, t
        self.heard = t if self._uncounted_m < FROZEN_METRES else -math.inf


@accepts_names
class Odometry:
    """Speed and distance by the faster sound odometer. With none, the last speed stands."""

    def __init__(self, fitted: Mechanisms) -> None:
        self._odometers = [_Odometer() for _ in ODOMETERS]
        self._compares = fitted.two_odometers
        self._times_out = fitted.odometer_timeout
        self._motion = Motion(0, 0, 0, 0)

    def feed(self, odometer: int, data: bytes, t: float) -> None:
        self._odometers[odometer].feed(data, t)

    def step(self, t: float) -> Motion:
        sound = [o for o in self._odometers if t - o.heard <= STALE_SECONDS or not self._times_out]
        if sound:
            used = sound[-1] if self._compares and sound[-1].kmh > sound[0].kmh else sound[0]
            direction = 0 if not used.kmh else -1 if used.reverse else 1
            other_m = sum(each.moved_m - used.moved_m for each in sound)
            self._motion = Motion(used.kmh, direction, used.moved_m, len(sound), other_m)
        else:
            self._motion = self._motion._replace(moved_m=0, odometers=0, other_m=0)
        for odometer in self._odometers:
            odometer.moved_m = 0
        return self._motion
