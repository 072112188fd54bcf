import numpy as np
import pytest

from cabsig.sim.formats.recording.clipping import ClipFinder, united
from tests.recordings import alsen, alsn, cdma, sine

NOISE = np.random.default_rng(0).normal(size=24_000)


def stretches(values, rate=8000, pieces=1):
    finder = ClipFinder(rate, has_full_scale=True)
    for piece in np.array_split(values, pieces):
        finder.feed(piece)
    return finder.stretches


def stepped(values, bits):
    steps = 2 ** (bits - 1) - 1
    return np.rint(values / np.abs(values).max() * steps) / 2 ** (bits - 1)


@pytest.mark.parametrize("pieces", [1, 24])
@pytest.mark.parametrize("rate", [4000, 48_000])
@pytest.mark.parametrize("rails", [(-1, 1), (-0.3, 0.3), (-5.08, 5.08), (-99, 2.5), (-2.5, 99)])
def test_flat_tops_are_located_at_any_level(rails, rate, pieces):
    level = min(np.abs(rails))
    values = np.clip(alsen(3, level, rate) * np.repeat([0.5, 1, 0.5], rate), *rails)
    assert stretches(values, rate, pieces) == [pytest.approx((1, 2), abs=0.02)]


def test_flat_tops_are_found_in_coarse_steps_and_with_few_samples_a_period():
    assert stretches(0.4 * stepped(np.clip(sine(3, 50, 1), -1.1, 1.1), 8))
    assert stretches(np.clip(alsen(3, 1, 500), -1.2, 1.2), 500)


@pytest.mark.parametrize("pieces", [1, 24])
@pytest.mark.parametrize("bits", [3, 8, 16, 24])
@pytest.mark.parametrize(
    "values",
    [
        alsen(3, 1),
        alsn(3, 1),
        cdma(3, 1),
        NOISE,
        np.repeat(alsen(3, 1, 1000), 8),
        sine(3, 50, 30) + sine(3, 150, 9),
        sine(3, 25, 1, 192_000),
    ],
    ids=["alsen", "alsn", "cdma", "noise", "held", "traction", "oversampled"],
)
def test_a_round_top_is_no_clipping_even_at_full_scale(values, bits, pieces):
    assert stretches(stepped(values, bits), len(values) / 3, pieces) == []


def test_silence_is_no_clipping():
    assert stretches(np.zeros(9000)) == stretches(np.r_[np.zeros(990), 1:11] / 20) == []


def test_stretches_are_united():
    assert united([(0, 5), (9, 10)], [(1, 2), (5.1, 6)]) == [(0, 6), (9, 10)]


@pytest.mark.parametrize("pieces", [1, 24])
@pytest.mark.parametrize("hz", [25, 50, 75])
def test_a_computed_sine_is_not_clipped_though_its_peaks_differ_only_by_rounding(hz, pieces):
    t = np.arange(80_000) / 8000
    values = 2.8 * (t % 1.6 < 0.7) * np.sin(2 * np.pi * hz * t)
    assert stretches(values, pieces=pieces) == []
    assert stretches(values + np.sin(2 * np.pi * 50 * t), pieces=pieces) == []
    assert stretches(np.clip(values, -2, 2), pieces=pieces)
