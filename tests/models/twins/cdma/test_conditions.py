"""The receiving conditions, on signals made apart from the transmitter model."""

import numpy as np
import pytest

from cabsig.cocotb_tests.cdma.signals import (
    ALL_MESSAGES,
    HARDER,
    REPORT_SECONDS,
    REQUIRED,
    any_message,
    score,
    shown,
    signal,
)
from cabsig.models.physics.interference import ac_traction, white_noise
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.cdma.channel import cdma_twin
from tests.scoring import HELD

# Most of their power is at the edges of the band, or in lines beside a harmonic.
HARD_MESSAGES = [(1, 0), (11, 6), (5, 6), (15, 2), (7, 14)]
CONDITIONS = REQUIRED | {name: HARDER[name] for name in HARDER if " 15 A" in name}


def assert_holds(current, message, since, earlier=None):
    held, first, others = score(current, message, since)
    assert others <= {earlier}, f"{message} was read as {others}"
    assert held >= HELD, f"{message} stood for {held:.0%} of the time, first at {first} s"


def test_every_row_and_command():
    rng, t = np.random.default_rng(1), time_axis(3)
    for message in ALL_MESSAGES:
        assert_holds(signal(t, rng, message, rng.choice([0.15, 5])), message, 2.5)


@pytest.mark.parametrize("name", CONDITIONS)
def test_held(name):
    amperes, since, interference = CONDITIONS[name]
    rng, t = np.random.default_rng(2), time_axis(8)
    for message in HARD_MESSAGES + [any_message(rng) for _ in range(5)]:
        assert_holds(signal(t, rng, message, amperes) + interference(t, rng), message, since)


def test_held_while_the_clock_slips_through_two_chips():
    rng, t = np.random.default_rng(3), time_axis(90)
    assert_holds(signal(t * (1 + 2e-4), rng, (1, 0), limited=True), (1, 0), 2.5)


@pytest.mark.parametrize(("before", "after"), [(5, 0.15), (0.15, 5), (1, 1)])
def test_a_change_never_gives_a_third_message(before, after):
    """On one row with unbroken timing, frames that straddle the change are other commands."""
    rng, t = np.random.default_rng(4), time_axis(6)
    for _ in range(25):
        old, start, change = any_message(rng), rng.uniform(0, 64), rng.uniform(2.5, 2.8)
        new = (old[0], old[1] ^ int(rng.choice([3, 5, 9, 14, 15])))
        first, second = (signal(t, rng, *m, start=start) for m in [(old, before), (new, after)])
        assert_holds(np.where(t < change, first, second), new, change + 2.5, earlier=old)


@pytest.mark.parametrize("amperes", [0.5, 60])
@pytest.mark.parametrize(
    "rest", [lambda t, rng: 0, ac_traction, lambda t, rng: white_noise(t, rng, 1e-4)]
)
def test_dropped_within_two_seconds(amperes, rest):
    rng, t = np.random.default_rng(5), time_axis(7)
    for _ in range(4):
        reports = shown(signal(t, rng, any_message(rng), amperes) * (t < 4) + rest(t, rng))
        assert 4 < np.flatnonzero(reports >= 0)[-1] * REPORT_SECONDS < 5.5


def test_dropped_in_time_though_the_notches_ring_with_the_message():
    rng, t = np.random.default_rng(7), time_axis(6)
    for end in rng.uniform(2, 3.5, 60):
        reports = shown(signal(t, rng, (1, 14), 30) * (t < end))
        assert 0 < np.flatnonzero(reports >= 0)[-1] * REPORT_SECONDS - end < 2


def test_a_fixed_row_hides_the_others_and_can_be_changed():
    samples = quantise(signal(time_axis(3), np.random.default_rng(6), (11, 9), 1))
    for row in range(16):
        assert cdma_twin(row=row).feed(samples)["valid"].any() == (row == 11)
    twin = cdma_twin(row=3)
    twin.feed(samples[:-64])
    twin.retune(None)
    assert twin.feed(samples[-64:]).tolist() == [(1, 11, 9)]
