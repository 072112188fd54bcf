import numpy as np
import pytest

from cabsig.cocotb_tests.alsen.published import DEGREES_OF_KK1_SG3
from cabsig.models.twins.alsen.averager import FrameAveragerTwin
from cabsig.models.twins.alsen.streams import TIMED_READING

SYMBOLS = 400


def readings(margin, *, scatter=0, rate=1.0, hz=0.0):
    """Readings whose phase runs straight from each centre to the next, and the lags at those."""
    phasors = np.exp(-1j * np.radians(np.cumsum(np.resize(DEGREES_OF_KK1_SG3, SYMBOLS + 9))))
    time = np.arange(8 * SYMBOLS) / 8 * rate
    turned = np.interp(time, np.arange(len(phasors)), phasors) * np.exp(2j * np.pi * hz * time / 11)
    lags = np.angle(turned) * 128 / np.pi
    items = TIMED_READING.zeros(len(time))
    items["fresh"], items["level"], items["noise"] = 1, 60, 60 - margin
    items["lag"] = np.rint(lags + np.random.default_rng(1).normal(0, scatter, len(time))) % 256
    items["centre"][::8] = 1
    return items, lags, time


def wrapped(lags):
    return (lags + 128) % 256 - 128


def test_a_signal_clear_of_the_noise_passes_unchanged():
    items, _, _ = readings(12, scatter=20)
    out = FrameAveragerTwin().feed(items)
    assert (out["fresh"] == items["centre"]).all()
    assert (out[::8][["lag", "level"]] == items[::8][["lag", "level"]]).all()
    assert not any(out[name].any() for name in ("residual", "noisy", "faint", "buried", "faded"))


@pytest.mark.parametrize("hz", [-0.1, 0, 0.1])
def test_in_noise_the_scatter_falls_and_the_residual_gives_the_symbol_back(hz):
    items, lags, _ = readings(-4, scatter=16, hz=hz)
    out = FrameAveragerTwin().feed(items)
    late = np.flatnonzero(out["fresh"])[80:]
    # A recursive mean with a gain of a quarter leaves the root of a seventh, and the rotation more.
    assert 16 / 7**0.5 < wrapped(out["lag"] - lags)[late].std() < 16 * 0.6
    assert ((out["lag"] // 4 - out["residual"]) % 64 == items["lag"] // 4)[late].all()


@pytest.mark.parametrize("rate", [0.99, 1.01])
def test_in_noise_it_follows_the_symbol_rate_by_itself(rate):
    items, _, time = readings(-4, scatter=8, rate=rate)
    centres = time[FrameAveragerTwin().feed(items)["fresh"] == 1][40:]
    assert abs(centres - np.rint(centres)).max() < 0.3
    assert set(np.diff(np.rint(centres))) == {1}
