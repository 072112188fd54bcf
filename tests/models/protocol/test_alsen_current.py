import numpy as np
import pytest

from cabsig.cocotb_tests.alsen.published import DEGREES_OF_KK1_SG3
from cabsig.models.protocol.alsen import alsen_current, steps_of_message


def phasors(hz=174.38, baud=174.38 / 16, **options):
    """Rms current and phase of each of 25 symbols, by least squares."""
    found = []
    for t in (np.arange(25)[:, None] + np.linspace(0.01, 0.99, 100)) / baud:
        basis = np.column_stack([np.sin(2 * np.pi * hz * t), np.cos(2 * np.pi * hz * t)])
        current = alsen_current(t, steps_of_message(1, 3), 0.4, **options)
        found.append(complex(*np.linalg.lstsq(np.sqrt(2) * basis, current)[0]))
    return np.array(found)


@pytest.mark.parametrize(("swap", "sense"), [(False, 1), (True, -1)])
@pytest.mark.parametrize("start", [0, 3])
def test_current_has_the_published_steps(swap, sense, start):
    angles = np.radians(np.cumsum(np.resize(DEGREES_OF_KK1_SG3, 25 + start)))[start:]
    found = phasors(swap=swap, start_symbol=start, phase=0.7)
    np.testing.assert_allclose(found, 0.4 * np.exp(1j * (sense * angles + 0.7)), atol=1e-9)


def test_carrier_and_symbol_rate_are_independent():
    np.testing.assert_allclose(phasors(175, 11, carrier_hz=175, symbol_rate=11), phasors())
