"""Each formula against the twin at loosened thresholds, and its figure at the real ones."""

from math import comb

import pytest

from cabsig.models.analysis.false_rates import alsen, alsn, cdma
from tests.models.analysis.false_rates.loosened import (
    alsen_counts,
    alsn_counts,
    cdma_counts,
    noise_stream,
)

pytestmark = pytest.mark.slow

HOURS = 1
TARGET_PER_HOUR = 1e-9


def test_alsen():
    steps = noise_stream("alsen", 10, HOURS)
    for trust in 0, 1, 2:
        expected, symbols = alsen_counts(steps, HOURS, trust, trust, 1)
        assert expected > 30
        assert symbols == pytest.approx(expected, rel=0.4)
    assert 0 < alsen.false_per_hour(steps) < TARGET_PER_HOUR


def test_alsn():
    hours = 4 * HOURS  # The slicer blurs nearly all of it.
    elements = noise_stream("alsn", 30, hours)
    sharp = elements.copy()
    sharp["blurred"] = 0
    for given, lengths in (elements, 3), (sharp, 4):
        bound, found = alsn_counts(given, hours, lengths)
        assert bound / 3 < found <= bound
    assert 0 < alsn.false_per_hour(elements) < TARGET_PER_HOUR


def test_cdma():
    chips = noise_stream("cdma", 10, HOURS)
    for usual in 12, 14:
        bound, found = cdma_counts(chips, HOURS, usual, 28, frames=1)
        assert bound / 3 < found <= bound
    bound, found = cdma_counts(chips, HOURS, 16, 22, frames=2)
    assert 0 < found <= bound
    assert 0 < cdma.false_per_hour() < TARGET_PER_HOUR


def test_the_chance_of_a_fit_is_binomial_when_no_bit_has_a_limit():
    assert cdma.fit_chance(9, 16) == pytest.approx(sum(comb(64, n) for n in range(10)) / 2**64)
    assert cdma.fit_chance(64, 0) == pytest.approx(2**-64, rel=1e-9, abs=0)
