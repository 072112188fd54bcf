import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cabsig.models.physics.yard import profile, retarders, rolling
from cabsig.models.physics.yard.rolling import DRAGGING_PER_MILLE, LEADING_DRAG, WHEELSET_KG
from cabsig.models.physics.yard.world import World
from cabsig.models.protocol.yard.interface import STEP_SECONDS
from cabsig.models.railway.programme import RUNNERS, Task, Wagon
from cabsig.models.railway.yard_plan import build_plan
from tests.models.physics.yard.humping import Signalman

G = 9.81


@pytest.fixture(autouse=True)
def _no_scatter(monkeypatch):
    for runner, per_mille in zip(RUNNERS, (1.0, 2.0, 4.0), strict=True):
        monkeypatch.setitem(rolling.RESISTANCES, runner, (per_mille, 0.0))


def ride(*cuts, tracks=25, retarding=True, dragging=None):
    """Takes cuts to track 1. For each, rows of time, head and speed."""
    world = World(build_plan(tracks), seed=1)
    world.retarding = retarding
    world.bring(cuts, dragging)
    drives, rows = Signalman(world).drives, []
    while not world.settled:
        world.step(drives, True)
        rows += world.samples()
    rows = np.array(rows)
    return world, [rows[rows[:, 1] == n + 1][:, [0, 2, 4]] for n in range(len(cuts))]


@pytest.mark.parametrize(("tonnes", "axles", "count"), [(24, 4, 1), (160, 8, 1), (80, 6, 3)])
def test_the_height_lost_is_found_again_as_speed_and_work(tonnes, axles, count):
    wagon = Wagon(name="", tonnes=tonnes, axles=axles)
    world, (rows,) = ride([wagon] * count, retarding=False)
    # From the crest's far side until the whole cut is in its track.
    rows = rows[(rows[:, 1] > 30) & (rows[:, 1] < 400)]
    (_, from_m, slow), (_, to_m, fast) = rows[0], rows[-1]
    along = np.linspace(0, count * wagon.length_m, 1000)
    drop_m = np.mean(world.profile.height_m(from_m - along) - world.profile.height_m(to_m - along))
    points_m = 5 * 14 * profile.POINT_RESISTANCE / 1000
    curves_m = (234 - 45) * profile.CURVE_RESISTANCE / 1000
    kg = 1000 * tonnes * count
    drag = LEADING_DRAG + (count - 1) * rolling.SHELTERED_DRAG
    air = drag * np.trapezoid(rows[:, 2] ** 2, rows[:, 1])
    work = kg * G * (0.002 * (to_m - from_m) + points_m + curves_m) + air
    gained = (kg + count * axles * WHEELSET_KG) * (fast**2 - slow**2) / 2
    assert gained + work == pytest.approx(kg * G * drop_m, rel=1e-3)


def test_a_bad_runner_stops_where_the_closed_form_says():
    world, (rows,) = ride([Wagon(name="", tonnes=24, runner="bad")])
    _, from_m, speed = rows[rows[:, 1] > 300][0]
    inertia, loss = 24_000 + 4 * WHEELSET_KG, 24_000 * G * (4.0 - profile.SORTING) / 1000
    distance_m = inertia / (2 * LEADING_DRAG) * np.log(1 + LEADING_DRAG * speed**2 / loss)
    assert rows[-1, 1] > world.profile.clear_m + 14
    assert rows[-1, 1] == pytest.approx(from_m + distance_m, abs=0.2)
    assert world.outcomes()[0].coupling_speed is None


def test_the_time_down_the_steep_part_agrees_with_scipy():
    _, (rows,) = ride([Wagon(name="", tonnes=60)])
    rows = rows[(rows[:, 1] > 15) & (rows[:, 1] < profile.STEEP_M - 1)]
    pull = 60_000 * G * (profile.STEEP - 2.0) / 1000

    def slope(_, state):
        return state[1], (pull - LEADING_DRAG * state[1] ** 2) / (60_000 + 4 * WHEELSET_KG)

    solved = solve_ivp(slope, rows[[0, -1], 0], rows[0, 1:], rtol=1e-9)
    assert rows[-1, 1:] == pytest.approx(solved.y[:, -1], abs=0.005)


def test_cuts_that_couple_keep_their_momentum():
    cuts = [Wagon(name="", tonnes=30)], [Wagon(name="", tonnes=85, runner="good")]
    world, (light, heavy) = ride(*cuts, dragging={0: DRAGGING_PER_MILLE})
    (caught,) = [incident for incident in world.incidents if incident.kind.name == "CAUGHT_UP"]
    (a, after), (b, together) = (
        np.interp([caught.t - STEP_SECONDS, caught.t], rows[:, 0], rows[:, 2])
        for rows in (light, heavy)
    )
    masses = np.array([30_000, 85_000]) + 4 * WHEELSET_KG
    assert after == together == pytest.approx(masses @ [a, b] / masses.sum(), abs=0.02)
    assert caught.value == pytest.approx(b - a, abs=0.03)
    assert b - a > 1


def test_a_wagon_parts_where_gravity_outweighs_its_resistance():
    wagon = Wagon(name="", tonnes=80)
    _, (rows,) = ride([wagon] * 4)
    length_m, air = 4 * wagon.length_m, (7 + 3 * 1.5) * 1.25**2 / (320 * G)
    # The rise is shorter than the part of this cut that is still behind the crest.
    balance_m = (profile.RISE * profile.RISE_M + (2.0 + air) * length_m) / profile.STEEP
    assert rows[rows[:, 2] > 1.25 + 1e-9][0, 1] == pytest.approx(balance_m, abs=0.25)


def test_retarders_bring_good_and_bad_runners_through_the_points_in_like_time():
    def spread(retarding):
        wagons = Wagon(name="", tonnes=88, runner="good"), Wagon(name="", tonnes=22, runner="bad")
        rides = [ride([wagon], retarding=retarding)[1][0] for wagon in wagons]
        return np.ptp([np.interp(220, rows[:, 1], rows[:, 0]) for rows in rides])

    assert spread(True) < 2
    assert spread(False) > 4


@pytest.mark.parametrize("tonnes", [24, 100, 400])
def test_a_retarder_brakes_no_harder_than_it_can(tonnes):
    _, (rows,) = ride([Wagon(name="", tonnes=tonnes, runner="good")])
    most = min(retarders.MOST_DECELERATION, 4 * retarders.MOST_AXLE_NEWTONS / (1000 * tonnes))
    hardest = -np.diff(rows[:-1, 2]).min() / STEP_SECONDS
    assert 0.1 < hardest < most + 0.01


def test_with_exact_measurements_a_cut_couples_at_the_speed_aimed_at(monkeypatch):
    monkeypatch.setattr(
        "cabsig.models.physics.yard.world.draw_errors",
        lambda wagons, _: wagons["resistance_error"].fill(retarders.CAUTION),
    )
    for count in (1, 5):
        world = World(build_plan(), seed=1)
        fates = Signalman(world).sort([Task(track=7, wagons=(Wagon(name=""),) * count)])
        assert fates[0].coupling_speed == pytest.approx(retarders.AIMED_SPEED, abs=0.05)
