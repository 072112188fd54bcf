"""Scores and intervals, against hand-made runs, published tables and their own promise."""

import math

import numpy as np
import pytest

from cabsig.sim.campaigns.sweep.figures import (
    Score,
    count_limit,
    figures_of,
    least_ratio,
    median_interval,
    score,
    share_interval,
)
from cabsig.sim.campaigns.sweep.plan import plan_sweep


def shown(*stretches):
    """From (message, seconds) pairs, at 125 reports a second."""
    return np.concatenate([np.full(125 * seconds, message) for message, seconds in stretches])


def figures(value, scores):
    [point] = plan_sweep(channels=["alsen"], axes=["noise"], values=[value], seconds=360)
    return figures_of(point, "evidence", scores)


def test_a_run_is_scored_from_settling_but_wrong_messages_count_throughout():
    run = shown((7, 1), (-1, 1), (0, 4), (9, 1), (7, 1), (0, 4))
    assert score(run, 0, settling=4) == (0.75, 2.008, 3)


def test_with_no_signal_silence_is_not_availability_and_any_message_is_wrong():
    assert score(shown((-1, 3), (0, 1)), -1, settling=1) == (0, math.inf, 1)


def test_intervals_agree_with_published_tables():
    assert share_interval(5, 20) == pytest.approx((0.0866, 0.4910), abs=1e-4)
    assert share_interval(0, 100) == pytest.approx((0, 1 - 0.025 ** (1 / 100)))
    assert share_interval(100, 100) == pytest.approx((0.025 ** (1 / 100), 1))
    assert median_interval(range(100, 0, -1)) == (51, 40, 61)
    assert median_interval([1, 2, 3, 4, 5]) == (3, 0, math.inf)
    assert [count_limit(0), count_limit(10)] == pytest.approx([3.689, 18.39], abs=0.005)


@pytest.mark.parametrize(("a", "b"), [(0.02, 0.02), (1, 0.02), (2, 2)])
def test_the_interval_of_a_mean_share_covers_it_at_least_as_often_as_it_says(a, b):
    totals = np.random.default_rng(1).beta(a, b, (400, 30)).sum(axis=1)
    intervals = (share_interval(total, 30) for total in totals)
    assert sum(low <= a / (a + b) <= high for low, high in intervals) >= 0.95 * 400


def test_a_points_figures():
    point = figures(8, [Score(1, 2, 0)] * 7 + [Score(0.5, 6, 3), *[Score(0, math.inf, 0)] * 2])
    assert (point.availability, point.held_runs, point.hours) == (0.75, 7, 1)
    assert (point.first_s, point.first_s_high, point.first_s_latest) == (2, None, None)
    assert (point.wrong_messages, point.wrong_runs) == (3, 1)
    assert point.wrong_runs_per_hour_high == pytest.approx(5.572, abs=0.001)


@pytest.mark.parametrize(
    ("availability", "expected"),
    [
        ((0.5, 0.9, 0.999), 7),
        ((0.999, 0.9, 0.999), 7),
        ((0.5, 0.9, 1), 8),
        ((0.5, 0.999, 0.9), None),
        ((0.995, 1, 1), None),
    ],
)
def test_the_threshold_is_the_last_crossing_and_is_never_extrapolated(availability, expected):
    points = zip((4, 6, 8), availability, strict=True)
    assert least_ratio([figures(db, [Score(share, 1, 0)]) for db, share in points]) == expected
