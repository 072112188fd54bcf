"""Where along a line the radio works, and how many base stations a line needs."""

from bisect import bisect_right
from collections.abc import Iterable
from math import ceil, isfinite
from typing import NamedTuple

from cabsig.models.analysis.link_budget import MODULATIONS, MOST_ROBUST, Budget, modulation_named
from cabsig.models.common.quantities import require_positive
from cabsig.models.errors import CabsigError
from cabsig.models.physics.radio.propagation import Propagation

OVERLAP_PERCENT = 25.0  # As published: stations stand 1.5 radii apart.


class Coverage:
    """The radio coverage of a straight line, with each station heard as far as `budget` allows."""

    def __init__(
        self,
        stations_m: Iterable[float],
        budget: Budget | None = None,
        *,
        propagation: Propagation | None = None,
        modulation: str = MOST_ROBUST,
    ) -> None:
        self.stations_m = tuple(sorted(stations_m))
        self.budget = budget or Budget()
        self.propagation = propagation or Propagation()
        self.radius_m = 1000 * self.propagation.radius_km(self.budget.allowed_loss_db(modulation))
        self._starts: list[float] = []
        self._ends: list[float] = []
        for station in self.stations_m:
            if not isfinite(station):
                raise CabsigError(f"a base station's position must be finite, not {station:g}")
            if self._ends and station - self.radius_m <= self._ends[-1]:
                self._ends[-1] = station + self.radius_m
            else:
                self._starts.append(station - self.radius_m)
                self._ends.append(station + self.radius_m)

    def covered(self, position_m: float) -> bool:
        begun = bisect_right(self._starts, position_m)
        return begun > 0 and position_m <= self._ends[begun - 1]

    def stretches(self) -> list[tuple[float, float]]:
        """The start and end of each covered stretch, in order. They may reach beyond the line."""
        return list(zip(self._starts, self._ends, strict=True))

    def warnings(self) -> list[str]:
        """Where the radius rests on the formula outside its range."""
        return self.propagation.warnings(self.radius_m / 1000)


def stations_needed(
    line_km: float, radius_km: float, *, overlap_percent: float = OVERLAP_PERCENT
) -> int:
    """The fewest that cover a line when neighbours share `overlap_percent` of a cell's length."""
    require_positive("the line's length", line_km, "km")
    if not 0 <= overlap_percent < 100:
        raise CabsigError(f"the overlap must be from 0 to below 100 %, not {overlap_percent:g}")
    cell_km = 2 * radius_km
    further = (line_km - cell_km) / (cell_km * (1 - overlap_percent / 100))
    return 1 + max(0, ceil(round(further, 9)))


class Cell(NamedTuple):
    """One base station's reach and throughput with one modulation, and how many a line needs."""

    modulation: str
    area: str
    snr_db: float
    allowed_loss_db: float
    radius_km: float
    in_range: bool  # Whether the formula was fitted to such a path and distance.
    throughput_kbit_s: float
    demand_kbit_s: float
    meets_demand: bool
    stations: int


def plan_cell(
    budget: Budget, path: Propagation, modulation: str, *, line_km: float, overlap_percent: float
) -> Cell:
    name, snr_db, _ = modulation_named(modulation)
    allowed_db = budget.allowed_loss_db(name)
    radius_km = path.radius_km(allowed_db)
    throughput = budget.throughput_kbit_s(name)
    return Cell(
        modulation=name,
        area=path.area,
        snr_db=snr_db,
        allowed_loss_db=allowed_db,
        radius_km=radius_km,
        in_range=not path.warnings(radius_km),
        throughput_kbit_s=throughput,
        demand_kbit_s=budget.demand_kbit_s,
        meets_demand=throughput >= budget.demand_kbit_s,
        stations=stations_needed(line_km, radius_km, overlap_percent=overlap_percent),
    )


def fastest_modulation(budget: Budget, loss_db: float) -> str:
    """The fastest that bears this loss; if none does, the one that comes nearest."""
    working = [m.name for m in MODULATIONS if budget.allowed_loss_db(m.name) >= loss_db]
    return max(working, key=budget.throughput_kbit_s, default=MODULATIONS[0].name)
