from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.stimulus import extreme_samples, input_of
from cabsig.hdl.dsp.interpolator import Interpolator
from cabsig.models.twins.dsp.interpolator import InterpolatorTwin


def test_interpolator_equals_its_twin():
    carrier = input_of("interpolator")[200:260]
    _, out = expect_twin(Interpolator(), InterpolatorTwin, carrier, extreme_samples(80))
    assert (out.min(), out.max()) == (-32768, 32767)
