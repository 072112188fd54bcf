"""What must never give a CDMA-ALS message."""

import numpy as np
import pytest

from cabsig.cocotb_tests.alsen import signals as alsen
from cabsig.cocotb_tests.cdma.signals import ALL_MESSAGES, any_message, shown, signal
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses, tone, white_noise
from cabsig.models.sampling import time_axis


def assert_nothing(current, case=""):
    assert set(shown(current)) == {-1}, case


@pytest.mark.parametrize("amperes", [0.1, 1, 10, 300])
def test_noise(amperes):
    assert_nothing(np.random.default_rng(1).normal(0, amperes, len(time_axis(60))))


@pytest.mark.parametrize("scale", [1, 5])
@pytest.mark.parametrize("kind", [ac_traction, dc_traction, lambda t, rng: impulses(t, rng, 20)])
def test_traction_and_impulses(kind, scale):
    assert_nothing(scale * kind(time_axis(20), np.random.default_rng(2)))


def test_tones_and_pairs_that_beat_with_the_frame():
    rng, t = np.random.default_rng(3), time_axis(3)
    for hz in np.arange(125, 430, 3.75):
        one = tone(t, hz, 1) * rng.choice([0.2, 5, 200])
        assert_nothing(one, hz)
        other_hz = hz + 3.75 * rng.integers(1, 65)
        assert_nothing(tone(t, hz, 2) + tone(t, other_hz, 2, rng.uniform(0, 7)), (hz, other_hz))


@pytest.mark.parametrize("amperes", [0.3, 10, 200])
def test_the_other_systems(amperes):
    rng, t = np.random.default_rng(4), time_axis(5)
    for message in alsen.some_messages(rng, 8):
        assert_nothing(alsen.message_current(t, rng, message, amperes), message)
    for hz in 25, 50, 75:
        assert_nothing(alsen.keyed_carrier(t, rng, hz, amperes), hz)


@pytest.mark.parametrize("density", [0, 2e-6, 1e-5])
def test_a_signal_below_its_level(density):
    rng, t = np.random.default_rng(5), time_axis(4)
    for _ in range(12):
        weak = signal(t, rng, any_message(rng), 0.04)
        assert_nothing(weak + white_noise(t, rng, density) + impulses(t, rng, 5))


def test_the_format_without_a_cover():
    rng, t = np.random.default_rng(6), time_axis(2.5)
    for message in ALL_MESSAGES:
        assert_nothing(signal(t, rng, message, 1, cover=0), message)
