"""Surveyed posts, and the count of metres that they lay along a line."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.position.curve import OVERRUN_M, Floats, distances, running_total, to_space

# Chainage per metre of track. Real kilometres are uneven; outside this, the count has jumped.
_LEAST_SCALE, _MOST_SCALE = 0.7, 1.5
_SAME_PLACE_M = 0.01
_DOUBLING_BACK = np.cos(np.radians(150))


class Post(NamedTuple):
    """A surveyed point of the line."""

    chainage_m: float
    lat: float
    lon: float


def posts_along(points: Sequence[tuple[float, float]], *, sphere: bool = False) -> list[Post]:
    """The (lat, lon) vertices of a drawn line as posts, counted in metres from the first."""
    lat, lon = np.array(points, float).T
    counts = running_total(distances(lat, lon, sphere=sphere)).tolist()
    return [Post(count, *point) for count, point in zip(counts, points, strict=True)]


def in_line_order(posts: Iterable[tuple[float, float, float]]) -> Floats:
    """Rows of chainage, lat, lon with no repeats: as given, or by chainage if that is the
    shorter way round them. Chainage alone would not do, since it may jump back."""
    rows = np.array(list(dict.fromkeys(map(tuple, posts))), float).reshape(-1, 3)
    if not np.isfinite(rows).all() or (np.abs(rows[:, 1:]) > (90, 180)).any():
        raise CabsigError("a post needs a chainage, and a latitude and longitude in degrees")
    if len(rows) < 2 or _length(rows) < 1:
        raise CabsigError("a line needs at least two posts, a metre or more apart")
    by_chainage = rows[np.argsort(rows[:, 0], kind="stable")]
    return by_chainage if _length(by_chainage) < _length(rows) - 1 else rows


def _length(rows: Floats) -> float:
    return float(distances(rows[:, 1], rows[:, 2]).sum())


class Chainage:
    """A line's count of metres, to and from true length along it.

    Between two posts chainage is shared out evenly. Where it jumps, each half of the span
    is counted in true metres from its own post, so no chainage is made up in between.
    """

    def __init__(self, rows: Floats, along_m: Floats) -> None:
        counts = rows[:, 0]
        rises, spans = np.diff(counts), np.diff(along_m)
        regular = _regular_spans(rises, spans)
        _check_plausible(rows, spans, regular)
        self.jumps = [(float(counts[i]), float(counts[i + 1])) for i in np.flatnonzero(~regular)]
        # The chainage at each post, had it counted up from zero with no jump.
        self.unbroken_m = running_total(np.where(regular, np.abs(rises), spans))

        sound = np.flatnonzero(regular)
        pieces = []  # Each is: along at its start, chainage there, length, chainage per metre.
        for i, span in enumerate(spans):
            if regular[i]:
                pieces.append((along_m[i], counts[i], span, rises[i] / span))
            elif span > _SAME_PLACE_M:
                following = int(sound.searchsorted(i))
                before = np.sign(rises[sound[max(following - 1, 0)]])
                after = np.sign(rises[sound[min(following, len(sound) - 1)]])
                half = span / 2
                pieces.append((along_m[i], counts[i], half, before))
                pieces.append((along_m[i] + half, counts[i + 1] - after * half, half, after))
        self._starts, self._counts, self._lengths, self._scales = np.array(pieces).T.copy()
        # Plain numbers, for `at`, which a running train calls at every step.
        self._pieces, self._from_m = np.array(pieces).tolist(), self._starts.tolist()

    def at(self, along_m: float) -> float:
        start, count, _, scale = self._pieces[max(bisect_right(self._from_m, along_m) - 1, 0)]
        return float(count + (along_m - start) * scale)

    def along(self, chainage_m: float) -> float | None:
        """The first place with this chainage. None if it is jumped over or off the ends."""
        into = (chainage_m - self._counts) / self._scales
        outside = np.maximum(-into, into - self._lengths)
        i = int((outside <= _SAME_PLACE_M).argmax())
        if outside[i] <= _SAME_PLACE_M or -OVERRUN_M <= into[0] < 0:
            return float(self._starts[i] + into[i])
        if 0 < into[-1] <= self._lengths[-1] + OVERRUN_M:
            return float(self._starts[-1] + into[-1])
        return None


def _regular_spans(rises: Floats, spans: Floats) -> np.ndarray:
    size = np.abs(rises)
    regular = (spans > 0) & (size >= _LEAST_SCALE * spans) & (size <= _MOST_SCALE * spans)
    # One step against the count on both sides of it is a jump back, whatever its size.
    sound = np.flatnonzero(regular)
    runs = [list(run) for _, run in groupby(sound, key=lambda i: rises[i] > 0)]
    for run in runs[1:-1]:
        if len(run) == 1:
            regular[run[0]] = False
    return regular


def _check_plausible(rows: Floats, spans: Floats, regular: np.ndarray) -> None:
    jumps = ~regular & (spans > _SAME_PLACE_M)
    chords = np.diff(to_space(rows[:, 1], rows[:, 2]), axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    doubles_back = (chords[1:] * chords[:-1]).sum(1) < _DOUBLING_BACK * lengths[1:] * lengths[:-1]
    for i in np.flatnonzero(doubles_back & jumps[1:] & jumps[:-1]):
        raise CabsigError(
            f"the post at {rows[i + 1, 0]:.10g} m stands {lengths[i]:.0f} m from the one before, "
            "and the line doubles back there; check its lat and lon"
        )
    if jumps.sum() > regular.sum():
        i = jumps.argmax()
        raise CabsigError(
            f"the posts at {rows[i, 0]:.10g} and {rows[i + 1, 0]:.10g} m stand {lengths[i]:.0f} m "
            "apart, and most others disagree too; chainage must be in metres, and lat and lon "
            "the right way round"
        )
