import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from cabsig.models.analysis.measure.disturbance import (
    BANDS,
    find_impulses,
    measure_band,
    measure_mains,
)
from cabsig.models.analysis.measure.segment import Segment
from cabsig.models.analysis.measure.signals import measure_signals
from cabsig.models.physics import interference
from cabsig.models.protocol.alsen import alsen_current, steps_of_message, steps_of_words
from cabsig.models.protocol.alsn import alsn_current
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import time_axis

T = time_axis(5.5)


def only(channel, current):
    found = measure_signals(Segment(current))
    assert list(found) == [channel]
    return found[channel]


@pytest.mark.parametrize(
    ("amperes", "hz", "baud"), [(0.02, 174.38, 10.9), (5, 174.48, 10.5), (0.3, 172.5, 11.4)]
)
def test_alsen_is_measured_under_traction(amperes, hz, baud):
    current = alsen_current(T, steps_of_message(1, 3), amperes, carrier_hz=hz, symbol_rate=baud)
    found = only("alsen", current + interference.ac_traction(T, np.random.default_rng(1)))
    assert found.level == approx(amperes, rel=0.05)
    assert found.hz == approx(hz, abs=0.03)
    assert found.symbol_rate == approx(baud, rel=0.003)
    assert found.words == (0x1F, 0x32)
    assert found.phase_error_deg < 6


def test_alsen_phase_error_follows_the_noise():
    # A step is the difference of two phases, each with a variance of N0 / 2Es.
    errors = []
    for seed in range(6):
        density = interference.noise_density(1, 10.9, 15)
        noise = interference.white_noise(T, np.random.default_rng(seed), density)
        found = only("alsen", alsen_current(T, steps_of_message(5, 9), 1) + noise)
        errors.append(found.phase_error_deg)
        assert 10 < found.margin_deg < 32
    assert np.mean(errors) == approx(np.degrees(10 ** (-15 / 20)), rel=0.2)


def test_alsen_word_with_a_wrong_bit_is_not_valid():
    assert not only("alsen", alsen_current(T, steps_of_words(0x1F, 0x33), 1)).valid


@pytest.mark.parametrize(
    ("hz", "amperes", "lengths"),
    [
        (25.1, 0.2, (0.35, 0.12, 0.22, 0.12, 0.22, 0.57)),
        (49.9, 25, (0.5, 0.1, 0.3, 0.8)),
        (75, 1.4, (0.19, 0.61)),
    ],
)
def test_alsn_is_measured(hz, amperes, lengths):
    found = only("alsn", alsn_current(T, lengths, amperes, carrier_hz=hz, start=0.3))
    assert found.level == approx(amperes, rel=0.02)
    assert found.hz == approx(hz, abs=0.03)
    assert found.cycles
    for cycle in found.cycles:
        assert cycle == approx(lengths, abs=0.012)


@pytest.mark.parametrize(("amperes", "error"), [(0.03, 0), (2, 1e-4), (0.5, -0.02)])
def test_cdma_is_measured(amperes, error):
    current = cdma_current(T, chips_of_message(5, 10), amperes, clock_error=error, start_chip=7.3)
    found = only("cdma", current + interference.tone(T, 250, 4.5))
    assert (found.row, found.command, found.wrong_chips) == (5, 10, 0)
    assert found.level == approx(amperes, rel=0.12)
    assert found.hz == approx(275 * (1 + error), abs=0.02)
    assert found.clock_error == approx(error, abs=2e-4)
    assert found.peak > 0.9 > 0.6 > found.next_peak


@pytest.mark.parametrize("seed", range(8))
def test_no_signal_is_found_in_interference(seed):
    rng = np.random.default_rng(seed)
    noise = interference.white_noise(T, rng, 1e-4)
    for other in (
        0,
        interference.ac_traction(T, rng),
        interference.impulses(T, rng, 20, per_second=3),
        interference.tone(T, (25, 75, 174.38, 275)[seed % 4], 1),
    ):
        assert measure_signals(Segment(noise + other)) == {}


@pytest.mark.parametrize(("mains_hz", "kind"), [(49.83, "ac"), (50.17, "dc"), (60, "ac")])
def test_mains_and_its_harmonics(mains_hz, kind):
    sent = interference.TRACTION_HARMONICS[kind]
    source = interference.Traction(
        np.random.default_rng(0), sent, mains_hz=mains_hz, wander_hz=0, swing=0
    )
    hz, harmonics = measure_mains(Segment(source(T)))
    assert hz == approx(mains_hz, abs=0.005)
    assert harmonics == approx(sent, rel=0.01)


def test_a_signals_own_lines_are_not_mains():
    assert measure_mains(Segment(cdma_current(T, chips_of_message(5, 10), 5))) is None


@pytest.mark.parametrize(("hz", "levels"), [(21.5, (2, 0, 0)), (50, (0, 2, 0)), (183, (0, 0, 2))])
def test_a_tone_counts_in_its_own_band(hz, levels):
    stretch = Segment(interference.tone(T, hz, 2))
    assert [measure_band(stretch, band).level for band in BANDS] == approx(levels, abs=0.06)


def test_impulses_are_found_under_traction():
    current = interference.ac_traction(T, np.random.default_rng(2))
    for start, peak in (1.0, 20), (3.3, -8):
        current += peak * (start <= T) * np.exp(-np.abs(T - start) / 0.002)
    times, heights = find_impulses(Segment(current), above=2)
    assert times == approx([1.0, 3.3], abs=0.001)
    assert heights == approx([20, 8], rel=0.25)
