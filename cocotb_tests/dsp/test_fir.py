import pytest

from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.hdl.dsp.fir import BlockAverage, Fir
from cabsig.models.twins.cdma.filters import band_pass_plan, chip_filter_plan
from cabsig.models.twins.dsp.fir import BlockAverageTwin, FirPlan, FirTwin


def test_block_average_equals_its_twin():
    expect_twin(BlockAverage(4), lambda: BlockAverageTwin(4), extreme_samples(400))


@pytest.mark.parametrize("plan", [band_pass_plan, chip_filter_plan])
def test_filter_equals_its_twin_into_saturation(plan):
    samples = extreme_samples(200)
    samples[100:140] = [32767, 32767, 32767, 32767, -32768, -32768, -32768, -32768] * 5
    samples[140:180] = [32767, 32767, -32768, -32768] * 10
    (out,) = expect_twin(Fir(plan()), lambda: FirTwin(plan()), samples)
    assert (out.min(), out.max()) == (-32768, 32767)


@pytest.mark.parametrize(("shape", "takes", "gives"), [((1, 64), 8, 1), ((3, 5), 3, 2)])
def test_samples_taken_during_an_output_do_not_disturb_it(shape, takes, gives):
    plan = FirPlan(numpy_rng(1).integers(-999, 999, shape), takes, gives)
    expect_twin(Fir(plan), lambda: FirTwin(plan), extreme_samples(288))
