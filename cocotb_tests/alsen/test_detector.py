import numpy as np

from cabsig.cocotb_tests.equality import expect_runs, expect_twin
from cabsig.cocotb_tests.stimulus import extreme_samples, input_of
from cabsig.hdl.alsen.detector import Detector
from cabsig.models.twins.alsen.detector import DetectorTwin


def test_detector_equals_its_twin():
    carrier = input_of("detector")[4000:6000]
    extremes = np.concatenate([extreme_samples(2000), np.zeros(300, np.int16)])
    _, out = expect_twin(Detector(), DetectorTwin, carrier, extremes)
    assert set(out["fresh"]) == {0, 1}
    assert len(set(out["level"] // 8)) >= 12, "not every size of peak was met"


def test_swap_mirrors_the_readings():
    carrier = input_of("detector")[4000:5000]
    mirrored = DetectorTwin(swap=True).feed(carrier)
    assert (mirrored["lag"] == 255 - DetectorTwin().feed(carrier)["lag"]).all()
    expect_runs(Detector(), (carrier, mirrored, {"swap": 1}), stalls=["none"])
