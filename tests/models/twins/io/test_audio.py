"""The audio port's twins against closed forms, and in front of the receiver's twin."""

import numpy as np
import pytest
from scipy import signal

from cabsig.cocotb_tests.systems import MIXED, current_of
from cabsig.models.physics.interference import ac_traction, tone
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.io.audio import AudioTiming, CoilIntegratorTwin, RateConverterTwin
from cabsig.sim.front_end.current import rail_current
from tests.models.chunks import assert_chunking_is_harmless
from tests.scoring import assert_held, assert_silent

BOARDS = [12e6, 25e6]
CLOCKS = [*BOARDS, 1.024e6]
TONES_HZ = (25, 50, 75, 175, 275, 400)
LEAST = [("alsen", 0.15, 6), ("alsn", 1.4, 8), ("cdma", 0.5, 4)]


def frames(clock_hz, seconds):
    return time_axis(seconds, AudioTiming.of(clock_hz).frame_hz)


def line_in(clock_hz, amperes):
    words = np.rint(np.clip(amperes / 131.072 * 2**23, -(2**23), 2**23 - 1)).astype(np.int64)
    return RateConverterTwin(AudioTiming.of(clock_hz)).feed(words) * 0.004


def line_out(clock_hz, amperes):
    """The latest sample at each frame."""
    return quantise(amperes)[(frames(clock_hz, len(amperes) / 8000) * 8000).astype(int)] * 0.004


def coil_to_current(clock_hz, voltage):
    return CoilIntegratorTwin().feed(quantise(line_in(clock_hz, voltage))) * 0.004


def lines(amperes):
    """Amperes rms at each whole hertz, over the last second."""
    window = signal.get_window("hann", 8000)
    return np.abs(np.fft.rfft(amperes[-8000:] * window)) * np.sqrt(2) / window.sum()


def gains_db(port, clock_hz):
    t = frames(clock_hz, 2)
    return np.array([20 * np.log10(lines(port(t, hz))[hz] / 5) for hz in TONES_HZ])


def worst_spur(clock_hz):
    """Amperes up to 500 Hz that AC traction did not have before the converter."""
    rng, t = np.random.default_rng(1), frames(clock_hz, 2)
    found = lines(line_in(clock_hz, ac_traction(t, rng, mains_hz=50, wander_hz=0, swing=0)))
    return max(found[hz] for hz in range(2, 500) if 1 < hz % 50 < 49)


@pytest.mark.parametrize("clock_hz", CLOCKS)
def test_gain_is_flat(clock_hz):
    gains = gains_db(lambda t, hz: line_in(clock_hz, tone(t, hz, 5)), clock_hz)
    print(gains.round(3))
    assert np.abs(gains).max() < 0.2


@pytest.mark.parametrize("clock_hz", CLOCKS)
def test_spurs_of_traction_are_under_one_step(clock_hz):
    print(spur := worst_spur(clock_hz))
    assert spur < 0.004


def test_the_latest_word_alone_would_leave_spurs_as_strong_as_a_signal(monkeypatch):
    monkeypatch.setattr(AudioTiming, "instant_clocks", 0)
    print(spur := worst_spur(12e6))
    assert spur > 0.04


@pytest.mark.parametrize("clock_hz", CLOCKS)
@pytest.mark.parametrize(("channel", "amperes", "since"), LEAST)
def test_the_least_signal_is_held_under_traction(clock_hz, channel, amperes, since):
    rng, t = np.random.default_rng(3), frames(clock_hz, 12)
    current = current_of(channel, MIXED[channel], t, rng, amperes) + ac_traction(t, rng)
    assert_held(line_in(clock_hz, current), channel, MIXED[channel], since)


@pytest.mark.parametrize("clock_hz", BOARDS)
def test_traction_alone_gives_no_message(clock_hz):
    assert_silent(line_in(clock_hz, ac_traction(frames(clock_hz, 12), np.random.default_rng(4))))


@pytest.mark.parametrize("clock_hz", BOARDS)
@pytest.mark.parametrize("gain", [-1.16, 0.5])
@pytest.mark.parametrize(("channel", "amperes"), [("alsen", 1), ("alsn", 4), ("cdma", 1)])
def test_a_cable_from_line_out_to_line_in_decodes(clock_hz, gain, channel, amperes):
    sent = current_of(channel, MIXED[channel], time_axis(8), np.random.default_rng(5), amperes)
    assert_held(line_in(clock_hz, gain * line_out(clock_hz, sent)), channel, MIXED[channel], 6)


@pytest.mark.parametrize("clock_hz", BOARDS)
def test_a_coil_reads_flat_on_the_scale_of_50_hz(clock_hz):
    gains = gains_db(lambda t, hz: coil_to_current(clock_hz, tone(t, hz, 5 * hz / 50)), clock_hz)
    print(gains.round(3))
    assert np.abs(gains).max() < 0.2


def test_a_coil_has_the_scale_that_it_has_in_a_recording():
    voltage = tone(time_axis(3), 175, 10)
    recorded = np.concatenate(list(rail_current([voltage[:, None]], 8000, "coil")))[:16000, 0]
    integrated = CoilIntegratorTwin().feed(quantise(voltage)) * 0.004
    assert lines(integrated)[175] == pytest.approx(lines(recorded)[175], rel=0.01)


@pytest.mark.parametrize(("channel", "amperes", "since"), LEAST)
def test_a_coil_holds_the_least_signal_under_traction(channel, amperes, since):
    """The coil raises the harmonics, so that they can clip the ADC."""
    rng, t = np.random.default_rng(3), frames(12e6, 12)
    current = current_of(channel, MIXED[channel], t, rng, amperes) + ac_traction(t, rng)
    voltage = np.gradient(current, t) / (2 * np.pi * 50)
    assert_held(coil_to_current(12e6, voltage), channel, MIXED[channel], since)


@pytest.mark.parametrize("clock_hz", [*CLOCKS, 1e6])
def test_chunks_do_not_matter(clock_hz):
    words = np.random.default_rng(6).integers(-(2**23), 2**23, 2000)
    assert_chunking_is_harmless(lambda: RateConverterTwin(AudioTiming.of(clock_hz)), words)
    assert_chunking_is_harmless(CoilIntegratorTwin, (words >> 8).astype(np.int16))
