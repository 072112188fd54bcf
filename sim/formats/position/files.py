"""Maps and fixes from files, whose kind is told by their content."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cabsig.models.errors import CabsigError
from cabsig.models.position.curve import distances
from cabsig.models.position.locator import Locator, check_options
from cabsig.models.position.posts import Post, in_line_order, posts_along
from cabsig.sim.formats.files import reading
from cabsig.sim.formats.position.geojson import Shapes, is_json, joined, parse_geojson
from cabsig.sim.formats.position.log import NOWHERE, VOID, Fix, FixLog, Point, on_earth
from cabsig.sim.formats.position.nmea import is_nmea, read_nmea
from cabsig.sim.formats.spreadsheet import Table, parse_table
from cabsig.sim.formats.text import read_text

# Twice the Trans-Siberian. A map takes time and memory by its length, however few its posts.
_LONGEST_LINE_KM = 20_000


def _in_degrees(*names: str) -> list[str]:
    return [name + unit for unit in ("", " deg", " degrees") for name in names]


_POINT = {
    "lat": _in_degrees("lat", "latitude", "широта"),
    "lon": _in_degrees("lon", "longitude", "long", "lng", "долгота", "довгота"),
}
_CHAINAGE = {"chainage_m": ["chainage"]}
_EXTRAS = {"time": ["timestamp", "utc", "datetime", "t"], "odometer_m": ["odometer"]}


def read_map(
    path: str | os.PathLike[str],
    *,
    method: str = "spline",
    max_offset_m: float | None = None,
    sphere: bool = False,
) -> Locator:
    """From CSV posts, GeoJSON points with `chainage_m`, or a GeoJSON line.

    With `sphere`, a GeoJSON line is measured as haversine tools do. Posts keep their chainage.
    """
    check_options(method, max_offset_m)
    text = read_text(path)
    if is_json(text):
        with _blaming(path):
            posts, drawn = _posts_of_shapes(parse_geojson(text), sphere)
    else:
        posts = _posts_of_table(parse_table(text, path, required=_CHAINAGE | _POINT))
        drawn = False
    with _blaming(path):
        _check_length(posts)
        return Locator(posts, method=method, drawn=drawn, max_offset_m=max_offset_m)


def read_fixes(path: str | os.PathLike[str]) -> FixLog:
    """From NMEA, CSV or GeoJSON points."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise CabsigError(f"{path}: is not an ordinary file")
    with reading(path):
        if is_nmea(path):
            return read_nmea(path)
    text = read_text(path)
    if not is_json(text):
        return _log_of_table(parse_table(text, path, required=_POINT, optional=_EXTRAS))
    with _blaming(path):
        points = parse_geojson(text).points
        if not points:
            raise CabsigError("has no Point to take as a fix")
    return FixLog([Fix(point) for point, _ in points])


def _check_length(posts: list[Post]) -> None:
    chainages, lat, lon = in_line_order(posts).T
    spans_km = distances(lat, lon) / 1000
    if spans_km.sum() > _LONGEST_LINE_KM:
        raise CabsigError(
            f"the line is over {_LONGEST_LINE_KM} km long; check lat and lon in the step of "
            f"{spans_km.max():.0f} km after chainage {chainages[spans_km.argmax()]:.10g} m"
        )


@contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except CabsigError as error:
        raise CabsigError(f"{path}: {error}") from None


def _posts_of_shapes(shapes: Shapes, sphere: bool) -> tuple[list[Post], bool]:
    if shapes.lines:
        return posts_along(joined(shapes.lines), sphere=sphere), True
    if not shapes.points:
        raise CabsigError("has no LineString, and no Point with a chainage_m")
    posts = []
    for number, (point, properties) in enumerate(shapes.points, 1):
        chainage = properties.get("chainage_m")
        if not isinstance(chainage, int | float) or abs(chainage) > sys.float_info.max:
            raise CabsigError(f"has no LineString, and point {number} has no number chainage_m")
        posts.append(Post(chainage, *point))
    return posts, False


def _points(table: Table) -> Iterator[Point | None]:
    for row, (lat, lon) in enumerate(zip(table.numbers("lat"), table.numbers("lon"), strict=True)):
        if lat is None or lon is None or (lat, lon) == NOWHERE:
            yield None
        elif on_earth(lat, lon):
            yield lat, lon
        else:
            raise table.fault(row, f"lat {lat:.10g}, lon {lon:.10g} is no place in degrees")


def _posts_of_table(table: Table) -> list[Post]:
    posts = []
    chainages = table.numbers("chainage_m")
    for row, (chainage, point) in enumerate(zip(chainages, _points(table), strict=True)):
        if chainage is None or point is None:
            raise table.fault(row, "a post needs chainage_m, lat and lon")
        posts.append(Post(chainage, *point))
    return posts


def _log_of_table(table: Table) -> FixLog:
    log = FixLog()
    absent = [None] * len(table.lines)
    times = table.columns.get("time", absent)
    odometer = table.numbers("odometer_m") if "odometer_m" in table.columns else absent
    for point, time, odometer_m in zip(_points(table), times, odometer, strict=True):
        if point is None and odometer_m is None:
            log.skipped[VOID] += 1
        else:
            log.fixes.append(Fix(point, time or None, odometer_m))
    return log
