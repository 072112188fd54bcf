import itertools

import numpy as np
import pytest

from cabsig.cocotb_tests.alsn.signals import (
    GREEN,
    HERTZ,
    KPT5,
    KPT7,
    LEAST,
    MESSAGES,
    PAIRS,
    PUBLISHED,
    TICK,
    YELLOW,
    carrier_wave,
    held_from,
    keyed,
    keying,
    messages_in,
    noise,
    showing,
    slow_samples,
    verdicts_of,
)
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.alsn.channel import alsn_front_end, alsn_twin
from tests.models.twins.alsn import trials
from tests.models.twins.alsn.trials import T, pick

CASES = list(itertools.product(MESSAGES, HERTZ))
CARRIER_NUMBERS = {"50": 0, "75": 1, "50e": 2, "25": 3}


@pytest.mark.parametrize("name", trials.CONDITIONS)
def test_held(name):
    rng = np.random.default_rng(6)
    make, since = trials.CONDITIONS[name]
    for message, carrier in 2 * CASES:
        verdicts = verdicts_of(make(rng, message, carrier), carrier)
        assert messages_in(verdicts) == {message}, carrier
        assert held_from(verdicts, message) <= since, (message, carrier)
        assert verdicts[-1].item() == (*message, CARRIER_NUMBERS[carrier], 0)


@pytest.mark.parametrize("times_least", [1, 10])
def test_every_code_is_acquired_and_held_in_noise_at_10_db(times_least):
    rng, t = np.random.default_rng(13), time_axis(40, 1000)
    for message in MESSAGES:
        shares = []
        for carrier in 16 * list(HERTZ):  # One lost cycle is 5 % of a run.
            amperes = times_least * LEAST[carrier]
            current = keyed(t, rng, PUBLISHED[message], carrier, amperes)
            verdicts = alsn_twin(carrier).feed(quantise(current + noise(t, rng, amperes, 10)))
            assert messages_in(verdicts) == {message}
            shares.append(showing(verdicts, message)[round(8 / TICK) :].mean())
        # A KPT-7 green loses most, since its second gap must prove as deep as the others.
        assert np.mean(shares) > (0.96 if message == (GREEN, KPT7) else 0.98), message


def test_a_code_with_a_hole_in_every_other_cycle_is_held():
    rng, t = np.random.default_rng(14), time_axis(20, 1000)
    for message in MESSAGES:
        seconds = 1.6 if message[1] == KPT5 else 1.86
        whole = (t < 5) | (abs(t % (2 * seconds) - 0.16) > 0.05)
        current = 5 * whole * keying(t, PUBLISHED[message], 0) * carrier_wave(t, rng, "50")
        assert held_from(alsn_twin("50").feed(quantise(current)), message) <= 6


def test_a_weak_code_after_a_strong_one_marks_a_boundary_if_the_type_changed():
    rng = np.random.default_rng(7)
    for old, new in 2 * PAIRS:
        carrier, at = pick(rng, HERTZ), rng.uniform(5, 7)
        verdicts = trials.joint(rng, old, new, carrier, at, (25, LEAST[carrier]))
        assert messages_in(verdicts) == {old, new}
        assert held_from(verdicts, new) <= at + 6
        marked = showing(verdicts, new) & (old[1] != new[1])
        np.testing.assert_array_equal(verdicts["boundary"], marked)


@pytest.mark.parametrize("fall_db", [3.5, 5.5])
def test_a_fall_in_level_drops_nothing(fall_db):
    rng = np.random.default_rng(12)
    for message in 2 * MESSAGES:
        amperes = np.where(rng.uniform(5, 7) > T, 5 * 10 ** (fall_db / 20), 5)
        verdicts = verdicts_of(keyed(T, rng, PUBLISHED[message], "25", amperes), "25")
        assert held_from(verdicts, message) <= 6


def test_the_boundary_mark_ends_with_the_next_code():
    rng, twin = np.random.default_rng(8), alsn_twin("50")
    marks = [
        twin.feed(slow_samples(keyed(T, rng, PUBLISHED[message], "50", 3)))[-1]["boundary"]
        for message in [(GREEN, KPT5), (GREEN, KPT7), (YELLOW, KPT7)]
    ]
    assert marks == [0, 1, 0]


def test_dropped_within_five_seconds():
    rng = np.random.default_rng(9)
    for message, carrier in 3 * CASES:
        at = rng.uniform(6, 8)
        verdicts = trials.ending(rng, message, carrier, at)
        assert messages_in(verdicts) == {message}
        assert not verdicts[round((at + 5) / TICK) :].view(np.int32).any()


@pytest.mark.parametrize(("message", "carrier"), CASES[::5])
def test_measured_lengths_are_the_published_ones(message, carrier):
    twin = alsn_twin(carrier)
    twin.feed(slow_samples(trials.clean(np.random.default_rng(10), message, carrier)))
    ended = twin.streams["elements"][twin.streams["elements"]["fresh"] == 1][3:]
    first = np.flatnonzero((ended["pulse"] == 0) & (ended["ticks"] * TICK > 0.35))[0] + 1
    measured = ended["ticks"][first:] * TICK
    np.testing.assert_allclose(measured, np.resize(PUBLISHED[message], len(measured)), atol=0.015)


def test_another_setting_drops_the_message_and_starts_afresh():
    samples = slow_samples(keyed(T, np.random.default_rng(11), PUBLISHED[GREEN, KPT5], "50", 5))
    twin = alsn_twin("50")
    twin.feed(samples[:6000])
    twin.retune("50")
    assert twin.feed(samples[6000:6400])["code"].all()
    twin.retune("50e")
    after = twin.feed(samples[6400:])
    assert not after[: round(3.1 / TICK)].view(np.int32).any()
    assert after[-1].item() == (GREEN, KPT5, CARRIER_NUMBERS["50e"], 0)


@pytest.mark.parametrize("takes_setting", [alsn_twin, alsn_front_end, alsn_twin("25").retune])
def test_an_unknown_setting_is_refused(takes_setting):
    with pytest.raises(CabsigError, match="'60'"):
        takes_setting("60")
