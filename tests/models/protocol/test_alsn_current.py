import numpy as np
import pytest

from cabsig.cocotb_tests.alsn.signals import PUBLISHED
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.protocol.alsn import alsn_current, cycle_lengths
from cabsig.models.sampling import time_axis


@pytest.mark.parametrize(("code", "transmitter"), PUBLISHED)
def test_cycles_are_the_published_ones(code, transmitter):
    names = ALSN_CODES[code], ALSN_TRANSMITTERS[transmitter]
    assert cycle_lengths(*names) == PUBLISHED[code, transmitter]


def test_stretch_keeps_the_period():
    assert cycle_lengths("yellow", "kpt5", stretch=0.04) == pytest.approx((0.42, 0.08, 0.42, 0.68))


@pytest.mark.parametrize(
    ("code", "transmitter", "stretch", "named"),
    [("red", "kpt5", 0, "red"), ("green", "kpt9", 0, "kpt9"), ("green", "kpt5", 0.2, "0.2")],
)
def test_what_no_transmitter_sends_is_refused(code, transmitter, stretch, named):
    with pytest.raises(CabsigError, match=named):
        cycle_lengths(code, transmitter, stretch=stretch)


def test_current_is_the_carrier_in_pulses_and_nothing_in_gaps():
    t = time_axis(1.6) + 1e-5
    current = alsn_current(t, (0.23, 0.57), 2, carrier_hz=75, start=0.1, phase=np.pi / 2)
    on = (t < 0.13) | ((t > 0.7) & (t < 0.93)) | (t > 1.5)
    np.testing.assert_allclose(current, on * 8**0.5 * np.cos(2 * np.pi * 75 * t), atol=1e-9)
