import numpy as np
import pytest

from cabsig.cocotb_tests.alsen.published import DEGREES_OF_KK1_SG3, WORDS
from cabsig.models.twins.alsen.classic import FiveOfEightTwin, TwoFramesTwin
from cabsig.models.twins.alsen.streams import READING, STEP

STEPS = np.tile(DEGREES_OF_KK1_SG3, 3) // 90 % 4


def decided(advances):
    """The steps decided from eight readings a symbol of these advances, in quarter turns."""
    readings = READING.zeros(advances.size)
    readings["fresh"] = 1
    readings["lag"] = np.rint(-64 * np.cumsum(advances, axis=0)).ravel() % 256
    symbols = FiveOfEightTwin().feed(readings)
    return symbols["step"][symbols["fresh"] == 1].tolist()


@pytest.mark.parametrize("error_degrees", [-43, 0, 43])
def test_each_range_is_ninety_degrees_wide(error_degrees):
    assert decided(np.outer(STEPS + error_degrees / 90, np.ones(8))) == STEPS.tolist()


def test_five_readings_of_eight_decide_and_four_do_not():
    assert decided(np.array([[1, 3, 1, 3, 1, 3, 1, 1]])) == [1]
    assert decided(np.array([[1, 3, 1, 3, 1, 3, 1, 3]])) == []


def published_steps():
    steps = STEP.zeros(len(STEPS))
    steps["fresh"], steps["step"] = 1, STEPS
    return steps


def test_two_equal_frames_give_the_published_words():
    frames = TwoFramesTwin().feed(published_steps())
    assert frames["sure"].tolist() == [0] * 15 + [1] * 9
    assert (frames[15]["kk"], frames[15]["sg"]) == (WORDS[1], WORDS[3])


@pytest.mark.parametrize(("field", "value"), [("step", 0), ("erased", 1)])
def test_one_bad_step_spoils_both_pairs_of_frames(field, value):
    steps = published_steps()
    steps[field][11] = value
    assert not TwoFramesTwin().feed(steps)["sure"].any()
