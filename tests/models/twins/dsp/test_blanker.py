import numpy as np
import pytest

from cabsig.cocotb_tests.stimulus import decimated, journey
from cabsig.models.sampling import quantise
from cabsig.models.twins.dsp.blanker import BlankerTwin
from tests.models.chunks import assert_chunking_is_harmless

T = np.arange(3000) / 1000


@pytest.mark.parametrize("sign", [1, -1])
def test_an_impulse_each_second_is_cut_out_and_nothing_else(sign):
    amperes = 0.2 * np.sin(2 * np.pi * 174.38 * T) + sign * 20 * np.exp(-(T % 1) / 0.002)
    expected = quantise(np.where(abs(amperes) > 4.096, 0, amperes))
    np.testing.assert_array_equal(BlankerTwin().feed(quantise(amperes)), expected)


@pytest.mark.parametrize(("peak", "hz"), [(4.2, 50), (42, 50), (14, 174.38)])
def test_a_steady_loud_current_soon_passes_untouched(peak, hz):
    samples = quantise(peak * np.sin(2 * np.pi * hz * T))
    np.testing.assert_array_equal(BlankerTwin().feed(samples)[500:], samples[500:])


def test_chunking():
    assert_chunking_is_harmless(BlankerTwin, decimated(journey()))
