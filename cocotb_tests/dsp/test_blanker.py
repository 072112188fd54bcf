import numpy as np

from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.stimulus import extreme_samples, input_of
from cabsig.hdl.dsp.blanker import Blanker
from cabsig.models.twins.dsp.blanker import BLANK_COST, CREDIT_MAX, LOUD_BITS, BlankerTwin


def test_blanker_equals_its_twin():
    edge = 1 << LOUD_BITS
    at_the_edge = np.resize(np.int16([edge - 1, edge, -edge, -edge - 1]), 80)
    recovering = np.concatenate([at_the_edge, np.ones(330, np.int16), at_the_edge])
    impulses = input_of("blanker")[3400:5200]
    blanks, left = divmod(CREDIT_MAX, BLANK_COST)
    just_affordable = np.int16([edge] * blanks + [1] * (BLANK_COST - left) + [edge] * 2)
    stimuli = impulses, recovering, just_affordable, extreme_samples(200)
    outputs = expect_twin(Blanker(), BlankerTwin, *stimuli)
    for given, out in zip(stimuli, outputs, strict=True):
        assert (out != given).any(), "nothing was blanked"
        assert (out >= edge).any(), "the credit never ran out"
