"""The receiver's health and its handles, believed only under their safety code."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from cabsig.models.interface import HEALTH
from cabsig.models.protocol.can.contents import FIRST_HEALTH_RELEASE, health_code_of, health_values
from cabsig.sim.control.consumer.freshness import LATENESS_SECONDS, TIMEOUT_SECONDS


@dataclass(frozen=True, kw_only=True)
class Health:
    """What the receiver says of itself, and of the driver's handles.

    It is `sealed` if its safety code was checked. Release 0.1 sends none, nor `coil_silent`.
    """

    shut_out: int
    failed: int
    self_test_passed: int
    host_fed: int
    rb: int
    rbs: int
    handle_fault: int
    coil_silent: int = 0
    sealed: bool = False

    def released(self) -> "Health":
        return replace(self, rb=0, rbs=0)


class HealthChecker:
    """Pairs each companion frame with its health frame.

    The companion's own bits count only while the receiver has shown no sign of sending health
    frames, so that losing those frames cannot bring the unprotected bits back into use.
    """

    def __init__(self) -> None:
        self._ever_sealed = self._announced = False
        self._companion: Mapping[str, int] | None = None
        self._health: Health | None = None
        self._heard = self._expiry = -math.inf

    def health(self, now: float) -> Health | None:
        if self._health is None or not now <= self._expiry:
            return None
        owed = self._ever_sealed or self._announced
        return self._health if self._health.sealed or not owed else None

    def take_companion(self, fields: Mapping[str, int], now: float) -> None:
        self._companion, self._heard = fields, now
        if self._ever_sealed:
            self._expiry = min(self._expiry, now + LATENESS_SECONDS)
        else:
            self._health = _health(health_values({**fields, "coil_silent": 0}), sealed=False)
            self._expiry = now + TIMEOUT_SECONDS

    def take_diagnostics(self, fields: Mapping[str, int]) -> None:
        self._announced = (fields["release_major"], fields["release_minor"]) >= FIRST_HEALTH_RELEASE

    def take_health(self, fields: Mapping[str, int] | None, now: float, *, fresh: bool) -> None:
        """`fields` is None for a frame that cannot be read. Only a `fresh` one presses a handle."""
        companion, self._companion = self._companion, None
        if (
            fields
            and companion
            and 0 <= now - self._heard <= LATENESS_SECONDS
            and all(companion.get(name, value) == value for name, value in fields.items())
            and fields["health_code"] == health_code_of({**companion, **fields})
        ):
            health = _health(health_values(fields), sealed=True)
            self._health = health if fresh else health.released()
            self._ever_sealed, self._expiry = True, self._heard + TIMEOUT_SECONDS
        else:
            self._health = None


@lru_cache(maxsize=64)
def _health(values: tuple[int, ...], *, sealed: bool) -> Health:
    return Health(**dict(zip(HEALTH.fields, values, strict=True)), sealed=sealed)
