import numpy as np
import pytest

from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.models.twins.dsp.interpolator import InterpolatorTwin
from tests.models.chunks import assert_chunking_is_harmless

SAMPLES = extreme_samples(2000)


def test_decimator_is_two_running_means_of_eight():
    triangle = np.convolve(np.ones(8, int), np.ones(8, int))
    expected = np.convolve(SAMPLES, triangle)[6 : len(SAMPLES) : 8] // 64
    np.testing.assert_array_equal(DecimatorTwin().feed(SAMPLES), expected)


def test_interpolator_draws_straight_lines():
    line = np.interp(np.arange(8 * len(SAMPLES)) / 8, np.arange(len(SAMPLES) + 1), [0, *SAMPLES])
    np.testing.assert_array_equal(InterpolatorTwin().feed(SAMPLES), np.floor(line))


@pytest.mark.parametrize("twin", [DecimatorTwin, InterpolatorTwin])
def test_chunking(twin):
    assert_chunking_is_harmless(twin, SAMPLES)
