"""The speed benchmark's check of a simulator's reports can fail."""

import numpy as np
import pytest

from benchmarks.speed import SECONDS, SIMULATORS, check
from cabsig.cocotb_tests.systems import all_three_under_traction
from cabsig.models.interface import REPORT, Design, Settings
from cabsig.models.sampling import SAMPLE_RATE, quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports


@pytest.fixture(scope="module")
def stretch():
    current = all_three_under_traction(time_axis(SECONDS), np.random.default_rng(1))
    return quantise(current[: min(seconds for *_, seconds in SIMULATORS) * SAMPLE_RATE])


def reports_of(samples):
    words = LaneTwin(Design(), Settings()).feed(samples)
    return [REPORT.pack(report) for report in sealed_reports(words, 0, alsen_swap=False)]


def test_the_shortest_stretch_holds_a_message(stretch):
    assert check("x", reports_of(stretch), stretch) == ["cdma"]


def test_a_deaf_receiver_fails(stretch):
    with pytest.raises(SystemExit, match=r"x's report \d+ is"):
        check("x", reports_of(np.zeros_like(stretch)), stretch)


def test_a_missing_report_fails(stretch):
    with pytest.raises(SystemExit, match="gave 249 reports, and the twin 250"):
        check("x", reports_of(stretch)[:-1], stretch)


def test_a_stretch_with_no_message_is_refused(stretch):
    with pytest.raises(SystemExit, match="no message"):
        check("x", reports_of(stretch[:640]), stretch[:640])
