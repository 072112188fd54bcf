"""The hump's gradients and where its retarders lie. All the figures are our own choice.

Places are metres from the crest. Gradients and resistances are per mille.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.railway.yard_plan import Plan

PER_MILLE = 1e-3

# A short rise bunches the train, so that it can be uncoupled. Before it the line is level.
RISE_M, RISE = 40, 10.0
STEEP_M, STEEP = 36, 45.0
EASING_M, EASING = 80, 12.0
SWITCHING = 6.0  # about what the worst runner loses among the points
SORTING = 0.6  # less than the best runner loses, so that nothing runs away

POINT_RESISTANCE = 2.0  # through the section of a point
CURVE_RESISTANCE = 0.5  # from the first point to the sorting tracks

SORTING_TRACK_M = 850.0
KEPT_CLEAR_M = 200.0  # of each sorting track, by its haulage
TRACK_RETARDER_M = 30.0
_JOINT_M = 2.0  # between a retarder and the nearest point's section


@dataclass(frozen=True, kw_only=True)
class HumpProfile:
    """The hump's profile. The sorting tracks begin at `bowl_m`, and are kept clear to `clear_m`.

    `places` holds the start and end of each retarder that a cut meets; the last is that of its
    track. `retarders` lists every one in the yard, with a track beyond it.
    """

    bowl_m: float
    clear_m: float
    track_end_m: float
    places: tuple[tuple[float, float], ...]
    retarders: tuple[tuple[int, float, float], ...]

    def height_m(self, places_m: ArrayLike) -> NDArray[np.float64]:
        """Above the crest, and so never positive."""
        ends = [-RISE_M, 0, STEEP_M, min(EASING_M, self.bowl_m), self.bowl_m, self.track_end_m]
        falls = np.diff(ends) * [-RISE, STEEP, EASING, SWITCHING, SORTING] * PER_MILLE
        heights = np.concatenate([[0], -np.cumsum(falls)]) + falls[0]
        return np.asarray(np.interp(np.asarray(places_m, float), ends, heights))


def build_profile(plan: Plan) -> HumpProfile:
    """A retarder follows every other point of a route, and one begins each sorting track."""
    bowl_m = max(section.end_m for section in plan.sections)
    levels = sorted({(s.start_m, s.end_m) for s in plan.sections if s.point is not None})
    places = [
        (behind[1] + _JOINT_M, ahead[0] - _JOINT_M)
        for behind, ahead in zip(levels[::2], levels[1::2], strict=False)
    ]
    places.append((bowl_m + _JOINT_M, bowl_m + _JOINT_M + TRACK_RETARDER_M))

    def first_track_sharing(track: int, place_m: float) -> int:
        passed = [plan.sections[n] for n in plan.route(track) if plan.sections[n].start_m < place_m]
        return passed[-1].tracks[0]

    return HumpProfile(
        bowl_m=bowl_m,
        clear_m=bowl_m + KEPT_CLEAR_M,
        track_end_m=bowl_m + SORTING_TRACK_M,
        places=tuple(places),
        retarders=tuple(
            (track, *place)
            for place in places
            for track in range(1, plan.tracks + 1)
            if first_track_sharing(track, place[0]) == track
        ),
    )


def tabulate_levels(plan: Plan, profile: HumpProfile) -> NDArray[np.float64]:
    """By track and metre: the height, raised by all that points and curves have taken so far.

    Nothing rolls backwards, so a resistance that depends on the place alone acts as a slope.
    """
    metres = np.arange(-RISE_M, profile.track_end_m + 1)
    curved = np.clip(metres, plan.points[0].toe_m, profile.bowl_m) - plan.points[0].toe_m
    common = profile.height_m(metres) + curved * CURVE_RESISTANCE * PER_MILLE
    levels = np.tile(common, (plan.tracks + 1, 1))
    for point in plan.points:
        section = plan.sections[point.section]
        run = np.clip(metres, section.start_m, section.end_m) - section.start_m
        levels[section.tracks] += run * POINT_RESISTANCE * PER_MILLE
    return levels


@kernel
def level_at(levels: NDArray[np.float64], track: int, place_m: float) -> float:
    along = min(max(place_m + RISE_M, 0.0), levels.shape[1] - 1.001)
    metre = int(along)
    before: float = levels[track, metre]
    after: float = levels[track, metre + 1]
    return before + (after - before) * (along - metre)
