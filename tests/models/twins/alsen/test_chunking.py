import pytest

from cabsig.cocotb_tests.stimulus import input_of, journey
from cabsig.models.interface import ALSEN_DECIDERS, Design, Settings
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.lane import LaneTwin
from tests.models.chunks import assert_chunking_is_harmless


@pytest.mark.parametrize("decider", ALSEN_DECIDERS)
def test_each_stage_and_the_whole_lane(decider):
    for name in alsen_twin(decider).stages:
        assert_chunking_is_harmless(
            lambda name=name: alsen_twin(decider).stages[name], input_of(name, decider)
        )
    design = Design(alsen_decider=decider)
    assert_chunking_is_harmless(lambda: LaneTwin(design, Settings()), journey())
