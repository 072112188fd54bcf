"""The code, the transmitter and each twin against something that shares no code with it."""

import numpy as np
import pytest
from scipy.signal import freqz, lfilter
from scipy.special import erfc

from cabsig.cocotb_tests.cdma.signals import ALL_MESSAGES, signal, signs_of
from cabsig.models.errors import CabsigError
from cabsig.models.physics.interference import ac_traction, tone
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import AMPERES_PER_STEP, quantise, time_axis
from cabsig.models.twins.cdma.canceller import CancellerTwin
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.cdma.confirmer import CdmaConfirmerTwin, PeakPickerTwin
from cabsig.models.twins.cdma.correlator import CorrelatorTwin
from cabsig.models.twins.cdma.demodulator import DemodulatorTwin
from cabsig.models.twins.cdma.filters import band_pass_plan, chip_filter_plan
from cabsig.models.twins.cdma.limiter import LimiterTwin
from cabsig.models.twins.cdma.streams import CHIP, MATCH, PHASE
from cabsig.models.twins.dsp.fir import BlockAverageTwin, FirTwin
from tests.models.chunks import assert_chunking_is_harmless


def test_chips_are_hadamard_rows_under_the_cover():
    assert "".join(map(str, chips_of_message(11, 0, cover=0))) == "1001100101100110" * 4
    for message in ALL_MESSAGES:
        assert chips_of_message(*message) == tuple(signs_of(*message) > 0)


def test_messages_differ_in_18_chips_at_any_shift():
    frames = np.array([chips_of_message(*message) for message in ALL_MESSAGES]) * 2.0 - 1
    assert max((frames @ np.roll(frames, n, 1).T).max() for n in range(1, 64)) == 64 - 2 * 18


@pytest.mark.parametrize("message", [(16, 0), (-1, 0), (0, 16), (0, -1)])
def test_numbers_out_of_range_are_refused(message):
    with pytest.raises(CabsigError, match="from 0 to 15"):
        chips_of_message(*message)


def test_transmitter_reverses_the_carrier_for_each_zero():
    t = (np.arange(200) + 0.5) / 240
    current = cdma_current(t, chips_of_message(5, 10), 2, start_chip=3, phase=1)
    keying = np.cumprod(np.resize(signs_of(5, 10), 203))[3:]
    np.testing.assert_allclose(current, keying * tone(t, 275, 2, 1), atol=1e-9)


def test_decimator_and_band_pass_agree_with_scipy():
    samples = np.random.default_rng(1).integers(-9000, 9000, 4000).astype(np.int16)
    means = BlockAverageTwin(4).feed(samples)
    np.testing.assert_array_equal(means, np.floor(samples.reshape(-1, 4).mean(axis=1)))
    taps = band_pass_plan().taps[0] / 2**14
    assert abs(FirTwin(band_pass_plan()).feed(means) - lfilter(taps, 1, means)[1::2]).max() <= 0.5
    assert abs(freqz(taps, worN=np.arange(155, 396), fs=2000)[1]) == pytest.approx(1, abs=0.25)
    assert abs(freqz(taps, worN=[49.8, 50.2, *range(600, 1000)], fs=2000)[1]).max() < 10**-2.5


def test_chip_filter_and_limiter_give_a_tones_phase_960_times_a_second():
    parts = FirTwin(chip_filter_plan()).feed(quantise(tone(time_axis(1, 1000), 300, 1)))
    looks = LimiterTwin().feed(parts)
    phases = looks["phase"][looks["fresh"] == 1]
    assert len(phases) == 960
    errors = np.exp(2j * np.pi * (phases / 64 - 300 * np.arange(960) / 960))[20:]
    assert abs(np.angle(errors / errors.mean(), deg=True)).max() < 10


@pytest.mark.parametrize("mains_hz", [49.75, 50, 50.25])
@pytest.mark.parametrize("order", range(3, 8))
def test_canceller_takes_50_db_off_a_harmonic_within_three_seconds(order, mains_hz):
    samples = quantise(tone(time_axis(4, 1000), order * mains_hz, 10))
    assert CancellerTwin().feed(samples)[3000:].std() < samples.std() * 10**-2.5


@pytest.mark.parametrize("hz", [149.4, 251, 351.4])
def test_canceller_follows_a_growing_harmonic_closer_than_its_widest_notch_alone(hz):
    """A plain notch 10 Hz wide lags by 1 / (π · 10 Hz), and leaves the growth in that time."""
    t, amperes_a_second = time_axis(5, 1000), 2
    samples = quantise(tone(t, hz, 1) * (3 + amperes_a_second * t))
    left = CancellerTwin().feed(samples)[3000:].std() * AMPERES_PER_STEP
    assert left < 2 / 3 * amperes_a_second / (np.pi * 10)


def test_demodulator_errs_less_than_plain_differential_detection_and_more_than_coherent():
    """At 4 dB a chip, the textbook rates are exp(-x) / 2 and 2p(1 - p), with p = erfc(√x) / 2."""
    rng, count, ratio = np.random.default_rng(1), 40_000, 10**0.4
    signs = rng.choice([-1, 1], count)
    sent = np.repeat(np.cumprod(signs), 4) * np.exp(2j * np.pi * 275 / 960 * np.arange(4 * count))
    heard = sent + rng.normal(0, (2 * ratio) ** -0.5, (4 * count, 2)) @ [1, 1j]
    looks = PHASE.zeros(4 * count)
    looks["fresh"], looks["phase"] = 1, np.rint(np.angle(heard) * 32 / np.pi) % 64
    wrong = ((DemodulatorTwin().feed(looks)["soft"] >= 8) != np.repeat(signs > 0, 4)).mean()
    p = erfc(ratio**0.5) / 2
    assert 2 * p * (1 - p) < wrong < 0.8 * np.exp(-ratio) / 2


def test_correlator_finds_every_message_where_its_frame_ends_and_nowhere_else():
    for message in ALL_MESSAGES:
        chips = CHIP.zeros(2 * 256)
        chips["fresh"] = chips["loud"] = 1
        chips["usual"] = chips["latest"] = np.tile(np.repeat(signs_of(*message) > 0, 4), 2)
        matches = CorrelatorTwin().feed(chips)[256:]
        assert np.flatnonzero(matches["found"]).tolist() == [252, 253, 254, 255]
        assert matches[-1].tolist() == (1, 1, 1, *message, 0)


@pytest.mark.parametrize("wrong_at", [2, 6])
def test_a_worse_match_beside_the_best_is_not_passed_on(wrong_at):
    matches = MATCH.zeros(16)
    matches["fresh"] = 1
    matches[4], matches[wrong_at] = (1, 1, 1, 5, 14, 2), (1, 1, 1, 5, 12, 18)
    peaks = PeakPickerTwin().feed(matches)
    assert peaks[peaks["found"] == 1].tolist() == [matches[4].tolist()]


def test_another_message_displaces_only_one_that_has_missed_its_frame():
    matches = MATCH.zeros(7 * 256)
    matches["fresh"] = 1
    matches[: 5 * 256 : 256] = (1, 1, 1, 5, 14, 0)
    matches[[3 * 256 + 80, 5 * 256 + 80]] = (1, 1, 1, 11, 8, 20)
    valid = np.flatnonzero(CdmaConfirmerTwin().feed(matches)["valid"])
    assert valid.tolist() == list(range(3 * 32, 5 * 32 + 10))


def test_chunking_is_harmless_and_each_64_samples_give_a_verdict():
    rng, t = np.random.default_rng(2), time_axis(4)
    samples = quantise(signal(t, rng, (5, 10), 1) + ac_traction(t, rng))
    assert_chunking_is_harmless(cdma_twin, samples)
    assert [len(cdma_twin().feed(samples[:n])) for n in (63, 64, 1599, 1600)] == [0, 1, 24, 25]
