"""The curves to an end of authority, against kinematics and against the train itself."""

from dataclasses import replace

import pytest

from cabsig.models.physics.train import STOCK, Controls, Gradient, Train
from cabsig.sim.control.onboard.braking_curves import BrakingCurves
from cabsig.sim.control.onboard.mechanisms import Mechanisms
from cabsig.sim.control.onboard.ports import TrainData, radio_train_data

BARE = Mechanisms(safety_margin=False)
DATA = TrainData(
    length_m=400,
    deceleration=0.5,
    brake_delay_s=6,
    emergency_deceleration=0.9,
    emergency_delay_s=3,
    acceleration=0.25,
)


def _pull(per_mille):
    return -per_mille / 1000 * 9.81 / 1.06


def _stopping_m(kmh, rate, delay_s, pull=0.0):
    speed = kmh / 3.6
    braked_at = speed + pull * delay_s
    return (speed + braked_at) / 2 * delay_s + braked_at**2 / (2 * (rate - pull))


@pytest.mark.parametrize("per_mille", [0, -5, -30])
@pytest.mark.parametrize("room_m", [50, 800, 6000])
def test_each_curve_is_the_speed_that_stops_in_the_room(room_m, per_mille):
    curves = BrakingCurves(DATA, [Gradient(-9000, 9000, per_mille)], BARE)
    permitted, most = curves.speeds(100, 0, 100 + room_m)
    assert _stopping_m(permitted, 0.5, 6, _pull(per_mille)) == pytest.approx(room_m)
    assert _stopping_m(most, 0.9, 3, _pull(per_mille)) == pytest.approx(room_m)


def test_the_margins_are_those_of_the_manual():
    permitted, most = BrakingCurves(DATA, [], Mechanisms()).speeds(0, 40, 2000)
    assert _stopping_m(permitted, 0.5, 6) == pytest.approx(2000 - 40 - 20)
    true_kmh = most / 0.95 + 0.5 + 0.25 * 3.6
    assert _stopping_m(true_kmh, 0.9 * 0.9, 3 + 1) == pytest.approx(2000 - 40 - 10)


def test_a_fall_pulls_until_the_tail_has_left_it_and_a_rise_is_given_no_credit():
    def speeds(*gradients):
        return BrakingCurves(DATA, gradients, BARE).speeds(1000, 0, 3000)

    assert speeds(Gradient(0, 5000, 20)) == speeds()
    behind, under_tail = speeds(Gradient(0, 600, -20))[1], speeds(Gradient(0, 700, -20))[1]
    # What 100 m of pull adds to the energy, the brake must take out over a longer way.
    longer_m = _stopping_m(behind, 0.9, 3) - _stopping_m(under_tail, 0.9, 3)
    assert longer_m == pytest.approx(100 * _pull(-20) / 0.9)


@pytest.mark.parametrize("end_m", [1000, 990, -float("inf"), float("nan")])
def test_no_room_is_no_speed(end_m):
    assert BrakingCurves(DATA, [Gradient(0, 2000, -10)], BARE).speeds(1000, 0, end_m) == (0, 0)


def _braked_from_the_curve(name, per_mille, fitted):
    """Where the train stands, as a share of the way to the end."""
    stock, gradients = STOCK[name], [Gradient(-1000, 9000, per_mille)]
    data = radio_train_data(TrainData(length_m=stock.length_m), stock, 2)
    room_m = _stopping_m(0.8 * stock.top_kmh, stock.emergency_rate, stock.brake_lag_s)
    _, kmh = BrakingCurves(data, gradients, fitted).speeds(0, 0, room_m)
    train = Train(stock, speed_kmh=kmh, gradients=gradients)
    while train.speed > 0:
        train.step(0.128, Controls(), emergency=True)
    return train.position_m / room_m


@pytest.mark.parametrize("name", STOCK)
def test_the_train_stops_where_the_curve_says_but_for_its_resistance(name):
    for per_mille in (0, -10, -25):
        assert 0.93 < _braked_from_the_curve(name, per_mille, BARE) < 1
    assert _braked_from_the_curve(name, -25, replace(BARE, gradient=False)) > 1.1


def test_the_names_of_release_0_1_0_still_take_mechanisms_out():
    names = frozenset({"safety-margin"})
    built = BrakingCurves(DATA, [], names), BrakingCurves(DATA, [], without=names)
    bare, whole = (BrakingCurves(DATA, [], fitted=each) for each in (BARE, Mechanisms()))
    for curves in built:
        assert curves.speeds(0, 0, 900) == bare.speeds(0, 0, 900) != whole.speeds(0, 0, 900)
