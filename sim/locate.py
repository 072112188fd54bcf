"""Places a log of satellite fixes on a line, bridging gaps by the odometer."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cabsig.models.position.locator import Locator, Place
from cabsig.models.position.navigator import Navigator
from cabsig.sim.formats.position.log import Fix


class Located(NamedTuple):
    """A fix with its place on the line.

    `source` is "fix" or "odometer", or None with no chainage. In a gap in the fixes, `lat` and
    `lon` are those of the reckoned place.
    """

    lat: float | None
    lon: float | None
    chainage_m: float | None
    offset_m: float | None
    source: str | None
    time: str | None


def locate_fixes(locator: Locator, fixes: Sequence[Fix]) -> Iterator[Located]:
    """One result for each fix, in order."""
    points = [fix.point for fix in fixes if fix.point]
    if all(fix.odometer_m is None for fix in fixes):
        yield from map(_by_fix, fixes, locator.follow(points))
        return
    candidates = iter(locator.candidates(points))
    navigator = Navigator(locator, direction=None)
    reading = None
    for fix in fixes:
        places = next(candidates) if fix.point else []
        if fix.odometer_m is None:
            yield _by_fix(fix, places[0] if places else None)
            continue
        chainage = navigator.step_among(0 if reading is None else fix.odometer_m - reading, places)
        reading = fix.odometer_m
        # A fix off the line stays off it: the train may well have taken another route.
        if navigator.fix_taken or chainage is None or (fix.point and not places):
            yield _by_fix(fix, navigator.fix_taken)
        else:
            lat, lon = fix.point or navigator.point or (None, None)
            yield Located(lat, lon, chainage, None, "odometer", fix.time)


def _by_fix(fix: Fix, place: Place | None) -> Located:
    lat, lon = fix.point or (None, None)
    if place is None:
        return Located(lat, lon, None, None, None, fix.time)
    return Located(lat, lon, place.chainage_m, place.offset_m, "fix", fix.time)
