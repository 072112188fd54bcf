import numpy as np
import pytest
from scipy.integrate import dblquad

from cabsig.models.errors import CabsigError
from cabsig.models.physics.track.coil import Coil, FrontEnd


@pytest.mark.parametrize("height_m", [0.1, 0.18, 0.24])
@pytest.mark.parametrize("width_m", [0.074, 0.18])
def test_mutual_inductance_is_the_published_integral_and_range(height_m, width_m):
    def flux(turn, filament):
        x = turn - filament
        ratio = (x**2 + (height_m + 0.12) ** 2) / (x**2 + (height_m - 0.12) ** 2)
        return 0.37 * np.log(ratio)

    mean = dblquad(flux, -0.037, width_m - 0.037, -0.42, 0.32)[0] / (0.74 * width_m)
    henries = Coil(height_m=height_m).mutual_inductance(width_m)
    assert henries == pytest.approx(200 * 1e-7 * mean, rel=1e-6)
    assert 9e-6 < henries < 11e-6


def test_coupling_is_best_with_the_lowest_wire_level_with_the_rail():
    heights = np.arange(20, 250, 10)
    assert max(heights, key=lambda mm: Coil(height_m=mm / 1000).mutual_inductance()) == 120


@pytest.mark.parametrize("hz", [25, 275])
def test_emf_leads_the_current_and_the_front_end_gives_the_current_back(hz):
    t = np.arange(16000) / 8000
    front_end = FrontEnd(Coil())
    emf = [front_end.emf(part) for part in np.split(np.sin(2 * np.pi * hz * t), 16)]
    reading = np.concatenate([front_end.integrate(part) for part in emf])
    peak = 2 * np.pi * hz * Coil().mutual_inductance()
    expected = peak * np.cos(2 * np.pi * hz * (t - 0.5 / 8000))
    np.testing.assert_allclose(np.concatenate(emf)[1:], expected[1:], atol=0.003 * peak)
    high_pass = 1j * hz / (2 + 1j * hz)
    expected = (high_pass * np.exp(2j * np.pi * hz * t)).imag
    np.testing.assert_allclose(reading[8000:], expected[8000:], atol=0.002)


@pytest.mark.parametrize("options", [{"turns": 0}, {"height_m": np.nan}, {"left_m": 0.5}])
def test_an_impossible_coil_is_refused(options):
    with pytest.raises(CabsigError, match="above zero"):
        Coil(**options)
