"""Median path loss: Okumura-Hata up to 1500 MHz, COST-231 above."""

from dataclasses import dataclass
from math import log10

from cabsig.models.common.quantities import require_positive
from cabsig.models.errors import CabsigError

AREAS = ("large-city", "small-city", "suburban", "open")
FITTED_KM = (1, 20)

_COST_231_ABOVE_MHZ = 1500
_METROPOLITAN_DB = 3
_MOST_DECADES = 100  # Of a radius in km, either way: keeps it a finite number above zero.


@dataclass(frozen=True, kw_only=True)
class Propagation:
    """The path from a mast to a train. The defaults are the published LTE-R case."""

    mhz: float = 1800.0
    base_height_m: float = 50.0
    train_height_m: float = 1.5
    area: str = "small-city"

    def __post_init__(self) -> None:
        require_positive("the frequency", self.mhz, "MHz")
        require_positive("the base antenna's height", self.base_height_m, "m")
        require_positive("the train antenna's height", self.train_height_m, "m")
        if self.area not in AREAS:
            raise CabsigError(f"the area must be one of {', '.join(AREAS)}, not {self.area!r}")
        if self._db_per_decade <= 0:
            raise CabsigError(
                f"with a base antenna {self.base_height_m:g} m high, loss would fall with distance"
            )

    @property
    def formula(self) -> str:
        return "COST-231" if self.mhz > _COST_231_ABOVE_MHZ else "Okumura-Hata"

    def loss_db(self, km: float) -> float:
        require_positive("the distance", km, "km")
        return self._db_at_1_km + self._db_per_decade * log10(km)

    def radius_km(self, loss_db: float) -> float:
        """The distance at which the loss reaches `loss_db`."""
        decades = (loss_db - self._db_at_1_km) / self._db_per_decade
        if not abs(decades) < _MOST_DECADES:
            raise CabsigError(f"{self.formula} gives no distance for {loss_db:g} dB on this path")
        return 10**decades

    def warnings(self, km: float | None = None) -> list[str]:
        """A sentence for each figure outside the range that the formula was fitted to."""
        cost_231 = self.mhz > _COST_231_ABOVE_MHZ
        ranges = [
            ("frequency", self.mhz, "MHz", (1500, 2000) if cost_231 else (150, 1500)),
            ("base antenna's height", self.base_height_m, "m", (30, 200)),
            ("train antenna's height", self.train_height_m, "m", (1, 10)),
            ("distance", km, "km", FITTED_KM),
        ]
        return [
            f"the {name}, {value:g} {unit}, is outside the range of {self.formula}, "
            f"{low} to {high} {unit}"
            for name, value, unit, (low, high) in ranges
            if value is not None and not low <= value <= high
        ]

    @property
    def _db_per_decade(self) -> float:
        return 44.9 - 6.55 * log10(self.base_height_m)

    @property
    def _db_at_1_km(self) -> float:
        if self.mhz <= _COST_231_ABOVE_MHZ:
            urban = 69.55 + 26.16 * log10(self.mhz)
        else:
            urban = 46.3 + 33.9 * log10(self.mhz)
            urban += _METROPOLITAN_DB if self.area == "large-city" else 0
        return urban - 13.82 * log10(self.base_height_m) - self._height_gain_db - self._area_gain_db

    @property
    def _height_gain_db(self) -> float:
        """Suburban and open areas start from the large city's, as ns-3's reference values do."""
        height, log_f = self.train_height_m, log10(self.mhz)
        if self.area == "small-city":
            return (1.1 * log_f - 0.7) * height - (1.56 * log_f - 0.8)
        if self.mhz < 200:
            return 8.29 * log10(1.54 * height) ** 2 - 1.1
        return 3.2 * log10(11.75 * height) ** 2 - 4.97

    @property
    def _area_gain_db(self) -> float:
        if self.area == "suburban":
            return 2 * log10(self.mhz / 28) ** 2 + 5.4
        if self.area == "open":
            return 4.78 * log10(self.mhz) ** 2 - 18.33 * log10(self.mhz) + 40.94
        return 0.0
