"""Every condition under which an ALS-EN message must be held, and the time to drop one."""

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from cabsig.cocotb_tests.alsen.signals import (
    ALL_MESSAGES,
    CARRIER,
    keyed_carrier,
    message_current,
    noise_at,
    some_messages,
)
from cabsig.models.interface import Design, Settings
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses, tone
from cabsig.models.sampling import SAMPLE_RATE, time_axis
from tests.scoring import assert_held, events_of, share_of_time
from tests.support import public_file

pytestmark = pytest.mark.slow


@pytest.fixture
def rng():
    return np.random.default_rng(1520)


@pytest.mark.parametrize("rate_error", [-0.01, 0, 0.01])
@pytest.mark.parametrize("amperes", [0.15, 10])
def test_all_messages_from_3_5_s(rng, amperes, rate_error):
    t = time_axis(7)
    for message in ALL_MESSAGES:
        current = message_current(t, rng, message, amperes, rate_error=rate_error)
        assert_held(current, "alsen", message, 3.5)


@pytest.mark.parametrize("old_amperes", [5, 0.15])
def test_new_message_3_5_s_after_a_block_boundary(rng, old_amperes):
    t = time_axis(10)
    for new, index in zip(ALL_MESSAGES, rng.permutation(256), strict=True):
        old = ALL_MESSAGES[index]
        before, after = message_current(t, rng, old, old_amperes), message_current(t, rng, new)
        assert_held(np.where(t < 4, before, after), "alsen", new, 7.5, earlier=old)


def test_change_of_code_with_no_break_in_carrier_or_timing(rng):
    t = time_axis(11)
    for new in some_messages(rng, 100):
        old = {"kk": int(rng.integers(16)), "sg": new["sg"]}
        same = {"carrier_hz": CARRIER, "start_symbol": 0, "phase": 0}
        before, after = (message_current(t, rng, message, **same) for message in (old, new))
        change = rng.uniform(4, 5)
        assert_held(np.where(t < change, before, after), "alsen", new, change + 3.5, earlier=old)


@pytest.mark.parametrize("mains_hz", [49.8, 50, 50.2])
@pytest.mark.parametrize("traction", [ac_traction, dc_traction])
def test_under_traction_from_6_s(rng, traction, mains_hz):
    t = time_axis(16)
    for message in some_messages(rng, 8):
        current = message_current(t, rng, message) + traction(t, rng, mains_hz=mains_hz)
        assert_held(current, "alsen", message, 6)


@pytest.mark.parametrize("name", ["001_ref.wav", "002_ref.wav"])
def test_under_real_mains_from_6_s(rng, name):
    recorded, rate = soundfile.read(public_file(f"mains/{name}"))
    mains = resample_poly(recorded - recorded.mean(), SAMPLE_RATE, rate)
    t = time_axis(30)
    for index, message in enumerate(some_messages(rng, 12)):
        hum = mains[index * len(t) :][: len(t)]
        assert_held(message_current(t, rng, message) + 30 * hum / hum.std(), "alsen", message, 6)


@pytest.mark.parametrize("hz", [25, 50, 75])
def test_beside_alsn_from_6_s(rng, hz):
    t = time_axis(16)
    for message in some_messages(rng, 12):
        current = message_current(t, rng, message) + keyed_carrier(t, rng, hz, 2)
        assert_held(current, "alsen", message, 6, beside="alsn")


def test_in_noise_at_8_db_from_10_s(rng):
    t = time_axis(30)
    for message in some_messages(rng, 100):
        assert_held(message_current(t, rng, message) + noise_at(t, rng, 8), "alsen", message, 10)


@pytest.mark.parametrize("rate_error", [-0.01, 0.01])
def test_in_noise_at_5_db_with_carrier_and_symbol_rate_off(rng, rate_error):
    t, shares = time_axis(30), []
    for message in some_messages(rng, 40):
        current = message_current(t, rng, message, rate_error=rate_error) + noise_at(t, rng, 5)
        events = events_of(current, Design(channels=("alsen",)))
        assert all(event.message in (message, None) for event in events)
        shares.append(share_of_time(events, "alsen", message, 10, 30))
    assert np.mean(shares) > 0.95


def test_under_impulses_from_10_s(rng):
    t = time_axis(40)
    for message in some_messages(rng, 30):
        assert_held(message_current(t, rng, message) + impulses(t, rng, 20), "alsen", message, 10)


@pytest.mark.parametrize("fixed", [{}, {"carrier_hz": CARRIER, "start_symbol": 0}])
def test_beside_another_message_from_10_s(rng, fixed):
    t = time_axis(20)
    for message in some_messages(rng, 40):
        other = message_current(t, rng, ALL_MESSAGES[rng.integers(256)], 0.05, **fixed)
        assert_held(message_current(t, rng, message, **fixed) + other, "alsen", message, 10)


def test_a_locked_neighbour_always_in_quadrature_gives_no_wrong_message(rng):
    """It splits each phase into two, and a carrier tracker can settle between the wrong pair."""
    t = time_axis(15)
    for message in ALL_MESSAGES:
        # Every step differs by half a turn.
        other = {word: 15 - number for word, number in message.items()}
        locked, phase = (
            {"carrier_hz": CARRIER, "start_symbol": rng.uniform(0, 8)},
            rng.uniform(0, 7),
        )
        current = message_current(t, rng, message, phase=phase, **locked)
        current += message_current(t, rng, other, 0.05, phase=phase + np.pi / 2, **locked)
        events = events_of(current, Design(channels=("alsen",)))
        assert all(event.message in (message, None) for event in events), (other, events)


AFTERWARDS = {
    "silence": lambda t, rng, message: 0,
    "loud noise": lambda t, rng, message: noise_at(t, rng, -20),
    "a bare carrier": lambda t, rng, message: tone(t, CARRIER, 1),
    "the same at 0.05 A": lambda t, rng, message: message_current(t, rng, message, 0.05),
}


@pytest.mark.parametrize("decider", ["evidence", "classic"])
@pytest.mark.parametrize("afterwards", AFTERWARDS)
def test_dropped_within_3_5_s(rng, afterwards, decider):
    t = time_axis(11)
    for message in some_messages(rng, 30):
        end = rng.uniform(5, 6)
        signal = message_current(t, rng, message, 1)
        current = np.where(t < end, signal, AFTERWARDS[afterwards](t, rng, message))
        events = events_of(current, Design(alsen_decider=decider))
        assert [event.message for event in events] == [message, None]
        assert end < events[1].t <= end + 3.5


def other_kk(t, rng, message, **same):
    return message_current(t, rng, message | {"kk": message["kk"] ^ rng.integers(1, 16)}, **same)


def faded(t, rng, message, **same):
    return message_current(t, rng, message, 0.05, **same)


@pytest.mark.parametrize(("afterwards", "es_n0_db"), [(other_kk, 4.5), (faded, 7)])
def test_dropped_within_3_5_s_in_noise_with_no_break_in_the_carrier(rng, afterwards, es_n0_db):
    t, stood = time_axis(15), 0
    for message in some_messages(rng, 100):
        same = {"carrier_hz": CARRIER, "start_symbol": rng.uniform(0, 8), "phase": 0}
        before, after = (make(t, rng, message, **same) for make in (message_current, afterwards))
        current = np.where(t < 10, before, after) + noise_at(t, rng, es_n0_db)
        events = events_of(current, Design(channels=("alsen",)))
        stood += share_of_time(events, "alsen", message, 9, 10) > 0
        assert share_of_time(events, "alsen", message, 13.5, 15) == 0
    assert stood > 50


def test_loud_noise_before_a_clean_message_delays_it_little(rng):
    t, waits = time_axis(8), []
    for message in some_messages(rng, 30):
        current = np.where(t < 4, noise_at(t, rng, -20), message_current(t, rng, message))
        (event,) = events_of(current, Design(channels=("alsen",)))
        assert event.message == message
        waits.append(event.t - 4)
    assert max(waits) < 3.5
    assert np.median(waits) < 2.5  # A message after another at 5 A takes 2.4 s.


def test_swap_reverses_the_sense_of_the_step(rng):
    current = message_current(time_axis(6), rng, {"kk": 1, "sg": 3}, swap=True)
    assert_held(current, "alsen", {"kk": 3, "sg": 1}, 3.5)
    assert_held(current, "alsen", {"kk": 1, "sg": 3}, 3.5, settings=Settings(alsen_swap=True))


def test_classic_decider_reads_all_clean_messages(rng):
    t = time_axis(7)
    for message in ALL_MESSAGES:
        current = message_current(t, rng, message)
        assert_held(current, "alsen", message, 3.5, design=Design(alsen_decider="classic"))
