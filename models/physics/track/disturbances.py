"""The current that each placed source of interference adds as the coils pass it."""

from collections.abc import Callable
from functools import cached_property
from math import sin
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.physics.interference import (
    IMPULSE_DECAY_SECONDS,
    TRACTION_HARMONICS,
    Impulses,
    Instants,
    Traction,
)
from cabsig.models.physics.track import layout
from cabsig.models.physics.track.carrier import KeyedCarrier, Keying, direct_path, keying_of
from cabsig.models.sampling import SAMPLE_RATE, Amperes

Places = NDArray[np.float64]
Current = Callable[[Instants, Places], Amperes]

# Of a power line's field, against its fundamental.
POWER_LINE_HARMONICS = {1: 1.0, 3: 0.03, 5: 0.02}
CLOCK_SPREAD_SECONDS = 100.0  # Transmitters are not in step: each is up to this far ahead.

_POWER_LINE_REACHES = 50  # Further off, less than 1/2500 of the field is left.
_POLE_WIDTHS = 6


class RailDisturbance(NamedTuple):
    """A current that acts between two places, given for one step's instants and places."""

    start_m: float
    end_m: float
    current: Current


def disturbance_of(source: layout.Source, rng: np.random.Generator) -> RailDisturbance | None:
    """None for a joint and for a train ahead, which act on the signal's own way."""
    match source:
        case layout.PowerLine():
            reach = _POWER_LINE_REACHES * source.reach_m
            return RailDisturbance(source.at_m - reach, source.at_m + reach, _crossing(source, rng))
        case layout.MagnetisedPart(at_m=at_m, amperes=amperes, width_m=width_m):
            reach = _POLE_WIDTHS * width_m
            return RailDisturbance(
                at_m - reach, at_m + reach, lambda _, x: amperes * _poles((x - at_m) / width_m)
            )
        case layout.ExtendedSource():
            return RailDisturbance(source.start_m, source.end_m, _along_stretch(source, rng))
    return None


def _along_stretch(source: layout.ExtendedSource, rng: np.random.Generator) -> Current:
    match source:
        case layout.TractionCurrent(kind=kind, scale=scale):
            harmonics = {order: scale * i for order, i in TRACTION_HARMONICS[kind].items()}
            traction = SteppedTraction(rng, harmonics)
            return lambda t, _: traction(t)
        case layout.TonalCircuit(hz=hz, keying_hz=keying_hz, amperes=amperes):
            return _keyed(Keying(hz, 2 * keying_hz, np.sqrt([2 + 0j, 0])), amperes, rng)
        case layout.Circuit25Hz(amperes=amperes):
            return _keyed(Keying(25, 0, np.sqrt([2 + 0j])), amperes, rng)
        case layout.Crosstalk(channel=channel, message=message, amperes=amperes):
            return _keyed(keying_of(channel, message), amperes, rng)
        case layout.RelayArcing(amperes=amperes, per_second=per_second):
            impulses = Impulses(rng, amperes, per_second=per_second)
            return lambda t, _: impulses(t)
        case layout.MagnetisedRails(amperes=amperes, rail_m=rail_m, width_m=width_m):
            return lambda _, x: amperes * _poles((x - rail_m * np.rint(x / rail_m)) / width_m)
    raise TypeError(f"{source!r} is no source of interference")


def _keyed(keying: Keying, amperes: float, rng: np.random.Generator) -> Current:
    carrier = KeyedCarrier(direct_path(amperes), rng.uniform(0, CLOCK_SPREAD_SECONDS))

    def current(t: Instants, _: Places) -> Amperes:
        total = np.zeros(len(t))
        carrier.add(total, keying, float(t[0]), 0.0, 0.0)
        return total

    return current


def _crossing(line: layout.PowerLine, rng: np.random.Generator) -> Current:
    mains = SteppedTraction(rng, POWER_LINE_HARMONICS, swing=0)
    return lambda t, x: mains(t) * line.amperes / (1 + ((x - line.at_m) / line.reach_m) ** 2)


def _poles(widths: Places) -> Amperes:
    """The flux of a north and a south pole: −1 a width before their middle, and 1 a width after."""
    near = np.clip(widths, -_POLE_WIDTHS, _POLE_WIDTHS)
    return near * np.exp((1 - near * near) / 2)


def kick(t: Instants, at_s: float, amperes: float) -> Amperes:
    """The impulse as an axle bridges a joint, and the traction current finds a new way."""
    return amperes * (t >= at_s) * np.exp(-abs(t - at_s) / IMPULSE_DECAY_SECONDS)


class SteppedTraction(Traction):
    """Traction current for a fraction of a second at a time, computed far faster.

    Within one call the mains keeps its frequency and the load changes evenly.
    """

    def __call__(self, t: Instants) -> Amperes:
        ends = float(t[0]), float(t[0]) + len(t) / SAMPLE_RATE
        turns, loads = zip(*map(self._turns_and_load, ends), strict=True)
        return _harmonics(len(t), turns, loads, self._by_order)

    def _turns_and_load(self, t: float) -> tuple[float, float]:
        wander = sin(self._wander_speed * t + self._wander_phase) / self._wander_speed
        load = 1 + self._swing * sin(self._swing_speed * t + self._swing_phase)
        return self.mains_hz * t + self._wander_hz * wander, load

    @cached_property
    def _by_order(self) -> NDArray[np.complex128]:
        return np.array([self._phasors.get(k, 0j) for k in range(max(self._phasors) + 1)])


@kernel
def _harmonics(
    count: int,
    turns: tuple[float, float],
    loads: tuple[float, float],
    phasors: NDArray[np.complex128],
) -> Amperes:
    # Each harmonic is the recurrence sin(a + b) = 2 cos b · sin a − sin(a − b), side by side.
    orders = np.flatnonzero(phasors)
    stride = 2 * np.pi * orders * (turns[1] - turns[0]) / count
    start = phasors[orders] * np.exp(2j * np.pi * orders * (turns[0] % 1))
    now, last = start.imag.copy(), (start * np.exp(-1j * stride)).imag.copy()
    twice_cosine = 2 * np.cos(stride)
    current = np.empty(count)
    load_per_sample = (loads[1] - loads[0]) / count
    for n in range(count):
        total = 0.0
        for k in range(len(orders)):
            total += now[k]
            now[k], last[k] = twice_cosine[k] * now[k] - last[k], now[k]
        current[n] = total * (loads[0] + n * load_per_sample)
    return current
