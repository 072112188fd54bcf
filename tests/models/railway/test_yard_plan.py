import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.yard.point_machine import THROW_SECONDS
from cabsig.models.physics.yard.profile import build_profile
from cabsig.models.protocol.yard.interface import LEFT, NODE_CIRCUITS, NODE_POINTS
from cabsig.models.railway.programme import AXLE_SPACINGS_M
from cabsig.models.railway.yard_plan import GUARD_M, SENSORS_M, TOP_SPEED, build_plan

PLANS = [build_plan(tracks) for tracks in range(2, 65)]
WIDEST_SPACING_M = max(map(max, AXLE_SPACINGS_M.values()))


def test_the_reference_yard():
    plan = build_plan()
    assert (plan.tracks, len(plan.points), len(plan.sections), plan.nodes) == (25, 24, 97, 4)


@pytest.mark.parametrize("tracks", [-1, 0, 1, 65])
def test_a_yard_that_cannot_be_built_is_refused(tracks):
    with pytest.raises(CabsigError, match=f"2 to 64 tracks, not {tracks}"):
        build_plan(tracks)


def test_the_points_lead_to_every_track_without_a_gap_and_by_six_at_most():
    for plan in PLANS:
        assert len(plan.points) == plan.tracks - 1
        for track in range(1, plan.tracks + 1):
            way, section, met = [0], plan.sections[0], 0
            while section.onward:
                side = 0
                if section.point is not None:
                    side, met = plan.points[section.point].way_to(track) != LEFT, met + 1
                way.append(section.onward[side])
                following = plan.sections[way[-1]]
                assert (following.start_m, following.behind) == (section.end_m, way[-2])
                section = following
            assert list(section.tracks) == [track]
            assert tuple(way) == plan.route(track)
            assert met <= 6


def test_each_section_has_a_name_and_an_input_of_its_own_and_a_point_sees_its_section():
    for plan in PLANS:
        inputs = {(section.node, section.input) for section in plan.sections}
        assert len(inputs) == len({section.name for section in plan.sections}) == len(plan.sections)
        assert all(node < plan.nodes and place < NODE_CIRCUITS for node, place in inputs)
        for number, point in enumerate(plan.points):
            section = plan.sections[point.section]
            assert (section.node, section.input) == divmod(number, NODE_POINTS)


def test_no_wagon_bridges_a_section_or_the_sensors_and_a_throw_ends_within_the_guard():
    assert min(s.end_m - s.start_m for s in build_plan().sections) > WIDEST_SPACING_M
    assert SENSORS_M[1] - SENSORS_M[0] > WIDEST_SPACING_M
    assert TOP_SPEED * max(THROW_SECONDS) < GUARD_M


@pytest.mark.parametrize("tracks", [2, 3, 9, 25, 33, 64])
def test_the_hump_is_too_low_for_any_cut_to_pass_the_top_speed(tracks):
    profile = build_profile(build_plan(tracks))
    heights = profile.height_m(np.arange(-100, profile.places[-1][0]))
    assert heights.max() == pytest.approx(0) == profile.height_m(0)
    assert np.sqrt(2.5**2 - 2 * 9.81 * heights.min()) < 8.5


def test_the_reference_yard_has_retarders_in_three_rows_and_none_on_a_point():
    plan = build_plan()
    profile = build_profile(plan)
    starts = [start_m for _, start_m, _ in profile.retarders]
    assert [starts.count(start_m) for start_m, _ in profile.places] == [2, 8, 25]
    for point in plan.points:
        section = plan.sections[point.section]
        assert all(b <= section.start_m or a >= section.end_m for a, b in profile.places)
