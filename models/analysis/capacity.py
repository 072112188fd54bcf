"""Headway and trains a day under fixed and moving block, for like trains at one steady speed."""

from dataclasses import dataclass

from cabsig.models.common.quantities import KMH, require_positive
from cabsig.models.errors import CabsigError

MOVING_BLOCK = "moving-block"
BLOCKS_APART = {"three-aspect": 3, "four-aspect": 4}
SYSTEMS = (*BLOCKS_APART, MOVING_BLOCK)

_MINUTES_A_DAY = 1440
_RUNNING = 0.06  # Minutes to run a metre at 1 km/h.
_BRAKING = 0.0046  # 1 / (3.6 * 60), rounded as published.


@dataclass(frozen=True, kw_only=True)
class Spacing:
    """What keeps trains apart. The defaults are the published values, with the longest block."""

    block_m: float = 2600.0
    train_m: float = 400.0
    allowance_min: float = 1.0
    guard_m: float = 1000.0
    deceleration: float = 0.5  # m/s²
    length_error_m: float = 20.0
    position_error_m: float = 15.0

    def __post_init__(self) -> None:
        require_positive("the block's length", self.block_m, "m")
        require_positive("the train's length", self.train_m, "m")
        require_positive("the allowance", self.allowance_min, "min", or_zero=True)
        require_positive("the guard distance", self.guard_m, "m", or_zero=True)
        require_positive("the deceleration", self.deceleration, "m/s²")
        require_positive("the length error", self.length_error_m, "m", or_zero=True)
        require_positive("the position error", self.position_error_m, "m", or_zero=True)

    def headway_min(self, system: str, kmh: float) -> float:
        """The least time from one train's head to the next one's."""
        require_positive("the speed", kmh, "km/h")
        if system == MOVING_BLOCK:
            # The heads of both trains are uncertain.
            errors_m = self.length_error_m + 2 * self.position_error_m
            braking = _BRAKING * kmh / (2 * self.deceleration)
            running = _RUNNING * (self.guard_m + self.train_m + errors_m) / kmh
            return self.allowance_min + braking + running
        if system not in BLOCKS_APART:
            raise CabsigError(f"the system must be one of {', '.join(SYSTEMS)}, not {system!r}")
        apart_m = BLOCKS_APART[system] * self.block_m + self.train_m
        return self.allowance_min + _RUNNING * apart_m / kmh

    def trains_per_day(self, system: str, kmh: float) -> float:
        """On one track in one direction, with no time kept for upkeep. Not rounded."""
        return _MINUTES_A_DAY / self.headway_min(system, kmh)

    def braking_m(self, kmh: float) -> float:
        return (kmh * KMH) ** 2 / (2 * self.deceleration)

    def warnings(self, kmh: float) -> list[str]:
        """Names each fixed-block system whose signals would warn too late at this speed."""
        braking_m = self.braking_m(kmh)
        return [
            f"{system} signals warn {warning_m:g} m before a red, but stopping from {kmh:g} km/h "
            f"at {self.deceleration:g} m/s² takes {braking_m:.0f} m"
            for system, blocks in BLOCKS_APART.items()
            if (warning_m := (blocks - 2) * self.block_m) < braking_m
        ]
