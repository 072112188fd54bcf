import numpy as np
import pytest

from cabsig.sim.front_end.level import levelled_live, steady_gain
from tests.recordings import KPT5_RED_YELLOW, alsen, alsn, sine


def gain(values):
    return steady_gain([values[:, None]], 1)[0]


def live(values, blocks=1):
    chunks = np.split(values[:, None], range(1000 * blocks, len(values), 1000 * blocks))
    return np.concatenate(list(levelled_live(chunks, 1)))[:, 0]


@pytest.mark.parametrize("amperes", [1e-9, 1e-3, 1e4])
def test_a_clean_signal_is_brought_to_10_amperes(amperes):
    assert gain(alsen(5, amperes)) * amperes == pytest.approx(10, rel=0.15)


def test_hum_is_brought_to_50_amperes():
    assert gain(sine(5, 50, 1) + alsen(5, 0.001)) == pytest.approx(50, rel=0.02)


def test_a_spiky_current_is_brought_to_a_peak_of_120_amperes():
    assert gain(np.resize(np.r_[1.0, np.zeros(159)], 40_000)) == pytest.approx(120)


@pytest.mark.parametrize("hz", [25, 50, 75])
@pytest.mark.parametrize("cycle", [KPT5_RED_YELLOW, (0.19, 0.61)])
def test_the_shortest_pulses_are_brought_to_50_amperes(hz, cycle):
    assert gain(alsn(5, 1, hz, cycle)) == pytest.approx(50, rel=0.05)
    assert np.abs(live(alsn(5, 1, hz, cycle))).max() < 60 * np.sqrt(2)


def test_a_click_does_not_count():
    values = alsen(5, 1e-3)
    values[19_990:20_010] = 1
    assert gain(values) == pytest.approx(1e4, rel=0.15)


def test_silence_stays_silent():
    assert np.isfinite(gain(np.zeros(9000)))
    assert not live(np.zeros(9000)).any()


@pytest.mark.parametrize("blocks", [1, 3, 50])
@pytest.mark.parametrize("silence", [0, 16_000, 16_990])
def test_live_gain_is_down_before_a_signal_that_follows_silence(blocks, silence):
    amperes = live(np.r_[np.zeros(silence), alsen(3.01, 1e-3)], blocks)
    assert len(amperes) == silence + 24_080
    assert np.abs(amperes).max() < 20 * np.sqrt(2)
    assert amperes[-8000:].std() == pytest.approx(10, rel=0.15)
