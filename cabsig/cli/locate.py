"""cabsig locate: satellite fixes as distances along a line."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cabsig.cli.output import JsonOption, notice, print_json, print_text, progress

if TYPE_CHECKING:
    from cabsig.sim.locate import Located

_ROW = "{:>12}  {:>12}  {:>12}  {:>9}  {}"
_DECIMALS = {"chainage_m": 3, "offset_m": 3}
_JUMPS_NAMED = 3


def locate(
    fixes: Annotated[
        Path, typer.Argument(metavar="FIXES", help="An NMEA log, or CSV with lat and lon.")
    ],
    posts: Annotated[
        Path,
        typer.Option(
            "--map", metavar="POSTS", help="CSV with chainage_m, lat and lon, or a GeoJSON line."
        ),
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="spline|rbf",
            help="Project onto a spline, or ask the published radial-basis network.",
        ),
    ] = "spline",
    max_offset: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="A fix further from the line is off it. By default 50, or up to 150 where the "
            "track bends between distant posts.",
        ),
    ] = None,
    sphere: Annotated[
        bool,
        typer.Option(
            "--sphere",
            help="Measure a GeoJSON line on a sphere, to match tools that use the haversine "
            "formula. Such metres are out by up to 0.6 %.",
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Turn satellite fixes into distances along a line."""
    from cabsig.sim.formats.position.files import read_fixes, read_map
    from cabsig.sim.locate import locate_fixes

    unplaced = 0
    with progress("Locating") as update:
        locator = read_map(posts, method=method.lower(), max_offset_m=max_offset, sphere=sphere)
        log = read_fixes(fixes)
        if log.fixes and not as_json:
            print_text(_ROW.format("Latitude", "Longitude", "Chainage, m", "Offset, m", "Time"))
        for done, located in enumerate(locate_fixes(locator, log.fixes)):
            unplaced += located.chainage_m is None
            if as_json:
                print_json(_record(located))
            else:
                print_text(_row(located))
            update(done, len(log.fixes))

    if jumps := locator.scale.jumps:
        named = [f"from {a:.10g} to {b:.10g} m" for a, b in jumps[:_JUMPS_NAMED]]
        more = f" and {len(jumps) - len(named)} more times" if len(jumps) > len(named) else ""
        notice(f"{posts}: the chainage jumps {', '.join(named)}{more}")
    skipped = "".join(f"; {reason} skipped: {count}" for reason, count in log.skipped.items())
    notice(f"{fixes}: {len(log.fixes)} read; off the line: {unplaced}{skipped}")


def _record(located: "Located") -> dict[str, Any]:
    record = located._asdict()
    for key, decimals in _DECIMALS.items():
        if record[key] is not None:
            record[key] = round(record[key], decimals) + 0.0
    return record


def _row(located: "Located") -> str:
    lat, lon = ("" if angle is None else f"{angle:.7f}" for angle in (located.lat, located.lon))
    chainage = "off the line" if located.chainage_m is None else f"{located.chainage_m:z.1f}"
    offset = (located.source or "") if located.offset_m is None else f"{located.offset_m:.1f}"
    return _ROW.format(lat, lon, chainage, offset, located.time or "").rstrip()
