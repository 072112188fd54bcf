"""The lines and points of a GeoJSON file (RFC 7946)."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.position.curve import to_space
from cabsig.sim.formats.position.log import Point, on_earth

_WIDEST_JOINT_M = 5.0


@dataclass
class Shapes:
    """A file's lines and points, as (lat, lon). A point's properties have lower-case names."""

    lines: list[list[Point]] = field(default_factory=list)
    points: list[tuple[Point, dict[str, Any]]] = field(default_factory=list)


def is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def parse_geojson(text: str) -> Shapes:
    shapes = Shapes()
    try:
        for geometry, properties in _geometries(json.loads(text), {}):
            kind, coordinates = geometry["type"], geometry.get("coordinates")
            if kind == "point":
                shapes.points.append((_point(coordinates), properties))
            elif kind in ("linestring", "multilinestring"):
                parts = [coordinates] if kind == "linestring" else _list(coordinates)
                shapes.lines += [[_point(p) for p in _list(part)] for part in parts if part != []]
    except json.JSONDecodeError as error:
        raise CabsigError(f"line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise CabsigError("holds a value that is too long or too deeply nested") from None
    return shapes


def joined(lines: list[list[Point]]) -> list[Point]:
    """One line from pieces in any order and sense. It runs the way the first piece is drawn."""
    ends = to_space(*np.array([line[end] for line in lines for end in (0, -1)]).T)
    free = np.arange(len(ends)) >= 2
    route = list(lines[0])
    for tip in (1, 0):  # On from the first piece's end, then back from its start.
        while free.any():
            gaps = np.where(free, np.linalg.norm(ends - ends[tip], axis=1), np.inf)
            end = int(gaps.argmin())
            if gaps[end] > _WIDEST_JOINT_M:
                break
            piece = lines[end // 2]
            route += (piece[::-1] if end % 2 else piece)[1:]
            tip = end ^ 1
            free[[end, tip]] = False
        route.reverse()
    if free.any():
        raise CabsigError(
            f"piece {free.argmax() // 2 + 1} of {len(lines)} does not join the others end to "
            "end; a map is one route, with no branch or gap"
        )
    return route


def _geometries(node: Any, properties: dict[str, Any]) -> Iterator[tuple[dict, dict[str, Any]]]:
    if not isinstance(node, dict):
        raise CabsigError(f"a GeoJSON object was expected, not {node!r:.40}")
    node = _in_lower_case(node)
    node["type"] = str(node.get("type")).strip().lower()
    if node["type"] == "feature":
        own = node.get("properties")
        named = _in_lower_case(own) if isinstance(own, dict) else {}
        if node.get("geometry") is not None:
            yield from _geometries(node["geometry"], named)
    elif node["type"] in ("featurecollection", "geometrycollection"):
        for member in _list(node.get("features", node.get("geometries"))):
            yield from _geometries(member, properties)
    else:
        yield node, properties


def _in_lower_case(members: dict[str, Any]) -> dict[str, Any]:
    return {name.strip().lower(): value for name, value in members.items()}


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise CabsigError(f"a list was expected, not {value!r:.40}")
    return value


def _point(position: Any) -> Point:
    match position:
        case [int() | float() as lon, int() | float() as lat, *_] if on_earth(lat, lon):
            return float(lat), float(lon)
    raise CabsigError(f"{position!r:.60} is not [longitude, latitude] in degrees of WGS 84")
