import numpy as np
import pytest

from cabsig.models.physics.track.layout import Circuit, TrainAhead, Turnout
from cabsig.models.physics.track.rails import RailLine, rail_impedance
from tests.models.physics.track.ladder import ladder, solve


def polar(ohms, degrees):
    return ohms * np.exp(1j * np.radians(degrees))


IMPEDANCES = {25: polar(0.5, 52), 50: polar(0.8, 65), 75: polar(1.07, 68), 175: polar(2, 72)}


def test_impedance_keeps_rising_beyond_the_table():
    assert rail_impedance(275) == pytest.approx(polar(2.79, 74.1), rel=0.002)


@pytest.mark.parametrize("hz", IMPEDANCES)
@pytest.mark.parametrize("ballast", [1, 2.5, 50])
def test_cascade_is_the_closed_form(hz, ballast):
    gamma, wave = np.sqrt(IMPEDANCES[hz] / ballast), np.sqrt(IMPEDANCES[hz] * ballast)
    km = np.linspace(0, 2.6, 27)
    tanh = np.tanh(gamma * km)
    input_ohms = wave * (0.06 + wave * tanh) / (wave + 0.06 * tanh)
    i1 = 1 / (2 + input_ohms)
    expected = i1 * np.cosh(gamma * km) - i1 * input_ohms / wave * np.sinh(gamma * km)
    # Branches of next to nothing cut the line into several two-ports.
    cuts = tuple(Turnout(place, branch_m=1e-9) for place in (1900, 450, 1234))
    line = RailLine(Circuit(0, 2600, ballast=ballast, turnouts=cuts), hz)
    np.testing.assert_allclose(line.amperes_per_volt(2600 - 1000 * km), expected, rtol=1e-9)


@pytest.mark.parametrize("ballast", [1, 2.5])
@pytest.mark.parametrize(("step_m", "percent", "degrees"), [(2, 0.4, 0.12), (50, 10, 3)])
def test_published_error_of_solving_only_once_a_step(ballast, step_m, percent, degrees):
    line = RailLine(Circuit(0, 1000, ballast=ballast), 25, feed_ohms=polar(0.25, 20))
    places = np.arange(1001 - step_m)
    ratio = line.amperes_per_volt(places + step_m) / line.amperes_per_volt(places)
    level, phase = 100 * max(abs(abs(ratio) - 1)), max(abs(np.angle(ratio, deg=True)))
    print(f"{level:.2f} %, {phase:.3f}°")
    assert percent / 2 < level < percent
    assert degrees / 2 < phase < degrees


@pytest.mark.parametrize("hz", [25, 175])
@pytest.mark.parametrize(
    ("options", "axle_m", "trains"),
    [
        ({}, 0, ()),
        ({"turnouts": (Turnout(400, branch_m=300), Turnout(1600, branch_m=100))}, 0, ()),
        ({"turnouts": (Turnout(400, branch_m=300), Turnout(1600, branch_m=100))}, 1000, ()),
        ({"break_m": 800}, 200, ()),
        ({"break_m": 800}, 820, ()),
        ({}, 600, (TrainAhead(tail_m=1000, length_m=400),)),
    ],
)
def test_steady_current_is_that_of_an_ngspice_ladder(tmp_path, hz, options, axle_m, trains):
    circuit = Circuit(0, 2000, ballast=1, **options)
    netlist = ladder(circuit, axle_m, hz, IMPEDANCES[hz], shunts_m=(1000, 1400) if trains else ())
    _, real, imaginary = solve(tmp_path, [*netlist, "v1 emf 0 0 ac 1"], f"ac lin 1 {hz} {hz}")
    ours = RailLine(circuit, hz, trains).amperes_per_volt(axle_m)
    error = abs(ours / complex(real, imaginary) - 1)
    print(f"{100 * error:.4f} %")
    assert error < 5e-4
