"""Everything that must never give a message."""

import itertools

import numpy as np
import pytest
from numba import njit
from scipy.linalg import hadamard

from cabsig.cocotb_tests.alsen.signals import (
    ALL_MESSAGES,
    BAUD,
    CARRIER,
    WORDS,
    keyed_carrier,
    message_current,
    messages_at,
    noise_at,
    some_messages,
    words_current,
)
from cabsig.models.interface import Design
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses, tone
from cabsig.models.sampling import time_axis
from cabsig.models.twins.alsen import envelope
from tests.scoring import assert_silent

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(174)


@pytest.mark.parametrize("amperes", [0.1, 1, 3, 10, 60, 1000])
def test_noise(rng, amperes):
    assert_silent(rng.normal(0, amperes, len(time_axis(600))))


@pytest.mark.parametrize("traction", [ac_traction, dc_traction])
def test_traction_with_impulses(rng, traction):
    t = time_axis(60)
    for mains_hz in 49.8, 50, 50.2:
        hum = traction(t, rng, mains_hz=mains_hz)
        assert_silent(hum, mains_hz)
        assert_silent(hum + impulses(t, rng, 20), mains_hz)


@pytest.mark.parametrize("per_second", [1, 10])
@pytest.mark.parametrize("amperes", [3, 20, 130])
def test_impulses(rng, amperes, per_second):
    assert_silent(impulses(time_axis(120), rng, amperes, per_second=per_second))


@pytest.mark.parametrize("amperes", [0.15, 5, 90])
def test_a_steady_tone(rng, amperes):
    t = time_axis(8)
    # A 64th of the symbol rate apart near the carrier, where a tone makes steps that repeat.
    near = CARRIER + BAUD * np.arange(-128, 129) / 64
    for hz in [*near, *rng.uniform(145, 205, 60), *rng.uniform(1, 4000, 60), 1000 - CARRIER]:
        assert_silent(tone(t, hz, amperes, rng.uniform(0, 7)), hz)


@pytest.mark.parametrize("hz", [25, 50, 75])
def test_alsn(rng, hz):
    t = time_axis(30)
    cycles = (0.35, 0.12, 0.22, 0.12, 0.22, 0.57), (0.35, 0.12, 0.6, 0.79), (0.23, 0.57)
    for amperes, lengths in itertools.product([2, 25, 90], cycles):
        assert_silent(keyed_carrier(t, rng, hz, amperes, lengths), lengths, channel="alsen")


@pytest.mark.parametrize("amperes", [1, 5, 90])
def test_cdma(rng, amperes):
    t = time_axis(10)
    cover = np.array([int(bit) for bit in f"{0xAC3BADE1BAE8F452:064b}"])
    for row in hadamard(16) > 0:
        for command in rng.choice(16, 4, replace=False):
            chips = np.concatenate([row ^ (command >> bit & 1) for bit in (3, 2, 1, 0)]) ^ cover
            signs = np.cumprod(np.resize(2 * chips - 1, 2400))
            current = signs[(t * 240).astype(int)] * tone(t, 275, amperes, rng.uniform(0, 7))
            assert_silent(current, (row, command), channel="alsen")


def test_every_message_at_0_05_a(rng):
    t = time_axis(6)
    for message in ALL_MESSAGES:
        assert_silent(message_current(t, rng, message, 0.05), message)


def test_0_05_a_with_traction_or_noise_on_top(rng):
    t = time_axis(20)
    for message in some_messages(rng, 10):
        weak = message_current(t, rng, message, 0.05)
        assert_silent(weak + ac_traction(t, rng, mains_hz=50.2), message)
        assert_silent(weak + noise_at(t, rng, rng.uniform(6, 20)), message)


@pytest.mark.parametrize("decider", ["evidence", "classic"])
def test_a_word_with_a_wrong_bit(rng, decider):
    t = time_axis(8)
    for word, bit in itertools.product(WORDS, range(8)):
        words = rng.permutation([word ^ 1 << bit, rng.choice(WORDS)]).tolist()
        current = words_current(t, rng, *words, 1)
        assert_silent(current, words, design=Design(alsen_decider=decider))


def test_noise_does_not_mend_a_wrong_bit(rng):
    t = time_axis(30)
    for _ in range(40):
        words = rng.permutation([rng.choice(WORDS) ^ 1 << rng.integers(8), rng.choice(WORDS)])
        noise = noise_at(t, rng, rng.uniform(4, 12))
        assert_silent(words_current(t, rng, *words.tolist(), 0.15) + noise, words)


def test_two_words_out_of_step(rng):
    t = time_axis(8)
    for word, turn in itertools.product(WORDS, range(1, 8)):
        turned = word * 0x101 >> turn & 0xFF
        assert_silent(words_current(t, rng, int(rng.choice(WORDS)), turned, 1), (word, turn))


def two_tones(t, rng, multiple, ratio, amperes, centre_hz=CARRIER):
    beat = multiple * BAUD / 8
    lower = tone(t, centre_hz - beat / 2, amperes, rng.uniform(0, 7))
    return lower + tone(t, centre_hz + beat / 2, amperes * ratio, rng.uniform(0, 7))


@pytest.mark.parametrize("multiple", range(1, 10))
def test_two_tones_beating(rng, multiple):
    t = time_axis(12)
    # A quarter of the symbol rate off centre, every step turns by 90 degrees: other messages.
    centres = CARRIER + BAUD * np.array([0, 0, 0, -1, 1]) / 4
    for ratio, amperes, centre in itertools.product([0.7, 0.9, 1, 1.05], [0.15, 4], centres):
        current = two_tones(t, rng, multiple, ratio, amperes, centre)
        assert_silent(current, (ratio, amperes, centre))


@pytest.mark.parametrize(("multiple", "number"), [(1, 0), (3, 4)])
def test_two_tones_do_read_as_a_message_without_the_envelope_check(
    rng, monkeypatch, multiple, number
):
    # Compiled afresh and uncached, since a compiled function has its constants built in.
    monkeypatch.setattr(envelope, "_check", njit(envelope._check.py_func))
    monkeypatch.setattr(envelope, "DIP_LEVELS", 127)
    monkeypatch.setattr(envelope, "ROUGH_LEVELS", 127)
    draws = (two_tones(time_axis(12), rng, multiple, 1, 4) for _ in range(10))
    assert any((number, number) in messages_at("confirmer", current) for current in draws)
