"""The least headway of two simulated trains, and a closed form for it, term by term."""

import numpy as np

from cabsig.models.analysis.capacity import Spacing
from cabsig.models.physics import driver
from cabsig.models.physics.train import GRAVITY, KMH, ROTATING_MASS, STOCK
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.block_centre.centre import LENGTH_ERROR_M
from cabsig.sim.control.onboard.braking_curves import FIX_ERROR_M, ODOMETER_ERROR, STOP_SHORT_M
from cabsig.sim.line.loop import run_line
from cabsig.sim.records.line import MODES
from cabsig.sim.records.trip import ASPECTS
from cabsig.sim.scenario import RadioLine

PUBLISHED = Spacing()
# What a passenger train's unit counts on: 0.7 of the service brake, a second after its lag.
CURVE_RATE, CURVE_DELAY_S = 0.49, 3.5
CYCLE_S = 8 * STEP_SECONDS  # Of the radio, and of the position fixes.

_STOCK = STOCK["passenger"]
_LINE_KMH = 140
_SETTLING_S, _MEASURED_S = 640, 60


def _run(spacing, leader, follower, seconds, engine, **line):
    """The record of two trains, each given as its table in a scenario."""
    run_m = leader["driver"]["cruise_kmh"] * KMH * seconds
    blocks = range(1, int((leader["at_m"] + run_m) / spacing.block_m) + 3)
    signals = [{"name": str(block), "at_m": block * spacing.block_m} for block in blocks]
    # The leader passes the sensor at once, so that its measured length is among the events.
    sensor_m = leader["at_m"] - spacing.train_m + 1
    scenario = {
        "seconds": seconds,
        "line": {"signals": signals, "limit_kmh": _LINE_KMH, **line},
        "radio": {"guard_m": spacing.guard_m, "length_sensor_m": sensor_m},
        "train": [train | {"length_m": spacing.train_m} for train in (leader, follower)],
    }
    record = run_line(RadioLine.model_validate(scenario), engine=engine)
    assert record.passed
    assert record.seconds >= seconds
    return record


def _keeps_to(kmh, samples):
    return np.abs(samples["speed_kmh"] - kmh).max() < 0.5


def following(spacing, kmh, engine):
    """Seconds from head to head under moving block, and metres of error in the leader's measured
    length. Both start from rest, close together, and the follower wants to go faster.
    """
    leader = {"at_m": 2 * spacing.train_m + spacing.guard_m, "driver": {"cruise_kmh": kmh}}
    follower = {"at_m": spacing.train_m}
    record = _run(spacing, leader, follower, _SETTLING_S + _MEASURED_S, engine)
    ahead, behind = (train.samples[train.samples["t"] > _SETTLING_S] for train in record.trains)
    assert (behind["mode"] == MODES.index("moving-block")).all()
    assert all(_keeps_to(kmh, train) for train in (ahead, behind)), "the trains have not settled"
    measured = next(event.text for event in record.events if event.kind == "measured")
    apart_m = float(np.mean(behind["gap_m"])) + spacing.train_m
    return apart_m / (kmh * KMH), float(measured.split()[-2]) - spacing.train_m


def stays_green(spacing, system, kmh, headway_s, engine):
    """Whether a follower with no radio crosses two joints with nothing but green in its cab.

    The line is coded by CDMA-ALS, whose cab signal has a four-aspect sequence too.
    """
    speed = kmh * KMH
    start_m, seconds = spacing.block_m - 15 * speed, spacing.block_m / speed + 30
    follower = {"at_m": start_m, "kmh": kmh, "equipped": False, "driver": {"cruise_kmh": kmh}}
    leader = follower | {"at_m": start_m + headway_s * speed}
    record = _run(spacing, leader, follower, seconds, engine, code="cdma", sequence=system)
    behind = record.trains[1].samples
    return bool((behind["aspect"] == ASPECTS.index("green")).all() and _keeps_to(kmh, behind))


def on_green(spacing, system, kmh, engine):
    """The least headway in seconds that `stays_green`, by bisection to within a step."""
    block_s = spacing.block_m / (kmh * KMH)
    short, long = 2.5 * block_s, 5 * block_s
    assert stays_green(spacing, system, kmh, long, engine)
    assert not stays_green(spacing, system, kmh, short, engine)
    while long - short > STEP_SECONDS:
        middle = (short + long) / 2
        if stays_green(spacing, system, kmh, middle, engine):
            long = middle
        else:
            short = middle
    return long


def formula_s(spacing, system, kmh):
    return 60 * spacing.headway_min(system, kmh)


def moving_block_metres(spacing, kmh):
    """What lies between two heads in steady running, worked out without running anything.

    The first three terms are those that the formula has too.
    """
    speed = kmh * KMH
    curve = _curve_above(speed)
    # The fix is half a cycle old on average.
    position_error_m = FIX_ERROR_M + ODOMETER_ERROR * speed * CYCLE_S / 2
    return {
        "train and guard": spacing.train_m + spacing.guard_m,
        "length and position errors": LENGTH_ERROR_M + 2 * position_error_m,
        "braking distance": speed**2 / (2 * CURVE_RATE),
        "brake delay": speed * CURVE_DELAY_S,
        "stopping short": 2 * STOP_SHORT_M,
        # A report waits a cycle for the next orders, which take a step and serve for a cycle.
        "age of the authority": speed * (2 * CYCLE_S + STEP_SECONDS),
        "driver under the curve": (curve**2 - speed**2) / (2 * CURVE_RATE)
        + (curve - speed) * CURVE_DELAY_S,
    }


def _curve_above(speed):
    """The permitted m/s at which the driver, who expects it to fall, holds `speed`."""
    kmh, lag_s = speed / KMH, _STOCK.brake_lag_s
    a, b, c = _STOCK.resistance
    drag = (a + b * kmh + c * kmh**2) / 1000 * GRAVITY / ROTATING_MASS
    rate, curve = driver.CURVE_SHARE * _STOCK.service_rate, speed
    for _ in range(10):
        falling = rate * speed / (curve + rate * lag_s)
        ahead = falling * (lag_s + 1) + (falling - drag) * lag_s
        curve = speed + driver.UNDER_CURVE_KMH * KMH + ahead
    return curve
