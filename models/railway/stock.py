"""A train's data sheet: its mass, length, power and brakes."""

from dataclasses import dataclass
from math import isfinite

from cabsig.models.errors import CabsigError

ROTATING_MASS = 1.06  # Wheels and motors add to the inertia, but not to the weight.


@dataclass(frozen=True, kw_only=True)
class Stock:
    """What a train is made of. Brake rates are in m/s², without resistance or gradient.

    A brake does nothing for `brake_delay_s`, then takes `build_up_s` from released to full.
    `resistance` is a + b·v + c·v² in newtons for each kilonewton of weight, with v in km/h.
    """

    mass_t: float
    length_m: float
    top_kmh: float
    power_kw: float
    starting_force_kn: float
    service_rate: float
    emergency_rate: float
    brake_delay_s: float
    build_up_s: float
    resistance: tuple[float, float, float]

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name == "resistance":
                continue
            if not isfinite(value) or value < 0 or (value == 0 and name != "brake_delay_s"):
                raise CabsigError(f"a train's {name} cannot be {value}")

    @property
    def brake_lag_s(self) -> float:
        """A brake that came on at once after this time would stop the train in about as far."""
        return self.brake_delay_s + self.build_up_s / 2

    def traction_rate(self, speed: float) -> float:
        """What full traction gives at `speed` m/s, in m/s²: constant force, then constant power."""
        force_kn = min(self.starting_force_kn, self.power_kw / (abs(speed) or 1e-9))
        return force_kn / (self.mass_t * ROTATING_MASS)
