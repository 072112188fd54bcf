import math

import pytest

from cabsig.models.analysis.coverage import Coverage, stations_needed
from cabsig.models.analysis.link_budget import Budget
from cabsig.models.errors import CabsigError
from cabsig.models.physics.radio.propagation import AREAS, Propagation


def test_cells_that_meet_join_and_others_leave_a_gap():
    coverage = Coverage([20_000, 0, 7000, 7000])  # The published case reaches 3.98 km.
    joined, alone = coverage.stretches()
    assert joined == pytest.approx((-3980, 10_980), abs=5)
    assert alone == pytest.approx((16_020, 23_980), abs=5)
    assert all(map(coverage.covered, [-3970, 3500, 10_970, 16_030, *joined, *alone]))
    assert not any(map(coverage.covered, [-3990, 10_990, 16_010, 23_990, math.nan, math.inf]))


def test_no_stations_cover_nothing():
    assert Coverage([]).stretches() == []
    assert not Coverage([]).covered(0)


def test_a_station_must_be_somewhere():
    with pytest.raises(CabsigError, match="position"):
        Coverage([0, math.nan])


def test_reach_follows_budget_and_modulation():
    assert Coverage([0], Budget(power_dbm=30)).radius_m == pytest.approx(1640, abs=5)
    short = Coverage([0], modulation="64QAM 4/5")
    assert short.radius_m == pytest.approx(790, abs=5)
    assert short.warnings()
    assert not Coverage([0]).warnings()


@pytest.mark.parametrize(
    ("line_km", "overlap", "stations"),
    [(1, 0, 1), (8, 0, 1), (8.01, 0, 2), (80, 0, 10), (8, 25, 1), (14, 25, 2), (14.01, 25, 3)],
)
def test_stations_with_a_radius_of_4_km(line_km, overlap, stations):
    assert stations_needed(line_km, 4, overlap_percent=overlap) == stations


@pytest.mark.parametrize("area", AREAS)
@pytest.mark.parametrize("mhz", [160, 900, 1800])
def test_radius_undoes_loss(area, mhz):
    path = Propagation(mhz=mhz, area=area)
    assert path.radius_km(path.loss_db(7)) == pytest.approx(7)


@pytest.mark.parametrize(
    ("mhz", "height", "area", "terms"),
    [
        (160, 5, "large-city", 69.55 + 57.660 - 5.415),
        (1500, 1.5, "large-city", 69.55 + 83.087 + 0.001),
        (1800, 5, "large-city", 46.3 + 110.354 - 5.044 + 3),
        (1800, 5, "small-city", 46.3 + 110.354 - 10.126),
        (1800, 5, "suburban", 46.3 + 110.354 - 5.044 - 11.939),
        (1800, 5, "open", 46.3 + 110.354 - 5.044 - 31.924),
    ],
)
def test_branches_that_the_reference_values_miss(mhz, height, area, terms):
    path = Propagation(mhz=mhz, base_height_m=100, train_height_m=height, area=area)
    assert path.loss_db(10) == pytest.approx(terms - 27.64 + 31.8, abs=0.005)
