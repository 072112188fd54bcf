import numpy as np
import pytest
from scipy import signal

from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.models.twins.alsen.detector import FILTER_GAIN, channel_sections
from cabsig.models.twins.dsp.biquads import BiquadsTwin, band_pass, bessel_poles
from tests.models.chunks import assert_chunking_is_harmless


def as_scipy(sections):
    scaled = sections / 2**14
    return np.column_stack([scaled[:, :3], np.ones(len(scaled)), -scaled[:, 3:]])


def gain(sections, *hz):
    return abs(signal.sosfreqz(as_scipy(sections), np.array(hz, float), fs=1000)[1])


def test_twin_differs_from_scipy_by_its_rounding_noise_alone():
    sos = as_scipy(channel_sections())
    samples = np.random.default_rng(1).integers(-3000, 3000, 20_000, dtype=np.int16)
    error = BiquadsTwin(channel_sections()).feed(samples) - signal.sosfilt(sos, samples)
    # Each rounding adds a twelfth of a step squared, ahead of its section's poles.
    paths = [np.vstack([[1, 0, 0, *sos[k, 3:]], sos[k + 1 :]]) for k in range(len(sos))]
    power = sum((signal.sosfilt(path, signal.unit_impulse(2000)) ** 2).sum() for path in paths) / 12
    assert np.sqrt(np.mean(error**2)) == pytest.approx(np.sqrt(power), rel=0.2)


def test_twin_rounds_to_nearest_and_saturates():
    samples = extreme_samples(500)
    out = BiquadsTwin(np.array([[round(1.25 * 2**14), 0, 0, 0, 0]])).feed(samples)
    np.testing.assert_array_equal(out, np.clip(np.floor(1.25 * samples + 0.5), -32768, 32767))


def test_channel_filter_passes_the_carrier_and_stops_the_mains():
    np.testing.assert_allclose(gain(channel_sections(), 174.28, 174.48), FILTER_GAIN, rtol=0.02)
    heaviest_traction = 1.2 * np.array([30, 0.5, 9, 0.5, 5, 0.5, 3])
    for mains_hz in 49.75, 50, 50.25:
        left = heaviest_traction @ gain(channel_sections(), *mains_hz * np.arange(1, 8))
        assert left / FILTER_GAIN < 0.15 / 10


def test_band_pass_has_its_stated_width():
    sections = band_pass(centre_hz=250, half_width_hz=10, nulls_hz=(20, 480), gain=1, rate=1000)
    np.testing.assert_allclose(gain(sections, 240, 250, 260), [0.707, 1, 0.707], rtol=0.02)


def test_a_gain_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="gain of 1000"):
        band_pass(centre_hz=250, half_width_hz=10, nulls_hz=(50,), gain=1000, rate=1000)


def test_chunking():
    assert_chunking_is_harmless(lambda: BiquadsTwin(channel_sections()), extreme_samples(2000))


@pytest.mark.parametrize("order", range(1, 9))
def test_the_bessel_poles_are_scipys(order):
    expected = signal.besselap(order, norm="mag")[1]
    np.testing.assert_allclose(np.poly(bessel_poles(order)), np.poly(expected), rtol=1e-11)
