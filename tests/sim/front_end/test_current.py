import numpy as np
import pytest
from scipy import signal

from cabsig.sim.front_end.current import rail_current
from tests.recordings import sine


def convert(values, rate, sensor="current", pieces=7):
    chunks = np.array_split(values[:, None], pieces)
    return np.concatenate(list(rail_current(chunks, rate, sensor)))[:, 0]


@pytest.mark.parametrize("rate", [400, 1000, 8000, 11025, 44100, 192_000])
def test_level_and_time_axis_survive_any_rate(rate):
    def burst(rate):
        t = np.arange(3 * rate) / rate
        return sine(3, 174.38, 1, rate) * np.exp(-(((t - 1.7) / 0.2) ** 2))

    # The offset filter turns the phase by 1/174 rad; a slip of one sample would give 0.19.
    np.testing.assert_allclose(convert(burst(rate), rate), burst(8000), atol=0.01)


def test_what_lies_above_the_band_does_not_fold_into_it():
    assert convert(sine(2, 8174.38, 1, 44100), 44100)[4000:-4000].std() < 1e-5


@pytest.mark.parametrize("sensor", ["current", "coil"])
def test_chunks_leave_no_seams(sensor):
    noise = np.random.default_rng(0).normal(size=50_000)
    whole = convert(noise, 44100, sensor, pieces=1)
    np.testing.assert_allclose(convert(noise, 44100, sensor, pieces=997), whole, atol=1e-5)


@pytest.mark.parametrize("sensor", ["current", "coil"])
def test_the_filters_are_scipys(sensor):
    sections = signal.butter(1, 1, "highpass", fs=8000, output="sos")
    if sensor == "coil":
        _, poles, gain = signal.butter(3, 5, "highpass", fs=8000, output="zpk")
        sections = signal.zpk2sos([1, 1, -1 / 7], poles, gain * 7 / 8 * 2 * np.pi * 50 / 8000)
    noise = 3 + np.random.default_rng(0).normal(size=(20_345, 2))
    offset = np.average(noise[:1000], 0, signal.get_window("hann", 1000))
    got = np.concatenate(list(rail_current(np.array_split(noise, 7), 8000, sensor)))
    np.testing.assert_allclose(got, signal.sosfilt(sections, noise - offset, axis=0), atol=1e-10)


def test_an_offset_is_gone_from_the_start():
    assert np.abs(convert(0.5 + sine(1, 174.38, 1e-4), 8000)).max() < 1.5e-4


@pytest.mark.parametrize("hz", [20, 25, 50, 75, 175, 395, 1000])
def test_a_coil_is_integrated_flat_through_offset_and_drift(hz):
    t = np.arange(4 * 8000) / 8000
    voltage = sine(4, hz, 1) * hz / 50 + 3 + 2 * t
    settled = convert(voltage, 8000, "coil")[-8000:]
    assert np.sqrt(np.mean(settled**2)) == pytest.approx(1, rel=0.01)
