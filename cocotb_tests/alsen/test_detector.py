import numpy as np

from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.stimulus import extreme_samples, input_of
from cabsig.hdl.alsen.detector import Detector
from cabsig.models.twins.alsen.detector import DetectorTwin


def test_detector_equals_its_twin():
    carrier = input_of("detector")[4000:6000]
    extremes = np.concatenate([extreme_samples(2000), np.zeros(300, np.int16)])
    _, out = expect_twin(Detector(), DetectorTwin, carrier, extremes)
    assert set(out["fresh"]) == {0, 1}
    assert len(set(out["level"] // 8)) >= 12, "not every size of peak was met"
