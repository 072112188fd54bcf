"""Folded lanes under Verilator: the twin's words, in the clocks that a board has for them."""

import numpy as np
import pytest

from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.hdl.device import FOLDED_CLOCK_HZ
from cabsig.hdl.io.backlog import DEPTH
from cabsig.hdl.receiver import FOLDED_TIMEOUT
from cabsig.models.interface import ALSEN_DECIDERS, Design, Settings
from cabsig.models.physics.track.carrier import TRANSMITTERS
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.sim.engines import open_engine

pytestmark = pytest.mark.evidence
NARROW = ("alsen", "alsn")
CLOCKS_A_SAMPLE = FOLDED_CLOCK_HZ / SAMPLE_RATE


def both_codes(seconds, alsn_amperes=3):
    t, green = time_axis(seconds), {"code": "green", "carrier": 25, "transmitter": "kpt5"}
    alsen = TRANSMITTERS["alsen"]({"kk": 1, "sg": 3}).current(t, 0.5, 0, 0)
    return alsen + TRANSMITTERS["alsn"](green).current(t, alsn_amperes, 0, 0)


def paced(engine, samples):
    """The words, and the clocks that each report took."""
    words, clocks = [], [engine.clocks]
    for block in np.split(samples, len(samples) // REPORT_SAMPLES):
        words.append(engine.feed_words(block)[0])
        clocks.append(engine.clocks)
    return np.concatenate(words), np.diff(clocks)


def longest_backlog(clocks):
    """In samples, were they to come at a board's rate."""
    waiting = most = 0
    for spent in clocks:
        waiting = max(waiting + spent / CLOCKS_A_SAMPLE - REPORT_SAMPLES, 0)
        most = max(most, waiting)
    return REPORT_SAMPLES + most


@pytest.mark.parametrize("decider", ALSEN_DECIDERS)
def test_a_folded_lane_equals_the_twin_and_keeps_up(decider):
    design = Design(channels=NARROW, redundancy="1oo1", alsen_decider=decider, folded=True)
    rng, t = np.random.default_rng(1), time_axis(1.6)
    # Keyed as fast as the ALSN slicer follows, which gives its decider the most to do.
    flicker = 3 * np.sin(2 * np.pi * 25 * t) * (t % 0.16 < 0.08)
    noisy = both_codes(3.2) + rng.normal(0, 5, 2 * len(t))
    parts = both_codes(4.8), noisy, flicker, rng.normal(0, 40, len(t))
    samples = np.concatenate([*map(quantise, parts), extreme_samples(6400)[:6400]])
    expected = LaneTwin(design, Settings()).feed(samples)
    assert expected["alsn"]["code"].any()
    assert expected["alsen"]["valid"].any()

    with open_engine("rtl", design, Settings()) as engine:
        words, clocks = paced(engine, samples)
    assert np.array_equal(words, expected)
    busiest_second = np.convolve(clocks, np.ones(125), "valid").max()
    print(f"{busiest_second / SAMPLE_RATE:.0f} clocks a sample, {longest_backlog(clocks):.0f} wait")
    assert busiest_second < 0.95 * FOLDED_CLOCK_HZ
    assert longest_backlog(clocks) < DEPTH / 2


def test_a_lane_that_is_shut_out_loads_again_while_the_others_keep_the_message():
    design = Design(channels=NARROW, folded=True)
    samples = quantise(both_codes(3.2, alsn_amperes=0))
    expected = LaneTwin(design, Settings()).feed(samples)
    assert expected["alsen"]["valid"][-50:].all()
    before, upset, after = np.split(samples, [-50 * REPORT_SAMPLES, -49 * REPORT_SAMPLES])

    with open_engine("rtl", design, Settings()) as engine:
        engine.feed(before)
        engine.upset(0b010)
        engine.feed(upset)
        engine.upset(0)
        words, clocks = paced(engine, after)
        assert engine.disagreements == 50
    assert np.array_equal(words, expected[-49:])
    assert clocks.max() < np.median(clocks) + FOLDED_TIMEOUT / 2, "it hung, and did not run again"
