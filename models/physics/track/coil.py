"""The receiving coil over a rail, and the front end that integrates its EMF."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import (
    AMPERES_PER_STEP,
    SAMPLE_MAX,
    SAMPLE_MIN,
    SAMPLE_RATE,
    Amperes,
    Samples,
)

MU_0 = 1.25663706127e-6  # H/m, CODATA 2022
RAIL_HEAD_M = 0.074
# An integrator must leak, or the least offset would fill it.
FRONT_END_CORNER_HZ = 2.0

Volts = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Coil:
    """A coreless coil of rectangular turns, `length_m` along the rail and `depth_m` high.

    They are spread from `left_m` to `right_m` across the rail's centre line, with their middle
    `height_m` above its head. The defaults are a published case.
    """

    turns: int = 200
    length_m: float = 0.37
    depth_m: float = 0.24
    left_m: float = -0.42
    right_m: float = 0.32
    height_m: float = 0.18

    def __post_init__(self) -> None:
        sizes = (self.turns, self.length_m, self.depth_m, self.height_m, self.right_m - self.left_m)
        if not all(0 < size < np.inf for size in sizes):
            raise CabsigError(f"a coil's turns, sizes and height must be above zero: {self}")

    def mutual_inductance(self, rail_width_m: float = RAIL_HEAD_M) -> float:
        """Henries, to a flat strip of current that widens from the rail head's left edge."""
        near = -RAIL_HEAD_M / 2
        far = near + rail_width_m

        def over_strip_and_winding(y: float) -> float:
            return (
                _log_integrated_twice(self.right_m - near, y)
                - _log_integrated_twice(self.right_m - far, y)
                - _log_integrated_twice(self.left_m - near, y)
                + _log_integrated_twice(self.left_m - far, y)
            )

        top, bottom = self.height_m + self.depth_m / 2, self.height_m - self.depth_m / 2
        area = rail_width_m * (self.right_m - self.left_m)
        mean_log = (over_strip_and_winding(top) - over_strip_and_winding(bottom)) / area
        return MU_0 / (4 * np.pi) * self.length_m * self.turns * mean_log


def _log_integrated_twice(x: float, y: float) -> float:
    """A function whose second derivative in x is ln(x² + y²), less a term that is free of y."""
    y = abs(y)
    if x == y == 0:
        return 0.0
    return float((x * x - y * y) / 2 * np.log(x * x + y * y) + 2 * x * y * np.arctan2(x, y))


class FrontEnd:
    """Coil and integrator. It is calibrated for the default coil, so another reads high or low."""

    def __init__(self, coil: Coil) -> None:
        self._henries = coil.mutual_inductance()
        self._amperes_per_volt = 1 / (Coil().mutual_inductance() * SAMPLE_RATE)
        self._keep = float(np.exp(-2 * np.pi * FRONT_END_CORNER_HZ / SAMPLE_RATE))
        self._last_current = np.zeros(1)
        self._last_reading = np.zeros(1)

    def emf(self, current: Amperes) -> Volts:
        """M·di/dt, as its mean over each sample period."""
        return _differentiate(current, self._henries * SAMPLE_RATE, self._last_current)

    def integrate(self, emf: Volts) -> Amperes:
        return _integrate(emf, self._amperes_per_volt, self._keep, self._last_reading)

    def samples(self, current: Amperes) -> Samples:
        """The quantised integral of the EMF."""
        gains = self._henries * SAMPLE_RATE, self._amperes_per_volt, self._keep
        return _sample(current, *gains, self._last_current, self._last_reading)


@kernel
def _sample(
    current: Amperes, emf_gain: float, gain: float, keep: float, last_in: Amperes, last_out: Amperes
) -> Samples:
    """All three stages in one call, since each call from Python costs as much as its loop."""
    readings = _integrate(_differentiate(current, emf_gain, last_in), gain, keep, last_out)
    # This is `sampling.quantise` in one pass, which on a step's samples is several times faster.
    samples = np.empty(len(readings), np.int16)
    for n in range(len(readings)):
        steps = np.rint(readings[n] / AMPERES_PER_STEP)
        samples[n] = min(max(steps, float(SAMPLE_MIN)), float(SAMPLE_MAX))
    return samples


@kernel
def _differentiate(current: Amperes, gain: float, last: Amperes) -> Volts:
    emf = np.empty_like(current)
    before = last[0]
    for n in range(len(current)):
        emf[n] = gain * (current[n] - before)
        before = current[n]
    last[0] = before
    return emf


@kernel
def _integrate(emf: Volts, gain: float, keep: float, last: Amperes) -> Amperes:
    readings = np.empty_like(emf)
    reading = last[0]
    for n in range(len(emf)):
        reading = keep * reading + gain * emf[n]
        readings[n] = reading
    # Left to decay for ever it would turn subnormal, and slow.
    last[0] = reading if abs(reading) > 1e-12 else 0.0
    return readings
