"""Reception has not fallen back to that of release 0.1.0."""

import pytest

from cabsig.sim.campaigns.sweep.baselines import BASELINES
from cabsig.sim.campaigns.sweep.campaign import run_sweep
from cabsig.sim.campaigns.sweep.figures import AVAILABLE
from cabsig.sim.campaigns.sweep.plan import plan_sweep
from cabsig.sim.campaigns.workers import Workers

pytestmark = pytest.mark.evidence


def measured(channel, value, runs):
    b = BASELINES[channel]
    points = plan_sweep(channels=[channel], receivers=[b.receiver], axes=[b.axis], values=[value])
    [figures] = run_sweep(points, runs=runs, seed=2, workers=Workers(jobs=1))
    assert figures.wrong_messages == 0
    return figures


@pytest.mark.parametrize("channel", ["alsen", "alsn"])
def test_available_a_decibel_below_the_baseline(channel):
    assert measured(channel, BASELINES[channel].recorded - 1, 150).availability >= AVAILABLE


def test_cdma_loses_under_half_as_many_runs_to_traction_as_the_baseline():
    lost_percent = 100 * (1 - measured("cdma", 1, 500).held_runs / 500)
    assert lost_percent < (100 - BASELINES["cdma"].recorded) / 2
