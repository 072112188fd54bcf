"""Cuts passing the wheel sensors with closed-form kinematics, and what the counter tells."""

from dataclasses import dataclass

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.physics.yard.wheel_sensor import (
    WHEEL_LEVELS,
    SensorDisturbance,
    add_axle,
    digitise,
)
from cabsig.models.protocol.yard.interface import (
    CUT,
    SENSOR_RATE,
    STEP_SAMPLES,
    STEP_SECONDS,
    TICK_SAMPLES,
)
from cabsig.models.railway.programme import AXLE_SPACINGS_M, OVERHANG_M
from cabsig.models.railway.yard_plan import SENSORS_M
from cabsig.models.twins.yard.counter import (
    AXLE,
    DELAY,
    DETECTOR,
    count_ticks,
    detect_axle,
    new_lane,
)

START_M = SENSORS_M[0] - 0.5
TOP_SPEED = 8.5
LOOP = SensorDisturbance().loop(1)


def axles_of(*wagons, coupling=2 * OVERHANG_M):
    """Metres behind the first axle. A wagon is a number of axles, or its spacings."""
    spacings = [a for w in wagons for a in (*AXLE_SPACINGS_M.get(w, w), coupling)]
    return np.cumsum([0, *spacings[:-1]])


def random_axles(rng, wagons):
    """Every length within 8 % of the typical one, in wagons that are symmetric."""
    kinds = []
    for count in rng.choice((4, 6, 8), wagons):
        half = AXLE_SPACINGS_M[count][: count // 2] * rng.uniform(0.92, 1.08, count // 2)
        kinds.append((*half, *half[-2::-1]))
    return axles_of(*kinds, coupling=rng.uniform(2.8, 4.2))


def run_of(axles):
    """How far the cut must go to be clear of both sensors."""
    return SENSORS_M[1] + 1.2 + axles[-1] - START_M


def path(*legs):
    """The first axle's place at each step. A leg is (metres, first speed, last speed) at a steady
    acceleration, with negative figures for a roll-back, or a number of seconds at a stand."""
    legs = [
        (0, 0, 0, leg) if np.isscalar(leg) else (*leg, 2 * leg[0] / sum(leg[1:])) for leg in legs
    ]
    times = np.arange(0, sum(leg[3] for leg in legs) + STEP_SECONDS, STEP_SECONDS)
    places = np.full(len(times), START_M)
    for _, first, last, seconds in legs:
        within = np.clip(times, 0, seconds)
        places += first * within + (last - first) / seconds * within**2 / 2
        times = times - seconds
    return places


@kernel
def _levels(places, axles, wheels):
    levels = np.zeros(((len(places) - 1) * STEP_SAMPLES, 2))
    for step in range(len(places) - 1):
        part = levels[step * STEP_SAMPLES : (step + 1) * STEP_SAMPLES]
        for n in range(len(axles)):
            add_axle(part, places[step] - axles[n], places[step + 1] - axles[n], wheels[n])
    return levels


def levels_of(axles, places, rng=None):
    wheels = np.ones(len(axles)) if rng is None else rng.uniform(*WHEEL_LEVELS, len(axles))
    return _levels(places, np.asarray(axles, float), wheels)


def passage(axles, first=4.0, last=None, rng=None):
    return levels_of(axles, path((run_of(axles), first, last or first)), rng)


def silence(seconds):
    return np.zeros((round(seconds / STEP_SECONDS) * STEP_SAMPLES, 2))


def sensed(*levels, loop=LOOP, start=0):
    joined = np.concatenate(levels)
    samples = np.zeros(joined.shape, np.int16)
    digitise(joined, loop, start, samples)
    return samples


def words_of(samples, lane=None):
    words = np.zeros(len(samples) // TICK_SAMPLES, np.int64)
    count_ticks(new_lane() if lane is None else lane, samples, words)
    return words


@dataclass(frozen=True)
class Counted:
    wagons: int | None  # None if implausible
    axles: int


def cuts_in(words):
    """Each cut as it stood when it ended."""
    changes = CUT.unpack(words[np.flatnonzero(np.diff(words, prepend=0))].tolist())
    ends = changes[np.diff(changes["ended"], prepend=0) == 1]
    return [Counted(None if c["implausible"] else int(c["wagons"]), int(c["axles"])) for c in ends]


def count(*levels, start=0):
    return cuts_in(words_of(sensed(*levels, start=start)))


def without(axles, index, sensors, first=4.0, last=None):
    """A passage in which these sensors miss one axle."""
    places = path((run_of(axles), first, last or first))
    levels = levels_of(axles, places)
    levels[:, sensors] -= levels_of([axles[index]], places)[:, sensors]
    return levels


def with_extra(axles, behind_m, sensors, first=4.0, last=None):
    places = path((run_of(axles), first, last or first))
    levels = levels_of(axles, places)
    levels[:, sensors] += levels_of([behind_m], places)[:, sensors]
    return levels


def stopping(axles, after_m, seconds, back_m=0.0, speed=1.25):
    """A cut that is being pushed stops, perhaps rolls back, and goes on."""
    halt = [(after_m - 0.3, speed, speed), (0.3, speed, 0), seconds]
    back = [(-back_m / 2, 0, -0.5), (-back_m / 2, -0.5, 0)] if back_m else []
    on = [(0.3, 0, speed), (run_of(axles) - after_m + back_m, speed, speed)]
    return levels_of(axles, path(*halt, *back, *on))


@kernel
def _detect(state, samples, wanted):
    return [
        state[0].crossed
        for now in range(len(samples))
        if detect_axle(state[0], samples[now], now) == wanted
    ]


def detected(samples, wanted=AXLE):
    """Seconds. The zero lies between the last positive sample and the next."""
    crossings = _detect(np.zeros(1, DETECTOR), np.ascontiguousarray(samples), wanted)
    return (np.array(crossings) - DELAY + 0.5) / SENSOR_RATE


def place_errors(axles, first, last, rng, loop):
    """For each sensor, how far from it each axle truly was at the time detected."""
    samples = sensed(passage(axles, first, last, rng), loop=loop)
    acceleration = (last**2 - first**2) / (2 * run_of(axles))
    return [
        START_M + first * t + acceleration * t**2 / 2 - axles - sensor_m
        for sensor_m, t in zip(SENSORS_M, map(detected, samples.T), strict=True)
    ]
