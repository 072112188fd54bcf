"""Bad options. Real campaigns are in tests/sim/campaigns/faults."""

import pytest


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--redundancy 2oo3,3oo5", "no redundancy named '3oo5'"),
        ("--redundancy ,", "names no architecture"),
        ("--channels radio", "no channel named 'radio'"),
        ("--redundancy 2oo3 --redundancy 1oo1 --common-cause", "needs two lanes"),
        ("--count 0", "--count"),
        ("--jobs 0", "--jobs"),
    ],
)
def test_bad_options_are_refused_before_anything_is_built(cabsig, options, cause):
    cabsig(f"faults {options}").assert_refused(cause)
