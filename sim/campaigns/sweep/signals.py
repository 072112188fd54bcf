"""The current of one run: a random message, and the trouble of its point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.physics.interference import (
    Instants,
    Traction,
    ac_traction,
    impulses,
    noise_density,
    white_noise,
)
from cabsig.models.protocol import alsen, cdma
from cabsig.models.protocol.alsen import alsen_current
from cabsig.models.protocol.alsn import CYCLES, alsn_current
from cabsig.models.protocol.cdma import cdma_current
from cabsig.models.sampling import Amperes, time_axis
from cabsig.sim.campaigns.sweep.plan import SWEPT, SweepPoint

NO_MESSAGE = -1


@dataclass(frozen=True, kw_only=True)
class SweepRun:
    """`message` is a number: 16 times its first field, and its second.

    Only the receivers that are told the timing may look at `pace`, the rate of the transmitter's
    clock, and `start`, the share of a frame that had gone by at t = 0.
    """

    t: Instants
    current: Amperes
    message: int
    pace: float
    start: float

    def counted(self, rate: float, frame: int) -> NDArray[np.int64]:
        """Each sample's symbol or chip, counted from the start of the first frame."""
        return np.floor(self.t * self.pace * rate + self.start * frame).astype(np.int64)


def make_run(point: SweepPoint, seed: int, number: int) -> SweepRun:
    """Runs of one number share their draws along a curve, so a point does not depend on others."""
    name = f"{point.channel} {point.axis} {seed} {number}"
    rng = np.random.default_rng(list(name.encode()))
    t = time_axis(point.seconds)
    error_hz = point.value if point.axis == "frequency" else 0
    pace = 1 + error_hz / SWEPT[point.channel].carrier_hz
    first, second = map(int, rng.integers(16, size=2))
    if point.channel == "alsn":
        first, second = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    start, phase = rng.random(), 2 * np.pi * rng.random()
    current, message = _trouble(point, t, rng), NO_MESSAGE
    if point.amperes:
        current = current + _signal(point, t * pace, first, second, start, phase)
        message = 16 * first + second
    return SweepRun(t=t, current=current, message=message, pace=pace, start=start)


def _signal(
    point: SweepPoint, t: Instants, first: int, second: int, start: float, phase: float
) -> Amperes:
    if point.channel == "alsen":
        steps = alsen.steps_of_message(first, second)
        return alsen_current(t, steps, point.amperes, start_symbol=start * len(steps), phase=phase)
    if point.channel == "cdma":
        chips = cdma.chips_of_message(first, second)
        return cdma_current(t, chips, point.amperes, start_chip=start * len(chips), phase=phase)
    lengths = CYCLES[str(ALSN_TRANSMITTERS[second])][str(ALSN_CODES[first])]
    hz = SWEPT["alsn"].carrier_hz
    return alsn_current(
        t, lengths, point.amperes, carrier_hz=hz, start=start * sum(lengths), phase=phase
    )


def _trouble(point: SweepPoint, t: Instants, rng: np.random.Generator) -> Amperes:
    channel = SWEPT[point.channel]
    if point.axis == "noise":
        amperes = point.amperes or channel.amperes
        return white_noise(t, rng, noise_density(amperes, channel.noise_hz, point.value))
    if point.axis == "frequency" or not point.value:
        return np.zeros(len(t))
    if point.axis == "harmonic":
        return Traction(rng, {channel.harmonic: point.value}, swing=0)(t)
    if point.axis == "traction":
        return point.value * ac_traction(t, rng)
    return impulses(t, rng, channel.impulse_amperes, per_second=point.value)
