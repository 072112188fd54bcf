import pytest

from cabsig.sim.control.onboard.braking_curves import braking_curve
from cabsig.sim.control.onboard.frames import odometer_frame, position_frame
from cabsig.sim.control.onboard.ports import LineMap, MapObject, SpeedLimit, TrainData
from tests.sim.control.onboard.cab import FOUR_FREE, RED_YELLOW, STEP, Cab

SIGNAL = LineMap(objects=(MapObject(100, "crossing", "crossing"), MapObject(300, "N2")))
POSTS = ((0, 48.443496, 34.825815), (100, 48.443821, 34.827080), (200, 48.443979, 34.828414))


def test_the_curve_is_a_delay_and_then_even_braking():
    train = TrainData(deceleration=0.5, brake_delay_s=4)
    assert braking_curve(train, 20 * 4 + 20**2, 0) == pytest.approx(72)
    assert braking_curve(train, 20 * 4 + 20**2 - 10**2, 36) == pytest.approx(72)
    assert braking_curve(train, -5, 36) == 36


@pytest.mark.parametrize(
    ("line_map", "without", "kmh"),
    # 290 m at 0.3 m/s² after 6 s: v = 11.51 m/s.
    [(SIGNAL, (), 41), (SIGNAL, ["braking-curve"], 60), (LineMap(), (), 60)],
)
def test_red_yellow_falls_along_the_curve_where_the_signal_is_known(line_map, without, kmh):
    with Cab(line_map, kk=RED_YELLOW, without=without) as cab:
        assert cab.run(2).permitted_kmh == kmh


def test_a_limit_holds_from_the_head_to_the_tail():
    train = TrainData(length_m=100, start_m=0)
    with Cab(LineMap(limits=(SpeedLimit(200, 300, 40),)), train, kk=FOUR_FREE, kmh=36) as cab:
        shown = cab.run(10)
        assert (shown.permitted_kmh, shown.target_kmh) == (42, 40)  # 100 m to go: 42.7 km/h.
        assert cab.run(10.5).permitted_kmh == cab.run(19).permitted_kmh == 40
        assert cab.run(1).permitted_kmh == 90
        assert cab.run(radio_limit_kmh=55).permitted_kmh == 55


def test_a_lost_train_has_the_lowest_limit_until_a_fix_places_it():
    line_map = LineMap(limits=(SpeedLimit(9000, 9100, 25),), objects=SIGNAL.objects, posts=POSTS)
    with Cab(line_map, TrainData(), kk=FOUR_FREE) as cab:
        cab.bus.send(position_frame(0, None, None))
        assert (cab.run(2).position_m, cab.display.permitted_kmh) == (None, 25)
        cab.bus.send(position_frame(cab.t, 48.443863, 34.827425))
        assert cab.run().position_m == pytest.approx(126, abs=1.25)
        shown = cab.run(10.24, kmh=36)  # By odometry, beyond the last post.
    assert (shown.next_object, shown.permitted_kmh) == ("N2", 90)
    assert shown.distance_m == pytest.approx(300 - 126 - 102.4, abs=2)


@pytest.mark.parametrize(("without", "kmh"), [((), 37), (["two-odometers"], 30)])
def test_the_faster_odometer_counts(without, kmh):
    with Cab(kmh=30, without=without) as cab:
        assert cab.run(1, slip=7).actual_kmh == kmh
        assert cab.run(1, slip=-7).actual_kmh == 30


def test_one_stale_odometer_slows_the_train_and_two_brake_it():
    with Cab(kk=FOUR_FREE, kmh=30) as cab:
        cab.run(3)
        cab.unit.inject("odometer-a-lost")
        assert (cab.run(1.2).permitted_kmh, cab.display.actual_kmh) == (40, 30)
        cab.unit.inject("odometer-b-lost")
        assert cab.run(1.2).brake_cause == "odometers"
        assert cab.run(5, kmh=0).emergency_brake  # Nothing shows that it stands.
    assert cab.details("odometer-lost") == ["one", "both"]


def test_odometers_that_repeat_themselves_are_stale():
    with Cab(kk=FOUR_FREE, kmh=30) as cab:
        cab.run(3)
        assert cab.run(1, counting=False).brake_cause == "odometers"


def test_odometer_frames_from_another_clock_are_passed_over():
    with Cab(kmh=30) as cab:
        cab.bus.send(odometer_frame(0, 1.7e9, kmh=200, metres=0))
        assert cab.run(1).actual_kmh == 30


def test_the_count_may_wrap_in_reverse():
    with Cab(kmh=-18) as cab:
        shown = cab.run(10.24 + STEP, reverser=-1)
    assert (shown.direction, shown.emergency_brake) == (-1, False)
    assert shown.position_m == pytest.approx(-51.2, abs=1)
