import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from cabsig.models.analysis.reliability import mean_time, occupancy

STATES = "abcde"


def stiff_chain(seed):
    """A line of states that ends in the last, with random short cuts and ways back."""
    rng = np.random.default_rng(seed)
    return {
        a: {
            b: 10 ** rng.uniform(-9, 3)
            for j, b in enumerate(STATES)
            if j == i + 1 or (j != i and rng.random() < 0.4)
        }
        for i, a in enumerate(STATES[:-1])
    }


def generator(rates, number):
    flow = np.array([[number(rates.get(a, {}).get(b, 0)) for b in STATES] for a in STATES])
    return flow - np.diag(flow.sum(axis=1))


@pytest.mark.parametrize("seed", range(10))
def test_occupancy_agrees_with_a_hundred_digits(seed):
    rates = stiff_chain(seed)
    for time in 1e-3, 1e4, 1e9:
        with localcontext(prec=100):
            exact = np.eye(5, dtype=object) + generator(rates, Decimal) * Decimal(time) / 2**120
            exact = np.linalg.matrix_power(exact, 2**120)[0].astype(float)
        found = list(occupancy(rates, "a", time).values())
        assert found == pytest.approx(exact, rel=1e-11, abs=1e-250)


@pytest.mark.parametrize("seed", range(10))
def test_mean_time_agrees_with_exact_fractions(seed):
    rates = stiff_chain(seed)
    system = -generator(rates, Fraction)[:-1]
    system[:, -1] = 1
    for k in 3, 2, 1:
        system[:k] -= np.outer(system[:k, k] / system[k, k], system[k])
    exact = float(system[0, -1] / system[0, 0])
    assert mean_time(rates, "a", ["e"]) == pytest.approx(exact, rel=1e-13, abs=0)


def test_a_dead_end_counts_only_if_it_can_be_reached():
    assert mean_time({"a": {"b": 1e-9, "e": 2}}, "a", ["e"]) == math.inf
    assert mean_time({"a": {"b": 0, "e": 2}}, "a", ["e"]) == 0.5
