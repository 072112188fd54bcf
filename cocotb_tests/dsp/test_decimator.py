from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.stimulus import extreme_samples, strong_message
from cabsig.hdl.dsp.decimator import Decimator
from cabsig.models.twins.dsp.decimator import DecimatorTwin


def test_decimator_equals_its_twin():
    _, out = expect_twin(Decimator(), DecimatorTwin, strong_message()[:800], extreme_samples(800))
    assert (out.min(), out.max()) == (-32768, 32767)
