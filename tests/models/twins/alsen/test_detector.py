import numpy as np
import pytest

from cabsig.cocotb_tests.stimulus import decimated
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.alsen.detector import DetectorTwin, level_of
from cabsig.models.twins.alsen.phase_counter import PhaseCounterTwin


def carrier(lag_turns, rate=8000):
    return np.sin(2 * np.pi * (174.38 * time_axis(1, rate) - lag_turns))


@pytest.mark.parametrize("rate", [8000, 48_000, 1.5e6])
@pytest.mark.parametrize("lag_turns", [0.1, 0.45, 0.8])
def test_phase_counter_reads_the_lag_at_any_tick_rate(rate, lag_turns):
    lags = PhaseCounterTwin(rate).feed(carrier(lag_turns, rate) >= 0)
    assert len(lags) == 87
    tick, unit, drift = 174.38 / rate, 1 / 256, 0.004
    np.testing.assert_allclose(lags[1:] / 256, lag_turns, atol=tick + unit + drift)


def test_phase_counter_repeats_its_reading_when_no_edge_comes():
    lags = PhaseCounterTwin(8000).feed(np.concatenate([carrier(0.3) >= 0, np.zeros(800, bool)]))
    (repeated,) = set(lags[87:])
    assert len(lags) == 95
    assert repeated / 256 == pytest.approx(0.3, abs=0.03)


def test_ticks_too_coarse_for_the_carrier_are_refused():
    with pytest.raises(ValueError, match="1000 Hz"):
        PhaseCounterTwin(1000)


@pytest.mark.parametrize("peak", [100, 777, 5000, 32767])
def test_detector_reads_the_lag_and_eight_levels_an_octave(peak):
    readings = DetectorTwin().feed(np.rint(peak * carrier(0.3)).astype(np.int16))
    fresh = readings[readings["fresh"] == 1]
    assert (len(readings), len(fresh)) == (125, 87)
    np.testing.assert_allclose(fresh["lag"] / 256, 0.3, atol=174.38 / 8000 + 0.008)
    # A straight line within each octave reads up to 0.7 low, and rounding down up to 1 more.
    np.testing.assert_allclose(fresh["level"], 8 * np.log2(peak / 4) - 0.85, atol=0.9)


@pytest.mark.parametrize("amperes", [0.05, 0.15, 2])
def test_level_of_foretells_what_the_channel_reads(amperes):
    chain = alsen_twin()
    chain.feed(decimated(quantise(np.sqrt(2) * amperes * carrier(0))))
    assert abs(np.median(chain.streams["detector"]["level"][60:]) - level_of(amperes)) <= 1
