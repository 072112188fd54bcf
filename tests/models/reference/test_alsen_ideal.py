"""The ideal receiver's statistic, against the closed forms that its thresholds rest on."""

import numpy as np
import pytest

from cabsig.cocotb_tests.alsen.signals import BAUD, CARRIER, message_current, noise_at
from cabsig.models.reference import alsen_ideal
from cabsig.models.reference.alsen_ideal import ideal_messages, log_likelihoods
from cabsig.models.sampling import time_axis

MESSAGE = {"kk": 1, "sg": 3}


def told(t):
    return CARRIER, (t * BAUD).astype(int)


def signal(t, rng):
    return message_current(t, rng, MESSAGE, carrier_hz=CARRIER, start_symbol=3)


def test_the_right_message_gathers_all_the_energy_of_four_frames():
    t, rng = time_axis(120), np.random.default_rng(1)
    ratios = log_likelihoods(t, signal(t, rng) + noise_at(t, rng, 6), *told(t))[32:]
    assert ratios[:, 0x13].mean() == pytest.approx(32 * 10**0.6 + 1, rel=0.07)
    assert set(ratios.argmax(axis=1)) == {0x13}


def test_in_noise_the_tail_is_exponential(monkeypatch):
    one_place = alsen_ideal._candidates()[:, :1].copy()
    monkeypatch.setattr(alsen_ideal, "_candidates", lambda: one_place)
    t = time_axis(900)
    ratios = log_likelihoods(t, np.random.default_rng(2).normal(0, 30, len(t)), *told(t))
    assert (ratios[32:] > 5).mean() == pytest.approx(np.exp(-5), rel=0.15)


def test_it_holds_at_3_db_and_drops_within_3_5_s():
    t, rng = time_axis(20), np.random.default_rng(3)
    shown = ideal_messages(t, signal(t, rng) * (t < 15) + noise_at(t, rng, 3), *told(t))
    seconds = (np.arange(len(shown)) + 1) / BAUD
    assert set(shown[(seconds > 6) & (seconds < 15)]) == {0x13}
    assert set(shown[seconds > 18.5]) == {-1}
