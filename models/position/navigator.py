"""A train's place from fixes and an odometer together."""

from collections.abc import Sequence

from cabsig.models.position.locator import Locator, Place

_FIX_TOLERANCE_M = 25.0
_ODOMETER_TOLERANCE = 0.05
_FIXES_TO_OVERRULE = 5
_RUN_TO_SHOW_DIRECTION_M = 20.0


class Navigator:
    """A train's place, by odometry and by each satellite fix that the odometer bears out.

    A fix that is too far from the reckoned place is refused. If five in a row agree with each
    other, it is the reckoning that was wrong (a wheel slipped), and they are believed.

    `direction` is 1 if the odometer counts up towards the last post, -1 if towards the first,
    and None to learn that from the fixes. `start_m` is the chainage, if known.
    """

    def __init__(
        self, locator: Locator, *, start_m: float | None = None, direction: int | None = 1
    ) -> None:
        self._locator = locator
        self._direction = direction
        self._along = None if start_m is None else locator.scale.along(start_m)
        self._unchecked_m = 0.0
        self._dissent: list[float] = []
        self._first: float | None = None
        self._run_m = 0.0
        self.fix_taken: Place | None = None  # The last step's fix, if it was believed.

    @property
    def chainage_m(self) -> float | None:
        """None before the first fix, and beyond the ends of the line."""
        along = self._along_on_line()
        return None if along is None else self._locator.scale.at(along)

    @property
    def point(self) -> tuple[float, float] | None:
        along = self._along_on_line()
        return None if along is None else self._locator.curve.point(along)

    @property
    def tolerance_m(self) -> float:
        """How far out the place may be. It grows with the run since the last good fix."""
        return _FIX_TOLERANCE_M + _ODOMETER_TOLERANCE * self._unchecked_m

    def step(self, moved_m: float, fix: tuple[float, float] | None = None) -> float | None:
        """The chainage after a signed run of `moved_m`, at whose end `fix` (lat, lon) was made."""
        return self.step_among(moved_m, self._locator.candidates([fix])[0] if fix else ())

    def step_among(self, moved_m: float, places: Sequence[Place]) -> float | None:
        """As `step`, for a fix that has been through `Locator.candidates`."""
        self.fix_taken = None
        self._unchecked_m += abs(moved_m)
        if self._direction is None:
            self._learn_direction(moved_m, places)
        elif self._along is not None:
            self._along += self._direction * moved_m
            if places:
                self._weigh(places, self._along)
        elif places:
            self._take(places[0])
        return self.chainage_m

    def _along_on_line(self) -> float | None:
        known = self._along is not None and self._locator.curve.covers(self._along)
        return self._along if known else None

    def _take(self, place: Place) -> None:
        self.fix_taken, self._along, self._unchecked_m = place, place.along_m, 0.0
        self._dissent = []

    def _weigh(self, places: Sequence[Place], reckoned: float) -> None:
        place = min(places, key=lambda place: abs(place.along_m - reckoned))
        error = place.along_m - reckoned
        if self._dissent and abs(error - self._dissent[-1]) > _FIX_TOLERANCE_M:
            self._dissent = []
        self._dissent.append(error)
        if abs(error) <= self.tolerance_m or len(self._dissent) >= _FIXES_TO_OVERRULE:
            self._take(place)

    def _learn_direction(self, moved_m: float, places: Sequence[Place]) -> None:
        self._run_m += moved_m
        if not places:
            if moved_m:
                self._along = None
            return
        self._take(places[0])
        if self._first is not None:
            if abs(self._run_m) < _RUN_TO_SHOW_DIRECTION_M:
                return
            ratio = (places[0].along_m - self._first) / self._run_m
            if 0.5 < abs(ratio) < 1.5:
                self._direction = 1 if ratio > 0 else -1
        self._first, self._run_m = places[0].along_m, 0.0
