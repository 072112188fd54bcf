"""A cut as the supervisor knows it, and the traces by which it is followed."""

import math
from dataclasses import dataclass, field

from cabsig.models.railway.programme import AXLE_SPACINGS_M
from cabsig.models.railway.yard_plan import TOP_SPEED

LEAST_SPAN_M = min(map(sum, AXLE_SPACINGS_M.values()))
# No cut gains speed faster than it would on a fall of 1 in 20 with no resistance.
GREATEST_ACCELERATION = 0.5


@dataclass(eq=False, kw_only=True)
class TrackedCut:
    """A cut being followed, known to hold `wagons`, with `span_m` between its end axles.

    A `loose` cut may be several that passed the counter as one. `doubt` says why it is not known
    where it went, and `hindrances` why a point was not set for it.
    """

    number: int
    target: int | None = None
    counted: bool = False
    wagons: range = range(0)
    span_m: float | None = None
    loose: bool = False
    doubt: str = ""
    traces: list["CutTrace"] = field(default_factory=list)
    tracks: set[int] = field(default_factory=set)
    hindrances: dict[int, str] = field(default_factory=dict)
    caught: set[int] = field(default_factory=set)


@dataclass(eq=False, kw_only=True)
class CutTrace:
    """A place where a cut is, or if not `sure` may be. A stranger's has no cut.

    Its head has passed `least_m`, and at `limit_t` had not passed `limit_m`. It was last seen
    exactly at `seen_m`, at no more than `speed`.
    """

    cut: TrackedCut | None
    sure: bool
    least_m: float
    limit_m: float
    limit_t: float
    seen_m: float = 0.0
    seen_t: float | None = None
    speed: float = TOP_SPEED
    arrived: bool = False

    @property
    def loose(self) -> bool:
        return self.cut is None or self.cut.loose

    @property
    def spans_m(self) -> tuple[float, float]:
        """The least and the most that it can measure."""
        if self.cut is None or self.cut.loose or self.cut.span_m is None:
            return LEAST_SPAN_M, math.inf
        return self.cut.span_m, self.cut.span_m

    def reach_m(self, t: float) -> float:
        return self.limit_m + TOP_SPEED * (t - self.limit_t)

    def see(self, place_m: float, t: float) -> None:
        if self.seen_t is not None and t > self.seen_t:
            seconds = t - self.seen_t
            mean = (place_m - self.seen_m) / seconds
            self.speed = min(mean + GREATEST_ACCELERATION * seconds / 2, TOP_SPEED)
        self.least_m = self.seen_m = place_m
        self.seen_t = t

    def soonest_at(self, place_m: float, speed: float) -> float:
        """When its head can be there, had it been seen at this speed."""
        soonest = self.limit_t + (place_m - self.limit_m) / TOP_SPEED
        if self.seen_t is None:
            return soonest
        final = math.sqrt(speed**2 + 2 * GREATEST_ACCELERATION * max(place_m - self.seen_m, 0))
        return max(soonest, self.seen_t + (final - speed) / GREATEST_ACCELERATION)
