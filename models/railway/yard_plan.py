"""The track plan: a tree of points built from the number of tracks, cut into track circuits.

Places are metres from the crest along the way that a cut takes. The lengths are our own choice.
"""

from dataclasses import dataclass

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.yard.interface import LEFT, NODE_CIRCUITS, NODE_POINTS, RIGHT

REFERENCE_TRACKS = 25
MOST_ROUTE_POINTS = 6
MOST_TRACKS = 2**MOST_ROUTE_POINTS
TOP_SPEED = 8.5  # m/s, at which a cut may enter a retarder

# Further apart than any two axles of a cut, and nearer than two cuts have drawn by then.
SENSORS_M = (14.0, 22.0)
FIRST_SECTION_M = 10.0
# Every section is longer than the greatest spacing of axles, so that no wagon can bridge one.
PLAIN_SECTION_M = 14.0
POINT_SECTION_M = 14.0
# From the start of a point's section to its blades: more than a cut runs during a throw.
GUARD_M = 7.0
BLADES_M = 5.0
_APPROACH_SECTIONS = 2


@dataclass(frozen=True, kw_only=True)
class Section:
    """A track circuit, on input `input` of node `node`. `tracks` are those that it leads to.

    `onward` holds the next section, or for a point its left and right ones; it is empty where a
    sorting track begins.
    """

    name: str
    start_m: float
    end_m: float
    tracks: range
    behind: int | None
    onward: tuple[int, ...]
    point: int | None
    node: int
    input: int


@dataclass(frozen=True, kw_only=True)
class Point:
    """A set of points. Number n of the plan is point n % NODE_POINTS of node n // NODE_POINTS."""

    name: str
    section: int
    toe_m: float
    left_tracks: range

    def way_to(self, track: int) -> int:
        return LEFT if track in self.left_tracks else RIGHT


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A yard's track plan. Section 0 lies below the crest, and every cut meets point 0 first."""

    tracks: int
    sections: tuple[Section, ...]
    points: tuple[Point, ...]
    nodes: int

    def route(self, track: int) -> tuple[int, ...]:
        """The sections from the crest to a track."""
        return tuple(n for n, section in enumerate(self.sections) if track in section.tracks)


def build_plan(tracks: int = REFERENCE_TRACKS) -> Plan:
    if not 2 <= tracks <= MOST_TRACKS:
        raise CabsigError(f"a yard has 2 to {MOST_TRACKS} tracks, not {tracks}")
    sections: dict[int, Section] = {}
    points: list[Point] = []
    numbers = iter(range(NODE_CIRCUITS * MOST_TRACKS))
    plain = iter(range(NODE_CIRCUITS * MOST_TRACKS))

    def lay(served: range, start_m: float, behind: int | None, approach: int) -> int:
        number = next(numbers)
        point = len(points) if len(served) > 1 and not approach else None
        end_m = start_m + (PLAIN_SECTION_M if point is None else POINT_SECTION_M)
        onward: tuple[int, ...] = ()
        if point is None:
            node, place = divmod(next(plain), NODE_CIRCUITS - NODE_POINTS)
            place += NODE_POINTS
            name = f"T{served[0]}"
            if len(served) > 1:
                name = f"P{len(points) + 1}-{approach}"
                onward = (lay(served, end_m, number, approach - 1),)
        else:
            node, place = divmod(point, NODE_POINTS)
            name = f"P{point + 1}"
            halves = served[: (len(served) + 1) // 2], served[(len(served) + 1) // 2 :]
            points.append(
                Point(name=name, section=number, toe_m=start_m + GUARD_M, left_tracks=halves[0])
            )
            onward = tuple(lay(half, end_m, number, _APPROACH_SECTIONS) for half in halves)
        sections[number] = Section(
            name=name,
            start_m=start_m,
            end_m=end_m,
            tracks=served,
            behind=behind,
            onward=onward,
            point=point,
            node=node,
            input=place,
        )
        return number

    lay(range(1, tracks + 1), FIRST_SECTION_M, None, _APPROACH_SECTIONS)
    return Plan(
        tracks=tracks,
        sections=tuple(sections[number] for number in sorted(sections)),
        points=tuple(points),
        nodes=1 + max(section.node for section in sections.values()),
    )
