"""Simulated headways beside their closed forms, on the ideal cab signal."""

from dataclasses import replace

import pytest

from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from tests.headway import PUBLISHED, following, formula_s, moving_block_metres, stays_green


def test_a_follower_settles_where_the_closed_form_says():
    spacing = replace(PUBLISHED, guard_m=300, train_m=250)
    headway_s, length_error_m = following(spacing, 72, NO_RECEIVER)
    terms = moving_block_metres(spacing, 72)
    assert 20 * headway_s == pytest.approx(sum(terms.values()) + length_error_m, abs=4)
    # So no term could be left out unnoticed.
    assert min(terms.values()) > 2 * 4


def test_the_formula_is_the_first_three_terms_and_a_minute():
    # By hand at 20 m/s: 400 + 1000, 20 + 2 * 15 and 20² / (2 * 0.5) metres.
    assert formula_s(PUBLISHED, "moving-block", 72) == pytest.approx(60 + 1850 / 20, abs=0.2)
    first_three = list(moving_block_metres(PUBLISHED, 72).values())[:3]
    assert first_three == pytest.approx([1400, 50, 400], rel=0.025)


@pytest.mark.parametrize(("system", "apart_m"), [("three-aspect", 4900), ("four-aspect", 6400)])
def test_green_needs_its_blocks_and_a_train_between_two_heads(system, apart_m):
    spacing = replace(PUBLISHED, block_m=1500)
    assert stays_green(spacing, system, 72, apart_m / 20 + 0.5, NO_RECEIVER)
    # The ideal cab signal takes 4 s to show a new command.
    assert not stays_green(spacing, system, 72, apart_m / 20 - 4.5, NO_RECEIVER)
