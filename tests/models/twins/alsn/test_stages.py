import itertools

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.signal.windows import triang

from cabsig.cocotb_tests.alsn.signals import HERTZ, LEAST, TICK
from cabsig.cocotb_tests.alsn.stimulus import CARRIER, input_of
from cabsig.models.physics.interference import tone
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.alsn.channel import alsn_front_end, alsn_twin
from cabsig.models.twins.alsn.envelope import (
    DROPPED_BITS,
    POWER_BITS,
    TAP_BITS,
    EnvelopeDetectorTwin,
    amperes_of,
    filter_taps,
)
from cabsig.models.twins.alsn.templates import beats, fitting_lengths
from tests.models.chunks import assert_chunking_is_harmless

T = time_axis(4, 1000)


def envelope(current, carrier):
    return amperes_of(EnvelopeDetectorTwin(carrier).feed(quantise(current))["level"], carrier)


@pytest.mark.parametrize("carrier", HERTZ)
def test_envelope_is_that_of_a_floating_point_mixer_and_triangle(carrier):
    current = np.random.default_rng(1).normal(0, 30, len(T))
    mixed = current * np.exp(2j * np.pi * HERTZ[carrier] * T)
    expected = np.sqrt(2) * np.abs(fftconvolve(mixed, triang(80) / 40, "valid"))[:-1:8]
    got = envelope(current, carrier)
    assert not got[:10].max() > 0.1
    np.testing.assert_allclose(got[10:], expected, rtol=0.07, atol=0.12)


@pytest.mark.parametrize("carrier", HERTZ)
def test_other_multiples_of_25_hz_are_50_db_down(carrier):
    for hz, error in itertools.product(range(0, 151, 25), [0.995, 1.005]):
        if hz != HERTZ[carrier]:
            assert envelope(tone(T, hz * error, 90, 1), carrier).max() < 90 * 10 ** (-50 / 20)


@pytest.mark.parametrize("carrier", HERTZ)
def test_no_input_overflows_the_power(carrier):
    taps = filter_taps(carrier)
    assert np.abs(taps).max() < 2 ** (TAP_BITS - 1)
    turned = np.exp(1j * np.linspace(0, np.pi, 2000))[:, None] * (taps + 1j * taps[::-1])
    largest = np.abs(turned.real).sum(axis=1).max() * 32768 / 2**DROPPED_BITS + 2
    assert largest**2 < 2**POWER_BITS


def keyed_stream(amperes, carrier):
    return alsn_front_end(carrier).feed(quantise(tone(T, HERTZ[carrier], 1, 0.4) * amperes))


@pytest.mark.parametrize("carrier", HERTZ)
def test_threshold_is_clear_of_both_stated_currents(carrier):
    assert keyed_stream(0.8 * LEAST[carrier], carrier)["on"][30:].all()
    assert not keyed_stream(0.62 * LEAST[carrier], carrier)["on"].any()


@pytest.mark.parametrize(("seconds", "edges"), [(0.06, 0), (0.08, 2)])
@pytest.mark.parametrize("carrier", HERTZ)
def test_short_holes_and_bursts_are_ignored(carrier, seconds, edges):
    for at in np.arange(2.3, 2.34, 0.003):
        span = (at <= T) & (at + seconds > T)
        for on in ~span, span | (T < 2):
            seen = keyed_stream(5 * on, carrier)["on"][round(2.25 / TICK) :]
            assert np.count_nonzero(np.diff(seen)) == edges


def test_a_slow_fade_is_blurred_and_a_keyed_edge_is_not():
    assert keyed_stream(np.interp(T, [2, 2.6], [5, 0]), "50")["blurred"].any()
    assert not keyed_stream(5.0 * (T < 2), "50")["blurred"].any()


def test_no_lengths_fit_two_messages():
    """Walking two templates in step, from any two places, meets a length they do not share."""
    table, fits = beats(), fitting_lengths()
    for one, other in itertools.combinations(range(len(table)), 2):
        if table[one][1:3] != table[other][1:3]:
            shared = []
            for _ in range(3):
                shared += list((fits[one] & fits[other]).any(axis=1))
                one, other = table[one].follows, table[other].follows
            assert not all(shared)


def test_chunking_is_harmless():
    for name in alsn_twin(CARRIER).stages:
        assert_chunking_is_harmless(lambda n=name: alsn_twin(CARRIER).stages[n], input_of(name))
