"""The checks that the receiving conditions rest on can fail."""

import numpy as np
import pytest

from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import time_axis
from tests.scoring import assert_held, assert_silent

T = time_axis(12)
CURRENT = alsen_current(T, steps_of_message(1, 3), 1)


@pytest.mark.parametrize(
    ("current", "kk", "since", "complaint"),
    [
        (CURRENT, 2, 4, "expected"),
        (CURRENT, 1, 1, "stood for"),
        (np.where(T < 8, CURRENT, 0), 1, 4, "stood for"),
    ],
    ids=["wrong", "late", "dropped"],
)
def test_held_fails(current, kk, since, complaint):
    with pytest.raises(AssertionError, match=complaint):
        assert_held(current, "alsen", {"kk": kk, "sg": 3}, since)


def test_silent_fails():
    with pytest.raises(AssertionError, match="kk"):
        assert_silent(CURRENT)
