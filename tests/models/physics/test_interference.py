import numpy as np
import pytest
from scipy import signal

from cabsig.models.physics import interference as model
from cabsig.models.sampling import time_axis


def rng(seed=0):
    return np.random.default_rng(seed)


def test_tone_has_its_rms_frequency_and_phase():
    current = model.tone(time_axis(1), 250, 3.0, np.pi / 2)
    assert current.std() == pytest.approx(3.0)
    assert np.argmax(np.abs(np.fft.rfft(current))) == 250
    assert current[0] == pytest.approx(3 * np.sqrt(2))


@pytest.mark.parametrize(
    ("traction", "hz", "amperes"),
    [
        (
            model.ac_traction,
            [50, 100, 150, 200, 250, 300, 350, 450, 550],
            [30, 0.5, 9, 0.5, 5, 0.5, 3, 1.5, 1],
        ),
        (model.dc_traction, [100, 300, 600, 900], [0.5, 5, 2, 1]),
    ],
)
def test_steady_traction_has_these_lines_and_no_others(traction, hz, amperes):
    current = traction(time_axis(1), rng(), mains_hz=50, wander_hz=0, swing=0)
    expected = np.zeros(4001)
    expected[hz] = amperes
    _, power = signal.periodogram(current, 8000, scaling="spectrum")
    np.testing.assert_allclose(np.sqrt(power), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_mains_wanders_and_load_swings_to_their_limits(seed):
    current = model.ac_traction(time_axis(50, 2000), rng(seed), mains_hz=50.2)
    band = signal.butter(4, (40, 60), "bandpass", fs=2000, output="sos")
    taper = signal.get_window(("tukey", 0.1), len(current))
    analytic = signal.hilbert(signal.sosfiltfilt(band, current) * taper)[8000:-8000]
    hz = np.diff(np.unwrap(np.angle(analytic))[::1000]) / np.pi
    rms = np.abs(analytic) / np.sqrt(2)
    assert (hz.min(), hz.max()) == pytest.approx((50.15, 50.25), abs=0.001)
    assert (rms.min(), rms.max()) == pytest.approx((24, 36), abs=0.05)


def test_mains_is_drawn_from_its_whole_range():
    drawn = [model.Traction(rng(seed), {1: 1}).mains_hz for seed in range(300)]
    assert 49.8 <= min(drawn) < 49.81
    assert 50.19 < max(drawn) <= 50.2


@pytest.mark.parametrize("rate", [8000, 44100])
def test_noise_has_its_one_sided_density_at_any_rate(rate):
    _, density = signal.welch(model.white_noise(time_axis(20, rate), rng(), 3e-4), rate)
    for part in np.array_split(density[2:-1], 3):
        assert part.mean() == pytest.approx(3e-4, rel=0.03)


def test_noise_density_gives_the_textbook_error_rate():
    """Coherent binary phase keying at 4 dB errs with probability erfc(√2.512) / 2 = 0.0125."""
    t = time_axis(400, 2000)
    carrier = model.tone(t, 500, 0.15)
    received = carrier + model.white_noise(t, rng(), model.noise_density(0.15, 100, 4))
    errors = (received * carrier).reshape(-1, 20).sum(axis=1) < 0
    assert errors.mean() == pytest.approx(0.0125, rel=0.15)


def test_impulses_come_once_a_second_with_either_sign_and_decay_in_2_ms():
    current = model.impulses(time_axis(400), rng(), 20)
    starts = np.flatnonzero(np.abs(np.diff(current)) > 10) + 1
    assert len(starts) == pytest.approx(400, abs=60)
    assert np.mean(current[starts] > 0) == pytest.approx(0.5, abs=0.08)
    assert np.median(np.abs(current[starts])) == pytest.approx(20, rel=0.05)
    assert np.median(current[starts + 16] / current[starts]) == pytest.approx(np.exp(-1))
    assert np.diff(starts).std() / 8000 == pytest.approx(1, abs=0.2)  # As Poisson gaps have.


def test_sources_have_no_seams_even_when_they_share_a_generator():
    def mixture(pieces):
        shared = rng()
        sources = [
            model.Traction(shared, model.AC_HARMONICS),
            model.WhiteNoise(shared, 1e-3, rate=8000),
            model.Impulses(shared, 20, per_second=50),
        ]
        return np.concatenate([sum(source(t) for source in sources) for t in pieces])

    t = time_axis(2)
    cuts = [0, 1, 1, *np.sort(rng(1).integers(2, len(t), 200))]
    np.testing.assert_allclose(mixture(np.split(t, cuts)), mixture([t]), atol=1e-9)
