import numpy as np
import pytest

from cabsig.models.physics.track.carrier import (
    KeyedCarrier,
    Keying,
    direct_path,
    keying_of,
    path_through,
)
from cabsig.models.physics.track.layout import Circuit, Turnout
from cabsig.models.physics.track.rails import RailLine, rail_impedance
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.protocol.alsn import alsn_current
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from tests.models.physics.track.ladder import ladder, solve

AHEAD_S = 12.34567


@pytest.mark.parametrize(
    ("channel", "message", "transmitter"),
    [
        ("alsen", {"kk": 1, "sg": 3}, lambda t: alsen_current(t, steps_of_message(1, 3), 2)),
        ("alsen", {"kk": 6, "sg": 9}, lambda t: alsen_current(t, steps_of_message(6, 9), 2)),
        ("cdma", {"row": 3, "command": 9}, lambda t: cdma_current(t, chips_of_message(3, 9), 2)),
        (
            "alsn",
            {"code": "yellow", "carrier": 75, "transmitter": "kpt7"},
            lambda t: alsn_current(t, (0.35, 0.12, 0.60, 0.79), 2, carrier_hz=75),
        ),
    ],
)
def test_steps_join_into_the_transmitters_own_waveform(channel, message, transmitter):
    carrier, steps = KeyedCarrier(direct_path(2), AHEAD_S), np.zeros((50, 1024))
    for number, step in enumerate(steps):
        carrier.add(step, keying_of(channel, message), number * 0.128, 0, 0)
    expected = transmitter(AHEAD_S + np.arange(steps.size) / 8000)
    np.testing.assert_allclose(steps.ravel(), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("hz", "ballast", "end_m"),
    [
        (25, 1, 2600),
        (50, 2.5, 1000),
        (75, 5, 2600),
        (175, 1, 2600),
        (275, 1, 2600),
        (275, 2.5, 600),
    ],
)
def test_a_keyed_pulse_has_the_transient_of_an_ngspice_ladder(tmp_path, hz, ballast, end_m):
    circuit = Circuit(0, end_m, ballast=ballast, turnouts=(Turnout(400, branch_m=100),))
    # Keyed half-way between two samples, and at a phase that makes a jump.
    on, off, phase = 40.5 / 8000, 440.5 / 8000, 1.0
    # The key is a source of its own, so that ngspice steps exactly onto its edges.
    key = f"vkey key 0 pwl(0 0 {on} 0 {on + 1e-7} 1 {off} 1 {off + 1e-7} 0)"
    emf = f"b1 emf 0 v=sqrt(2)*sin(2*pi*{hz}*time+{phase})*v(key)"
    netlist = [*ladder(circuit, 0, hz, rail_impedance(hz)), key, emf]
    t = np.arange(800) / 8000
    expected = np.interp(t, *solve(tmp_path, netlist, "tran 20u 0.1 0 20u"))

    line, keyed = RailLine(circuit, hz), (on < t) & (t < off)
    keying = Keying(hz, 8000, np.sqrt(2) * np.exp(1j * phase) * keyed)
    ours = np.zeros(len(t))
    KeyedCarrier(path_through(line, 1)).add(ours, keying, 0, 0, 0)

    steady = np.sqrt(2) * line.amperes_per_volt(0)
    without = keyed * (steady * np.exp(1j * (2 * np.pi * hz * t + phase))).imag
    error, error_without = (100 * max(abs(i - expected)) / abs(steady) for i in (ours, without))
    print(f"{error:.2f} % of the peak; {error_without:.0f} % with no transient")
    assert error < 1.5
    assert error_without > 30
