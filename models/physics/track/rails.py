"""A track circuit as a cascade of two-ports, and the voltage to which its transmitter is set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cabsig.models.physics.track.layout import BALLAST, SHUNT_OHMS, Circuit, TrainAhead
from cabsig.models.protocol.alsn import CARRIERS

# Ω/km and degrees of the loop of two rails, by frequency. Customary values, unverified.
RAIL_IMPEDANCE = {25.0: (0.5, 52.0), 50.0: (0.8, 65.0), 75.0: (1.07, 68.0), 175.0: (2.0, 72.0)}
FEED_OHMS = 2.0  # The resistor that limits the current when a train stands on the feed.
BREAK_OHMS = 10_000.0
MARGIN = 1.5
MOST_AMPERES = 25.0
# The least that each receiver must read under traction current.
_LEAST_AMPERES = {"alsen": 0.15, "cdma": 0.5}

Phasors = NDArray[np.complex128]
TwoPort = tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike]  # A, B, C and D.


def rail_impedance(hz: float) -> complex:
    """Ω/km. Between and beyond the table, the logarithm of it is linear in that of frequency."""
    known = np.log(list(RAIL_IMPEDANCE))
    logs = [np.log(ohms) + 1j * np.radians(degrees) for ohms, degrees in RAIL_IMPEDANCE.values()]
    above = int(np.clip(np.searchsorted(known, np.log(hz)), 1, len(known) - 1))
    slope = (logs[above] - logs[above - 1]) / (known[above] - known[above - 1])
    return complex(np.exp(logs[above] + slope * (np.log(hz) - known[above])))


def length_of_line(impedance: Phasors, ballast: float, metres: ArrayLike) -> TwoPort:
    """Uniform rails of `impedance` Ω/km on `ballast` Ω·km."""
    spread = np.sqrt(impedance / ballast) * np.asarray(metres) / 1000
    wave_impedance = np.sqrt(impedance * ballast)
    cosh, sinh = np.cosh(spread), np.sinh(spread)
    return cosh, wave_impedance * sinh, sinh / wave_impedance, cosh


def _across(siemens: ArrayLike) -> TwoPort:
    return 1, 0, siemens, 1


def _in_series(ohms: ArrayLike) -> TwoPort:
    return 1, ohms, 0, 1


def _towards_feed(port: TwoPort, volts: Phasors, amperes: Phasors) -> tuple[Phasors, Phasors]:
    a, b, c, d = map(np.asarray, port)
    return a * volts + b * amperes, c * volts + d * amperes


@dataclass(frozen=True)
class RailLine:
    """One circuit as a carrier of `hz` finds it.

    Steel's resistance and inductance change with frequency. They keep their values at the carrier
    for its sidebands and transients too.
    """

    circuit: Circuit
    hz: float
    trains_ahead: Sequence[TrainAhead] = ()
    feed_ohms: complex = FEED_OHMS
    shunt_ohms: float = SHUNT_OHMS

    def amperes_per_volt(self, places_m: ArrayLike, *, hz: ArrayLike | None = None) -> Phasors:
        """The steady current through a first axle at each place, for a volt of EMF.

        The EMF is at the carrier, or else at `hz`, which is broadcast against the places.
        """
        at_carrier = rail_impedance(self.hz)
        detuning = 1 if hz is None else np.divide(hz, self.hz)
        impedance = np.asarray(at_carrier.real + 1j * at_carrier.imag * detuning)
        axle = reached = np.asarray(places_m, dtype=np.float64)
        amperes = np.ones(np.broadcast(axle, impedance).shape, dtype=np.complex128)
        volts = self.shunt_ohms * amperes
        for place, port in self._lumps(impedance):
            ahead = axle <= place
            rails = length_of_line(impedance, self.circuit.ballast, np.maximum(place - reached, 0))
            before = _towards_feed(rails, volts, amperes)
            volts, amperes = np.where(ahead, _towards_feed(port, *before), before)
            reached = np.maximum(reached, place)
        return 1 / volts

    def _lumps(self, impedance: Phasors) -> list[tuple[float, TwoPort]]:
        """Whatever is not plain rail, in order of place. The feed's resistor is last."""
        circuit = self.circuit
        lumps = []
        for turnout in circuit.turnouts:
            a, _, c, _ = length_of_line(impedance, circuit.ballast, turnout.branch_m)
            lumps.append((turnout.at_m, _across(np.divide(c, a))))
        if circuit.break_m is not None:
            lumps.append((circuit.break_m, _in_series(BREAK_OHMS)))
        for train in self.trains_ahead:
            head_m = train.tail_m + train.length_m
            if train.tail_m < circuit.end_m and head_m > circuit.start_m:
                for place in (max(train.tail_m, circuit.start_m), min(head_m, circuit.end_m)):
                    lumps.append((place, _across(1 / train.shunt_ohms)))
        lumps.sort(key=lambda lump: lump[0])
        return [*lumps, (circuit.end_m, _in_series(self.feed_ohms))]


def least_amperes(channel: str, hz: float) -> float:
    """For ALSN at 50 Hz this is the higher of its two settings, which serves for both."""
    if channel == "alsn":
        return max(carrier.must_amperes for carrier in CARRIERS.values() if carrier.hz == hz)
    return _LEAST_AMPERES[channel]


def feed_volts(circuit: Circuit, channel: str, hz: float) -> float:
    """The rms EMF that gives `MARGIN` times the least current at the far end, on wet ballast.

    It is set once, for whole rails, and does not follow the weather. A circuit so long that this
    would drive more than `MOST_AMPERES` through a train on the feed gets less than it needs.
    """
    worst = RailLine(replace(circuit, ballast=min(BALLAST.values()), break_m=None), hz)
    far, near = abs(worst.amperes_per_volt([circuit.start_m, circuit.end_m]))
    return circuit.level * min(MARGIN * least_amperes(channel, hz) / far, MOST_AMPERES / near)
