import pytest

from cabsig.cocotb_tests.equality import expect_runs
from cabsig.cocotb_tests.stimulus import (
    STRONG,
    WEAK,
    decimated,
    journey,
    messages_in,
    strong_message,
)
from cabsig.hdl.alsen.channel import AlsenChannel
from cabsig.models.interface import ALSEN_DECIDERS
from cabsig.models.twins.alsen.channel import alsen_twin


@pytest.mark.parametrize("decider", ALSEN_DECIDERS)
def test_channel_equals_its_twin(decider):
    samples = decimated(journey())
    verdicts = alsen_twin(decider).feed(samples)
    strong = decimated(strong_message())
    swapped = alsen_twin(decider, swap=True).feed(strong)
    runs = (samples, verdicts), (strong, swapped, {"swap": 1})
    expect_runs(AlsenChannel(decider), *runs, stalls=["bursts"])
    assert messages_in(swapped) == {STRONG[::-1]}
    assert messages_in(verdicts) == {STRONG, WEAK}
    assert not verdicts[-1]["valid"]
