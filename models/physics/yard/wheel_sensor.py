"""The wheel sensors: two coils in opposition, fed with a carrier, so that a standing wheel shows.

A wheel that runs down the hump gives a positive lobe and then a negative one, and the zero between
them marks its axle. Levels are in steps of the converter. Shape and figures are our own choice.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.protocol.yard.interface import SENSOR_BITS, SENSOR_RATE
from cabsig.models.railway.yard_plan import SENSORS_M

PEAK_M = 0.06  # from the zero to either peak
REACH_M = 5 * PEAK_M
STANDING_LEVEL = 1000.0
# A wheel's level as a share of the usual one: flanges wear, and wheels hunt from side to side.
WHEEL_LEVELS = (0.7, 1.3)
_GAIN_PER_M_S = 0.04  # eddy currents add to the level
_FULL_SCALE = 2 ** (SENSOR_BITS - 1)
_MAINS_HZ = 50
_LOOP_SAMPLES = 61_300  # whole cycles of the mains

Levels = NDArray[np.float64]  # sample, then first or second sensor


@dataclass(frozen=True, kw_only=True)
class SensorDisturbance:
    """What a wheel sensor gives with no wheel. `noise` is an RMS level; the others are peaks."""

    noise: float = 8.0
    offset: float = 30.0
    hum: float = 25.0
    spike: float = 2000.0  # lasts one sample
    spikes_per_second: float = 0.5

    def loop(self, seed: int) -> Levels:
        """About a minute of it, which `digitise` plays round and round."""
        rng = np.random.default_rng(seed)
        shape = (_LOOP_SAMPLES, 2)
        cycles = np.arange(_LOOP_SAMPLES)[:, None] * _MAINS_HZ / SENSOR_RATE + rng.random(2)
        levels = rng.normal(0, self.noise, shape) + self.hum * np.sin(2 * np.pi * cycles)
        levels += self.offset * rng.choice((-1, 1), 2)
        spikes = rng.random(shape) < self.spikes_per_second / SENSOR_RATE
        levels[spikes] += rng.uniform(-self.spike, self.spike, spikes.sum())
        return levels


@kernel
def add_axle(levels: Levels, from_m: float, to_m: float, wheel: float) -> None:
    """Adds an axle that is at `from_m` for the first sample and at `to_m` just after the last.

    `wheel` is its level, within `WHEEL_LEVELS`. An axle far from both sensors costs almost nothing.
    """
    stride_m = (to_m - from_m) / len(levels)
    peak = STANDING_LEVEL * wheel * (1 + _GAIN_PER_M_S * abs(stride_m) * SENSOR_RATE)
    for sensor, sensor_m in enumerate(SENSORS_M):
        if min(from_m, to_m) - REACH_M < sensor_m < max(from_m, to_m) + REACH_M:
            for n in range(len(levels)):
                short = (sensor_m - from_m - n * stride_m) / PEAK_M
                levels[n, sensor] += peak * short * math.exp((1 - short * short) / 2)


@kernel
def digitise(levels: Levels, loop: Levels, start: int, samples: NDArray[np.int16]) -> None:
    """Fills `samples`, the first of which is number `start` of the run, and clears `levels`."""
    place = start % len(loop)
    for n in range(len(levels)):
        for sensor in range(2):
            level = math.floor(levels[n, sensor] + loop[place, sensor] + 0.5)
            samples[n, sensor] = min(max(level, -_FULL_SCALE), _FULL_SCALE - 1)
            levels[n, sensor] = 0.0
        place = place + 1 if place + 1 < len(loop) else 0
