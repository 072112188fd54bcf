"""A run's current holds the trouble that its point names, in the stated unit."""

import numpy as np
import pytest
from scipy.signal import find_peaks, periodogram

from cabsig.sim.campaigns.sweep.plan import plan_sweep
from cabsig.sim.campaigns.sweep.signals import make_run


def run(channel, axis, value, *, seed=0, number=0, **options):
    [point] = plan_sweep(channels=[channel], axes=[axis], values=[value], **options)
    return make_run(point, seed, number)


def strongest_hz(current):
    hz, density = periodogram(current, 8000)
    return hz[density.argmax()]


@pytest.mark.parametrize(
    ("channel", "amperes", "hz"), [("alsen", 0.15, 10.9), ("alsn", 1.4, 25), ("cdma", 0.15, 15)]
)
def test_noise(channel, amperes, hz):
    density = run(channel, "noise", 10, amperes=0).current.var() / 4000
    assert amperes**2 / hz / density == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("channel", "hz"), [("alsen", 150), ("alsn", 50), ("cdma", 250)])
def test_a_harmonic(channel, hz):
    current = run(channel, "harmonic", 3, amperes=0).current
    assert current.std() == pytest.approx(3, rel=0.001)
    assert strongest_hz(current) == pytest.approx(hz, rel=0.006)


def test_impulses():
    current = run("alsen", "impulses", 2, amperes=0, seconds=200).current
    assert len(find_peaks(abs(current), height=15)[0]) == pytest.approx(400, abs=60)


def test_a_frequency_error_moves_the_carrier():
    assert strongest_hz(run("alsn", "frequency", -1.5).current) == pytest.approx(23.5, abs=0.05)
    # The fourth power takes the steps of phase out.
    fourth = run("alsen", "frequency", 0.5).current ** 4
    hz, density = periodogram(fourth, 8000)
    assert hz[(density * (hz > 600)).argmax()] / 4 == pytest.approx(174.88, abs=0.01)


def test_seed_and_number_decide_a_run():
    same, again = (run("cdma", "traction", 1).current for _ in range(2))
    assert np.array_equal(same, again)
    for other in {"seed": -1}, {"number": 1}:
        assert not np.array_equal(same, run("cdma", "traction", 1, **other).current)
