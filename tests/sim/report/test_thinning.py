import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.sim.report.charts import changes, extremes


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1, 255, np.nan]), min_size=1))
def test_holding_each_kept_value_gives_the_states_back(values):
    values = np.array(values)
    kept = changes(values)
    held = kept[np.searchsorted(kept, np.arange(len(values)), side="right") - 1]
    assert np.array_equal(values[held], values, equal_nan=True)


def test_a_slope_is_no_change_but_a_jump_is():
    assert list(changes(np.array([0, 1, 2, 3, 9, 10, 11, 12]), over=2)) == [0, 3, 4, 7]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.integers(1, 8))
def test_extremes_are_few_and_hold_the_peaks(values, stretches):
    values = np.array(values)
    kept = values[extremes(values, stretches)]
    assert len(kept) <= 2 * stretches + 2
    assert (kept.min(), kept.max()) == (values.min(), values.max())
