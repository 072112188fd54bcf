"""Train motion against closed forms."""

from dataclasses import replace
from math import nan, sqrt

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.train import STOCK, Controls, Gradient, Slip, Train

DT = 0.128
G = 9.81 / 1.06  # What gravity does to a train whose wheels must be spun up too.
FRICTIONLESS = replace(STOCK["freight"], resistance=(0, 0, 0))


def run(train, seconds, controls=Controls(), emergency=False):  # noqa: B008
    for _ in range(round(seconds / DT)):
        train.step(DT, controls, emergency)
    return train


def everywhere(per_mille):
    return [Gradient(-1e6, 1e6, per_mille)]


@pytest.mark.parametrize("emergency", [False, True])
@pytest.mark.parametrize("name", STOCK)
def test_stopping_distance(name, emergency):
    stock = replace(STOCK[name], resistance=(0, 0, 0))
    v, ramp = stock.top_kmh / 3.6, stock.build_up_s
    a = stock.emergency_rate if emergency else stock.service_rate
    expected = v * (stock.brake_delay_s + ramp / 2) + v**2 / (2 * a) - a * ramp**2 / 24
    # Under the emergency brake, the driver's full power must count for nothing.
    controls = Controls(traction=1) if emergency else Controls(brake=1)
    train = run(Train(stock, speed_kmh=stock.top_kmh), 120, controls, emergency)
    assert train.speed == 0
    assert train.position_m == pytest.approx(expected, abs=v * DT / 2)


def test_the_brake_does_nothing_during_its_delay():
    train = run(Train(FRICTIONLESS, speed_kmh=72), 1.9, emergency=True)
    assert train.speed == pytest.approx(20)
    assert run(train, 0.5, emergency=True).speed < 19.999


def test_a_train_rolls_back_down_a_rise():
    train = run(Train(FRICTIONLESS, speed_kmh=18, gradients=everywhere(10)), 128)
    assert train.speed == pytest.approx(5 - G * 0.01 * 128)
    assert train.position_m == pytest.approx(5 * 128 - G * 0.01 * 128**2 / 2)
    assert train.odometers[0].speed_kmh < 0


def test_energy_is_kept_over_a_drop_shorter_than_the_train():
    drop = [Gradient(100, 300, -15), Gradient(200, 400, -5)]
    train = run(Train(FRICTIONLESS, speed_kmh=36, gradients=drop), 120)
    assert train.tail_m > 400
    assert train.speed == pytest.approx(sqrt(10**2 + 2 * G * 4), rel=1e-3)


def test_terminal_speed_downhill():
    a, b, c = STOCK["passenger"].resistance
    train = Train(STOCK["passenger"], gradients=everywhere(-6))
    for _ in range(6000):
        train.step(1.0, Controls())
    assert train.speed_kmh == pytest.approx(max(np.roots([c, b, a - 6])), rel=1e-3)


def test_constant_force_and_then_constant_power():
    mass = 3000e3 * 1.06
    assert run(Train(FRICTIONLESS), 32, Controls(1)).speed == pytest.approx(650e3 / mass * 32)
    assert run(Train(FRICTIONLESS), 32, Controls(0.5, reverser=-1)).speed == pytest.approx(
        -325e3 / mass * 32
    )
    assert run(Train(FRICTIONLESS), 32, Controls(1, reverser=0)).speed == 0
    fast = run(Train(FRICTIONLESS, speed_kmh=54), 64, Controls(1))
    assert fast.speed == pytest.approx(sqrt(15**2 + 2 * 6000e3 * 64 / mass), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "kmh"), [("freight", 90), ("passenger", 160), ("high-speed", 250)]
)
def test_each_class_reaches_its_top_speed(name, kmh):
    assert run(Train(STOCK[name]), 500, Controls(1)).speed_kmh == pytest.approx(kmh, abs=0.2)


def test_friction_holds_a_train_until_the_slope_beats_it():
    assert run(Train(STOCK["freight"], gradients=everywhere(0.8)), 30).position_m == 0
    assert run(Train(STOCK["freight"], gradients=everywhere(1.0)), 30).position_m < 0
    held = Train(STOCK["freight"], gradients=everywhere(20), braked=True)
    assert run(held, 30, Controls(brake=1)).position_m == 0
    assert run(held, 30).position_m < -10


def test_brake_pipe_pressure():
    train = Train(STOCK["freight"])
    assert train.brake_pipe_kpa == 500
    assert run(train, 5, Controls(brake=1)).brake_pipe_kpa == pytest.approx(350)
    assert run(train, 5, emergency=True).brake_pipe_kpa == 0
    assert 0 < run(train, 1).brake_pipe_kpa < 450
    assert run(train, 5).brake_pipe_kpa == 500


def test_a_slipping_odometer_keeps_its_error():
    train = Train(FRICTIONLESS, position_m=100, speed_kmh=36, slips=[Slip(1.5, 6.35, 19.15)])
    true, slipping = run(train, 12.8).odometers
    assert (true.speed_kmh, slipping.speed_kmh) == pytest.approx((36, 54))
    true, slipping = run(train, 12.8).odometers
    assert true == pytest.approx((36, 356))
    assert slipping == pytest.approx((36, 356 + 64))


@pytest.mark.parametrize(
    "make",
    [
        lambda: replace(FRICTIONLESS, mass_t=0),
        lambda: replace(FRICTIONLESS, service_rate=nan),
        lambda: Train(FRICTIONLESS, gradients=[Gradient(5, 5, 1)]),
        lambda: Train(FRICTIONLESS, slips=[Slip(1.2, odometer=2)]),
    ],
)
def test_impossible_values_are_refused(make):
    with pytest.raises(CabsigError):
        make()
