"""The wheel sensor's model, and the detector that finds axles in it."""

import numpy as np
import pytest

from cabsig.cocotb_tests.yard.crest import (
    TOP_SPEED,
    axles_of,
    detected,
    place_errors,
    sensed,
    silence,
)
from cabsig.models.physics.yard.wheel_sensor import PEAK_M, SensorDisturbance, add_axle
from cabsig.models.protocol.yard.interface import SENSOR_RATE
from cabsig.models.railway.yard_plan import SENSORS_M
from cabsig.models.twins.yard.counter import BACKWARDS


def pulse(speed, wheel=1.0):
    """One axle, from a metre before the first sensor to a metre beyond it."""
    levels = np.zeros((round(2 * SENSOR_RATE / abs(speed)), 2))
    add_axle(levels, SENSORS_M[0] - np.sign(speed), SENSORS_M[0] + np.sign(speed), wheel)
    return levels


def test_the_pulse_is_bipolar_with_its_zero_at_the_axle():
    first, second = pulse(1.0).T
    assert first[1000] == pytest.approx(0, abs=1e-6)
    assert (first.argmax(), first.argmin()) == (1000 - PEAK_M * 1000, 1000 + PEAK_M * 1000)
    assert not second.any()


def test_the_level_varies_with_wheel_and_speed():
    assert pulse(1.0, 0.7).max() == pytest.approx(0.7 * pulse(1.0).max())
    assert pulse(8.0).max() > 1.2 * pulse(1.0).max()


def test_the_disturbance_has_the_parts_asked_for():
    loop = SensorDisturbance(noise=5, offset=20, hum=40, spikes_per_second=0).loop(3)[:, 0]
    hum = 2 * np.abs(np.mean(loop * np.exp(2j * np.pi * 50 * np.arange(len(loop)) / SENSOR_RATE)))
    assert (abs(loop.mean()), hum) == pytest.approx((20, 40), abs=0.1)
    assert loop.var() == pytest.approx(5**2 + 40**2 / 2, rel=0.01)
    spikes = SensorDisturbance(noise=0, offset=0, hum=0, spikes_per_second=10).loop(3)
    assert np.count_nonzero(spikes) / spikes.size == pytest.approx(10 / SENSOR_RATE, rel=0.1)


def test_the_converter_clips():
    samples = sensed(pulse(1.0, 5.0))
    assert (samples.min(), samples.max()) == (-2048, 2047)


def test_each_axle_is_placed_within_10_mm():
    rng, axles, errors = np.random.default_rng(1), axles_of(4, 8, 6), []
    loop = SensorDisturbance(spikes_per_second=0).loop(2)
    for first, last in [(0.2, 0.2), (TOP_SPEED, TOP_SPEED), *rng.uniform(0.2, TOP_SPEED, (100, 2))]:
        errors += place_errors(axles, first, last, rng, loop)
    assert np.abs(errors).max() < 0.010


@pytest.mark.parametrize("level", [-2047, 2047])
def test_a_spike_of_two_samples_neither_makes_nor_hides_an_axle(level):
    clean = sensed(pulse(TOP_SPEED, 0.7), loop=silence(1))[:, 0]
    for place in range(len(clean) - 2):
        samples = clean.copy()
        samples[place : place + 2] = level
        assert detected(samples) == pytest.approx(detected(clean), abs=2.1 / SENSOR_RATE)
        assert not len(detected(samples, BACKWARDS))


@pytest.mark.parametrize("speed", [-0.2, -3.0])
def test_a_wheel_going_backwards_is_no_axle(speed):
    samples = sensed(pulse(speed))[:, 0]
    assert len(detected(samples, BACKWARDS))
    assert not len(detected(samples))
