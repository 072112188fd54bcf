from itertools import pairwise

import pytest

from cabsig.sim.control.onboard.ports import LineMap, MapObject
from tests.sim.control.onboard.cab import FOUR_FREE, RED_YELLOW, STEP, TWO_FREE, YELLOW, Cab

SIGNAL = LineMap(objects=(MapObject(30, "N2"), MapObject(2000, "N4")))


def about(seconds):
    return pytest.approx(seconds, abs=2 * STEP)


def test_only_a_more_restrictive_aspect_asks_for_a_check():
    with Cab(kk=TWO_FREE, kmh=30) as cab:
        checks = [len(cab.run(2, kk=kk) and cab.times("check")) for kk in (7, 11, 7, 5, 11, 1)]
    assert checks == [0, 0, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("kk", "kmh", "least", "most"),
    [(RED_YELLOW, 10, 30, 40), (YELLOW, 70, 30, 40), (None, 10, 60, 90)],
)
def test_checks_recur(kk, kmh, least, most):
    with Cab(kk=kk, kmh=kmh) as cab:
        cab.run(3 * most)
    gaps = [later - sooner for sooner, later in pairwise(cab.times("check"))]
    assert len(set(gaps)) >= 2
    assert all(least <= gap <= most for gap in gaps)


def test_a_clear_run_has_no_checks():
    with Cab(kk=FOUR_FREE, kmh=100) as cab:
        cab.run(100)
    assert cab.times("check") == []


def test_lamp_whistle_brake_and_release():
    with Cab(kk=FOUR_FREE, kmh=30, alert=False) as cab:
        cab.run(2)
        cab.run(13, kk=YELLOW)
        assert cab.times("whistle") == [about(2 + 6)]
        assert cab.times("brake", "vigilance") == [about(2 + 12)]
        assert cab.run(1, rbs=True, kmh=1).emergency_brake
        assert cab.run(5, rbs=False, kmh=0).emergency_brake
        assert cab.display.vigilance
        assert not cab.run(rb=True).emergency_brake


@pytest.mark.parametrize(
    ("wait", "handle", "braked"),
    [(5, "rb", False), (5, "rbs", False), (7, "rb", True), (11, "rbs", False), (13, "rbs", True)],
)
def test_only_the_upper_handle_answers_the_whistle(wait, handle, braked):
    with Cab(kk=FOUR_FREE, kmh=30, alert=False) as cab:
        cab.run(2)
        cab.run(wait, kk=YELLOW)
        assert cab.run(10, **{handle: True}).emergency_brake == braked


def test_handles_tied_down_answer_nothing():
    with Cab(kk=FOUR_FREE, kmh=30, alert=False) as cab:
        cab.run(2, rb=True, rbs=True)
        assert cab.run(13, kk=YELLOW).brake_cause == "vigilance"


@pytest.mark.parametrize(("alert", "seconds"), [(False, 12), (True, 15)])
def test_a_handle_buys_three_seconds_of_steady_overspeed(alert, seconds):
    with Cab(kk=TWO_FREE, kmh=80, alert=alert) as cab:
        cab.run(3)
        cab.run(20, kmh=121)
    assert cab.times("brake", "overspeed") == [about(3 + seconds)]


def test_overspeed_is_excused_while_the_train_slows():
    with Cab(kk=FOUR_FREE, kmh=90) as cab:
        cab.run(3)
        for kmh in range(90, 38, -1):
            cab.run(1, kk=None, kmh=kmh)
    assert len(cab.times("check", "overspeed")) > 5
    assert cab.times("brake") == []


@pytest.mark.parametrize(("kmh", "cause"), [(20, None), (21, "red-speed")])
def test_over_twenty_on_red_brakes_at_once(kmh, cause):
    with Cab(kk=RED_YELLOW, kmh=kmh) as cab:
        cab.run(2)
        assert cab.run(5.2, kk=None).brake_cause == cause
    assert cab.times("brake") == cab.times("aspect", "red")[: bool(cause)]


@pytest.mark.parametrize(
    ("permission", "without", "cause"),
    [
        (False, (), "passed-red"),
        (True, (), None),
        (True, ["radio-permission"], "passed-red"),
        (False, ["passed-red"], None),
    ],
)
def test_a_mapped_signal_at_danger_is_passed_only_with_permission(permission, without, cause):
    with Cab(SIGNAL, kk=RED_YELLOW, kmh=18, without=without) as cab:
        assert cab.run(6, pass_red=permission).brake_cause is None
        assert cab.run(1.5).brake_cause == cause
        assert cab.run(kk=None).aspect == "red"  # With no bridging.


def test_a_second_red_yellow_aims_at_the_next_signal():
    with Cab(SIGNAL, kk=RED_YELLOW, kmh=18) as cab:
        assert cab.run(10, pass_red=True).permitted_kmh == 20
        assert cab.run(4, pass_red=False).permitted_kmh == 60


def test_a_stop_order_holds_the_brake_until_it_is_lifted():
    with Cab(kk=FOUR_FREE, kmh=30) as cab:
        cab.run(2)
        assert (cab.run(stop_order=True).brake_cause, cab.display.permitted_kmh) == (
            "radio-stop",
            0,
        )
        assert cab.run(3, kmh=0).emergency_brake
        assert not cab.run(1, stop_order=False).emergency_brake
    assert cab.details("radio") == ["stop order", "no orders"]


@pytest.mark.parametrize(
    ("kmh", "reverser", "traction", "cause"),
    [
        (2, 1, False, "rollaway"),
        (-2, 0, False, "rollaway"),
        (0.4, 1, False, "rollaway"),
        (2, 0, True, "rollaway"),
        (-2, 1, True, "rollaway"),
        (2, 1, True, None),
        (-2, -1, True, None),
    ],
)
def test_rollaway(kmh, reverser, traction, cause):
    metre = 3.6 / abs(kmh)
    with Cab(kk=FOUR_FREE, alert=False) as cab:
        cab.run(2, traction=False)
        assert not cab.run(2 * metre, kmh=kmh, reverser=reverser, traction=traction).emergency_brake
        assert cab.run(1.5 * metre).brake_cause == cause


def test_coasting_is_not_rolling_away():
    with Cab(kk=FOUR_FREE) as cab:
        cab.run(2)
        cab.run(1, kmh=10)
        assert not cab.run(10, traction=False).emergency_brake
