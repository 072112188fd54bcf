"""Signals outside the receiving conditions, where silence is allowed and a wrong message is not.

Each test also shows that the confirmer, ahead of the quality monitor, is fooled.
"""

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from cabsig.cocotb_tests.alsen.signals import (
    ALL_MESSAGES,
    BAUD,
    CARRIER,
    keyed_carrier,
    message_current,
    messages_at,
    noise_at,
    some_messages,
)
from cabsig.models.physics.interference import ac_traction, tone
from cabsig.models.sampling import SAMPLE_RATE, time_axis
from tests.scoring import assert_held
from tests.support import public_file

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(27)


def assert_only_the_confirmer_is_fooled(cases, decider="evidence"):
    """A case is a current and the messages sent in it."""
    __tracebackhide__ = True
    fooled = 0
    for current, *sent in cases:
        right = {(message["kk"], message["sg"]) for message in sent}
        if messages_at("confirmer", current, decider) - right:
            fooled += 1
            assert messages_at("quality", current, decider) <= right, sent
    assert fooled


def test_two_red_yellows_do_not_make_a_green():
    recorded, rate = soundfile.read(public_file("hazards/two-red-yellows.flac"))
    current = 4 * resample_poly(recorded, SAMPLE_RATE, rate)
    assert (7, 4) in messages_at("confirmer", current)
    assert messages_at("quality", current) <= {(1, 2), (1, 4)}


@pytest.mark.parametrize("traction", [0, 1])
def test_two_codes_at_once(rng, traction):
    t = time_axis(12)
    hum = traction * ac_traction(t, rng)

    def mixture():
        # Sharing a word makes a third message far likelier.
        one = ALL_MESSAGES[rng.integers(256)]
        other, amperes = one | {"sg": int(rng.integers(16))}, rng.uniform(0.3, 1)
        current = message_current(t, rng, one, amperes, carrier_hz=CARRIER + 0.04)
        current += message_current(t, rng, other, amperes * rng.uniform(0.6, 1))
        return current + hum, one, other

    assert_only_the_confirmer_is_fooled(mixture() for _ in range(300))


def test_a_tone_in_the_band(rng):
    t = time_axis(10)

    def mixture():
        # An odd multiple of half the frame rate off the carrier, a tone spoils every frame alike.
        message, hz = ALL_MESSAGES[rng.integers(256)], CARRIER + rng.integers(-5, 5) * BAUD / 8
        current = message_current(t, rng, message, 1, carrier_hz=CARRIER)
        return current + tone(t, hz + BAUD / 16, rng.uniform(0.7, 1.2), rng.uniform(0, 7)), message

    assert_only_the_confirmer_is_fooled(mixture() for _ in range(400))


@pytest.mark.parametrize("decider", ["evidence", "classic"])
@pytest.mark.parametrize("clock", [0, 1])
def test_a_carrier_up_to_10_hz_off(rng, clock, decider):
    """With `clock` the symbols are off in proportion, as when a sample rate is stated wrongly."""
    t = time_axis(10)

    def drifted(message, hz):
        error = {"carrier_hz": CARRIER + hz, "rate_error": clock * hz / CARRIER}
        return message_current(t, rng, message, rng.choice([0.15, 3]), **error), message

    cases = map(drifted, some_messages(rng, 100), rng.uniform(-10, 10, 100))
    assert_only_the_confirmer_is_fooled(cases, decider)


def test_a_carrier_a_quarter_of_the_symbol_rate_off_in_noise(rng):
    t = time_axis(12)
    cases = (
        (message_current(t, rng, message, carrier_hz=hz) + noise_at(t, rng, 14), message)
        for message in some_messages(rng, 20)
        for hz in (CARRIER - BAUD / 4, CARRIER + BAUD / 4)
    )
    assert_only_the_confirmer_is_fooled(cases)


def test_in_deep_noise_such_a_carrier_passes_seldom(rng):
    """Not never: docs/safety.md lists it."""
    t, wrong = time_axis(12), {"confirmer": 0, "quality": 0}
    for message, sense in zip(some_messages(rng, 40), 20 * [-1, 1], strict=True):
        current = message_current(t, rng, message, carrier_hz=CARRIER + sense * BAUD / 4)
        current += noise_at(t, rng, 6)
        for stage in wrong:
            wrong[stage] += bool(messages_at(stage, current) - {(message["kk"], message["sg"])})
    assert wrong["confirmer"] >= 20
    assert wrong["quality"] <= 2


@pytest.mark.parametrize(
    ("amperes", "neighbour"), [(0.25, 0.05), (0.4, 0.05), (1, 0.05), (2, 0.25)]
)
def test_harmless_crosstalk_is_borne_at_any_level(rng, amperes, neighbour):
    t = time_axis(14)
    for message in some_messages(rng, 15):
        other = message_current(t, rng, ALL_MESSAGES[rng.integers(256)], neighbour)
        assert_held(message_current(t, rng, message, amperes) + other, "alsen", message, 10)


def test_the_clicks_of_alsn_are_borne_at_the_feed_end(rng):
    t = time_axis(10)
    for message, hz in zip(some_messages(rng, 9), 3 * [25, 50, 75], strict=True):
        current = message_current(t, rng, message, 2) + keyed_carrier(t, rng, hz, 25)
        assert_held(current, "alsen", message, 6, beside="alsn")


BEFORE = {
    "silence": lambda t, rng: 0,
    "loud noise": lambda t, rng: noise_at(t, rng, rng.uniform(-20, 10)),
    "traction": ac_traction,
    "ALSN": lambda t, rng: keyed_carrier(t, rng, rng.choice([25, 50, 75]), 10),
}


@pytest.mark.parametrize("before", BEFORE)
def test_what_came_before_is_not_held_against_a_signal(rng, before):
    t = time_axis(13)
    for message in some_messages(rng, 10):
        current = np.where(t < 8, BEFORE[before](t, rng), message_current(t, rng, message))
        assert_held(current, "alsen", message, 11.5, beside="alsn")
