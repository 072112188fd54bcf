"""Chainage from latitude and longitude and back, by projection or by the published network."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from cabsig.models.errors import CabsigError
from cabsig.models.position.curve import Curve, Floats, distances, to_space
from cabsig.models.position.posts import Chainage, in_line_order

METHODS = ("spline", "rbf")

_CORRIDOR_M = 50.0
_WIDEST_CORRIDOR_M = 150.0
# A second pass of the line that is no more than this further off could be the true one.
_DOUBT_M = 15.0
# For choosing among passes: a fix's usual error, and the most that a leap may cost.
_FIX_ERROR_M = 5.0
_LEAP_COST = 8.0
_PICKET_M = 100.0
_BATCH = 2000
_NEURONS = 11  # As published. A longer line has a network for each run of this many posts.
_SPREAD_DEGREES = 1.0  # A neuron answers one half at this distance from its post.


class RadialBasisNetwork:
    """The published radial-basis network: latitude and longitude in, distance out.

    It has one Gaussian neuron on each post and a linear output with a bias, fitted exactly. The
    neurons are a hundred times wider than the line is long, so their answers are nearly the same
    and the fit is singular. As in the published design, pivoted QR picks the neurons that rounding
    can still tell apart, and the others get no weight.
    """

    def __init__(self, posts: Floats, targets: Floats) -> None:
        self._posts, self._targets = posts, targets
        self._weights: dict[int, Floats] = {}

    def __call__(self, lat: float, lon: float, nearest_post: int) -> float:
        first = max(min(nearest_post - _NEURONS // 2, len(self._posts) - _NEURONS), 0)
        window = slice(first, first + _NEURONS)
        centres, base = self._posts[window], self._targets[first]
        if first not in self._weights:
            self._weights[first] = _fit(_layer(centres, centres), self._targets[window] - base)
        return float(base + _layer(np.array([[lat, lon]]), centres)[0] @ self._weights[first])


def _layer(points: Floats, centres: Floats) -> Floats:
    apart = points[:, None] - centres
    apart -= 360 * np.round(apart / 360)
    answers = np.ones((len(points), len(centres) + 1))
    answers[:, :-1] = 0.5 ** ((apart**2).sum(axis=2) / _SPREAD_DEGREES**2)
    return answers


def _fit(answers: Floats, targets: Floats) -> Floats:
    q, r, order = qr(answers, mode="economic", pivoting=True)
    pivots = np.abs(r.diagonal())
    rank = int((pivots > max(answers.shape) * np.spacing(pivots[0])).sum())
    weights = np.zeros(answers.shape[1])
    weights[order[:rank]] = solve_triangular(r[:rank, :rank], (q.T @ targets)[:rank])
    return weights


class Place(NamedTuple):
    """Where a fix lies on the line, and how far off it."""

    chainage_m: float
    along_m: float  # True length from the first post, which never jumps or counts down.
    offset_m: float


class Locator:
    """A line through `posts`, each (chainage_m, lat, lon), on which fixes are placed.

    With `drawn` the posts are the vertices of the track itself, and are joined by chords.
    A fix further than `max_offset_m` from the line is off it. By default that is 50 m, and up
    to 150 m where the chainage shows that the track bends between two posts.
    """

    def __init__(
        self,
        posts: Iterable[tuple[float, float, float]],
        *,
        method: str = "spline",
        drawn: bool = False,
        max_offset_m: float | None = None,
    ) -> None:
        check_options(method, max_offset_m)
        rows = in_line_order(posts)
        self.curve = Curve(rows[:, 1], rows[:, 2], smooth=not drawn)
        self.scale = Chainage(rows, self.curve.knots_m)

        chords = distances(rows[:, 1], rows[:, 2])
        slack = np.maximum(np.diff(self.scale.unbroken_m), np.diff(self.curve.knots_m)) - chords
        sagitta = np.sqrt(3 / 8 * chords * np.maximum(slack, 0))
        self._corridors = np.clip(sagitta, _CORRIDOR_M, _WIDEST_CORRIDOR_M)
        if max_offset_m is not None:
            self._corridors[:] = max_offset_m
        self._reach_m = float(self._corridors.max())
        self._narrowest_m = float(self._corridors.min())

        self._network = None
        if method == "rbf":
            points = rows[:, 1:]
            self._stations, self._targets = self.curve.knots_m, self.scale.unbroken_m
            if drawn:  # Vertices crowd in curves and leave straights bare; posts stand evenly.
                count = max(math.ceil(self.curve.length_m / _PICKET_M), 10) + 1
                self._stations = self._targets = np.linspace(0, self.curve.length_m, count)
                points = np.array([self.curve.point(along) for along in self._stations])
            self._network = RadialBasisNetwork(points, self._targets)

    def chainage(self, lat: float, lon: float) -> float | None:
        """The chainage of the nearest place on the line; None when off it."""
        places = self.candidates([(lat, lon)])[0]
        return places[0].chainage_m if places else None

    def point(self, chainage_m: float) -> tuple[float, float] | None:
        """Latitude and longitude; None if the line has no such chainage."""
        along = self.scale.along(chainage_m)
        return None if along is None else self.curve.point(along)

    def candidates(self, fixes: Sequence[tuple[float, float]]) -> list[list[Place]]:
        """For each (lat, lon), where on the line it may be, nearest first."""
        if len(fixes) == 1 and self._network is None:
            foot = self.curve.clear_foot(*fixes[0], margin_m=_DOUBT_M)
            if foot and foot[1] <= self._narrowest_m:
                return [[Place(self.scale.at(foot[0]), *foot)]]
        found: list[list[Place]] = [[] for _ in fixes]
        for first in range(0, len(fixes), _BATCH):
            points = _in_space(fixes[first : first + _BATCH])
            feet = self.curve.feet(points, reach_m=self._reach_m, margin_m=_DOUBT_M)
            span = self.curve.knots_m[1:-1].searchsorted(feet.along_m)
            near = feet.offset_m <= self._corridors[span]
            for fix, along, offset in zip(*(part[near].tolist() for part in feet), strict=True):
                along = self._by_network(fixes[first + fix], along)
                if along is not None:
                    found[first + fix].append(Place(self.scale.at(along), along, offset))
        return [_in_doubt(places) if len(places) > 1 else places for places in found]

    def follow(self, fixes: Sequence[tuple[float, float]]) -> list[Place | None]:
        """The places of one train's fixes, in order of time.

        Where the line passes a fix twice, the fixes before and after decide: Viterbi's
        algorithm finds the run that stays near the fixes and moves as far as they do.
        """
        candidates = self.candidates(fixes)
        chosen = [places[0] if places else None for places in candidates]
        if all(len(places) < 2 for places in candidates):
            return chosen
        on_line = [i for i, places in enumerate(candidates) if places]
        lat, lon = np.array([fixes[i] for i in on_line]).T
        moves = [0.0, *distances(lat, lon).tolist()]
        ends = [(0.0, place) for place in candidates[on_line[0]]]
        origins = []
        for i, moved in zip(on_line, moves, strict=True):
            best = [_best_origin(ends, place, moved) for place in candidates[i]]
            ends = [(cost, place) for (cost, _), place in zip(best, candidates[i], strict=True)]
            origins.append([origin for _, origin in best])
        pick = ends.index(min(ends))
        for i, origin in zip(reversed(on_line), reversed(origins), strict=True):
            chosen[i], pick = candidates[i][pick], origin[pick]
        return chosen

    def _by_network(self, fix: tuple[float, float], along_m: float) -> float | None:
        """The network's answer, if one is in use. It cannot tell when it is wrong, so an
        answer far from the projection is withheld."""
        if self._network is None:
            return along_m
        count = self._network(*fix, int(self._stations.searchsorted(along_m)))
        answer = float(np.interp(count, self._targets, self._stations))
        answer += min(count, 0) + max(count - float(self._targets[-1]), 0)
        return answer if abs(answer - along_m) <= _CORRIDOR_M else None


@lru_cache(maxsize=8)
def shared_locator(posts: tuple[tuple[float, float, float], ...]) -> Locator:
    """A locator keeps no state and is slow to build, so the trains of one line have the same."""
    return Locator(posts)


def check_options(method: str, max_offset_m: float | None) -> None:
    if method not in METHODS:
        raise CabsigError(f"the method is {' or '.join(METHODS)}, not {method!r}")
    if max_offset_m is not None and not 0 < max_offset_m <= 10_000:
        raise CabsigError(f"the greatest offset is above 0 and up to 10000 m, not {max_offset_m:g}")


def _in_space(fixes: Sequence[tuple[float, float]]) -> Floats:
    """An impossible fix goes to the centre of the Earth, which is off every line."""
    return np.nan_to_num(to_space(*np.array(fixes, float).T), posinf=0, neginf=0)


def _in_doubt(places: list[Place]) -> list[Place]:
    """The nearest, and its rivals on other passes. Inside a corner one pass has two feet."""
    places.sort(key=lambda place: place.offset_m)
    kept: list[Place] = []
    for place in places:
        distinct = all(abs(place.along_m - other.along_m) > _DOUBT_M for other in kept)
        if distinct and place.offset_m <= places[0].offset_m + _DOUBT_M:
            kept.append(place)
    return kept


def _best_origin(ends: list[tuple[float, Place]], place: Place, moved: float) -> tuple[float, int]:
    misfit = (place.offset_m / _FIX_ERROR_M) ** 2 / 2
    leaps = (abs(abs(place.along_m - end.along_m) - moved) / _FIX_ERROR_M for _, end in ends)
    return min((ends[k][0] + min(leap, _LEAP_COST) + misfit, k) for k, leap in enumerate(leaps))
