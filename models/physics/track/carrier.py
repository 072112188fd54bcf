"""A keyed carrier on its way through the rails to a moving axle, sample by sample."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.events import Message
from cabsig.models.physics.interference import Instants
from cabsig.models.physics.track.rails import Phasors, RailLine
from cabsig.models.protocol import alsen, cdma
from cabsig.models.protocol.alsn import alsn_current, cycle_lengths
from cabsig.models.protocol.transmission import pack_transmission
from cabsig.models.sampling import SAMPLE_RATE, Amperes

CELL_M = 2.0  # The line is solved once for each cell of this length.

_ALSN_TICKS_PER_SECOND = 100  # Every pulse and gap is a whole number of these.

# A line has an endless series of modes, which move with the axle. A weighted sum of these fixed
# first-order lags stands for them, from slower than any line's slowest to faster than a sample.
_LAG_SECONDS = np.geomspace(12e-3, 10e-6, 12)
_FITTED_HZ = np.geomspace(5, SAMPLE_RATE, 20)[:, None]
_RESPONSES = 1 / (1 + 2j * np.pi * _FITTED_HZ * _LAG_SECONDS)
_FIT = np.linalg.pinv(np.concatenate([_RESPONSES.real, _RESPONSES.imag]))

# Each lag's weights for its input, last input and last output: exact for an input that runs
# straight from one sample to the next.
_KEPT = np.exp(-1 / (_LAG_SECONDS * SAMPLE_RATE))
_LATE = _LAG_SECONDS * SAMPLE_RATE * (1 - _KEPT)
_LAGS = np.array([1 - _LATE, _LATE - _KEPT, _KEPT])
_NO_LAG = np.array([[1.0], [0.0], [0.0]])


class Keying(NamedTuple):
    """A carrier of `hz` that goes round `phasors`, taking `rate` of them a second."""

    hz: float
    rate: float
    phasors: Phasors


class Transmitter(NamedTuple):
    """A source of one message on a carrier of `hz`, keyed `rate` times a second.

    `current` takes instants, rms amperes, the share of the message that has gone by at t = 0 and
    the carrier's phase in radians. The keying repeats after `elements`.
    """

    hz: float
    rate: float
    elements: int
    current: Callable[[Instants, float, float, float], Amperes]


def _alsen_transmitter(message: Message) -> Transmitter:
    steps = alsen.steps_of_message(int(message["kk"]), int(message["sg"]))

    def current(t: Instants, amperes: float, start: float, phase: float) -> Amperes:
        return alsen.alsen_current(t, steps, amperes, start_symbol=start * len(steps), phase=phase)

    # After four frames any sum of quarter turns is a whole turn.
    return Transmitter(alsen.CARRIER_HZ, alsen.SYMBOL_RATE, 4 * len(steps), current)


def _alsn_transmitter(message: Message) -> Transmitter:
    hz = float(str(message["carrier"]).removesuffix("e"))
    lengths = cycle_lengths(str(message["code"]), str(message["transmitter"]))
    seconds = sum(lengths)

    def current(t: Instants, amperes: float, start: float, phase: float) -> Amperes:
        return alsn_current(t, lengths, amperes, carrier_hz=hz, start=start * seconds, phase=phase)

    return Transmitter(hz, _ALSN_TICKS_PER_SECOND, round(seconds * _ALSN_TICKS_PER_SECOND), current)


def _cdma_transmitter(message: Message) -> Transmitter:
    chips = cdma.chips_of_message(int(message["row"]), int(message["command"]))

    def current(t: Instants, amperes: float, start: float, phase: float) -> Amperes:
        return cdma.cdma_current(t, chips, amperes, start_chip=start * len(chips), phase=phase)

    return Transmitter(cdma.CARRIER_HZ, cdma.CHIP_RATE, 2 * len(chips), current)


TRANSMITTERS = {"alsen": _alsen_transmitter, "alsn": _alsn_transmitter, "cdma": _cdma_transmitter}


def keying_of(channel: str, message: Message) -> Keying:
    """What the channel's transmitter sends for this message, at an rms of 1."""
    return _keying_of(channel, tuple(message.items()))


@lru_cache(maxsize=1024)
def _keying_of(channel: str, items: tuple[tuple[str, int | str], ...]) -> Keying:
    pack_transmission(channel, dict(items))  # Refuses what no transmitter can send.
    hz, rate, elements, current = TRANSMITTERS[channel](dict(items))
    t = (np.arange(elements) + 0.5) / rate
    turning = current(t, 1, 0, np.pi / 2) + 1j * current(t, 1, 0, 0)
    return Keying(float(hz), float(rate), turning * np.exp(-2j * np.pi * hz * t))


class Path(NamedTuple):
    """The response of the rails from a transmitter to an axle, for each cell from `start_m` on.

    The keyed carrier is multiplied by `drive` and passes `lags`, whose sum by `weights` has the
    line's transient. `drive` is such that the steady current is the cascade's, of rms `amperes`.
    """

    start_m: float
    amperes: Amperes
    drive: Phasors
    lags: NDArray[np.float64]
    weights: NDArray[np.float64]

    def amperes_at(self, place_m: float) -> float:
        cell = int((place_m - self.start_m) / CELL_M)
        return float(self.amperes[min(max(cell, 0), len(self.amperes) - 1)])


def path_through(line: RailLine, volts: float) -> Path:
    circuit = line.circuit
    edges = np.append(np.arange(circuit.start_m, circuit.end_m, CELL_M), circuit.end_m)
    middles = (edges[:-1] + edges[1:]) / 2
    current = volts * line.amperes_per_volt(middles)
    exact = line.amperes_per_volt(middles, hz=_FITTED_HZ)
    weights = np.einsum("lf,fc->cl", _FIT, np.concatenate([exact.real, exact.imag]), order="C")
    delay = np.exp(-2j * np.pi * line.hz / SAMPLE_RATE)
    at_carrier = (_LAGS[0] + _LAGS[1] * delay) / (1 - _LAGS[2] * delay)
    drive = current / (weights * at_carrier).sum(axis=1)
    return Path(circuit.start_m, np.abs(current), drive, _LAGS, weights)


def direct_path(amperes: float) -> Path:
    """The same current everywhere, with no transient."""
    level = np.array([amperes], dtype=np.float64)
    return Path(0.0, level, level.astype(np.complex128), _NO_LAG, np.ones((1, 1)))


class KeyedCarrier:
    """One transmitter's current under the coils. Its own clock is `ahead_s` ahead."""

    def __init__(self, path: Path, ahead_s: float = 0.0) -> None:
        self.path = path
        self._ahead_s = ahead_s
        self._memory = np.zeros(path.lags.shape[1] + 1)  # Each lag's output, and the input.

    def add(self, to: Amperes, keying: Keying, t: float, place_m: float, stride_m: float) -> None:
        """`to` starts at the instant `t` and at `place_m`, and moves `stride_m` a sample."""
        path, own_t = self.path, t + self._ahead_s
        _add_carrier(
            to,
            keying.hz * own_t % 1,
            keying.hz / SAMPLE_RATE,
            keying.phasors,
            keying.rate * own_t % len(keying.phasors),
            keying.rate / SAMPLE_RATE,
            path.drive,
            path.lags,
            path.weights,
            (place_m - path.start_m) / CELL_M,
            stride_m / CELL_M,
            self._memory,
        )


# Free to sum the lags in any order, the compiler takes several at a time.
@kernel(fastmath={"reassoc", "nsz"})
def _add_carrier(
    to: Amperes,
    turns: float,
    turns_per_sample: float,
    phasors: Phasors,
    symbol: float,
    symbols_per_sample: float,
    drive: Phasors,
    lags: NDArray[np.float64],
    weights: NDArray[np.float64],
    cell: float,
    cells_per_sample: float,
    memory: NDArray[np.float64],
) -> None:
    turn, advance = np.exp(2j * np.pi * turns), np.exp(2j * np.pi * turns_per_sample)
    # A copy of its own tells the compiler that nothing else writes to the lags' outputs.
    outputs, last_emf = memory[:-1].copy(), memory[-1]
    of_input, of_last_input, of_last_output = lags[0], lags[1], lags[2]
    for n in range(len(to)):
        while symbol >= len(phasors):
            symbol -= len(phasors)
        k = min(max(int(cell + n * cells_per_sample), 0), len(drive) - 1)
        # The trace of an offset keeps the lags from decaying into slow subnormal numbers.
        emf = (drive[k] * phasors[int(symbol)] * turn).imag + 1e-30
        current = 0.0
        for lag in range(len(outputs)):
            driven = of_input[lag] * emf + of_last_input[lag] * last_emf
            outputs[lag] = driven + of_last_output[lag] * outputs[lag]
            current += weights[k, lag] * outputs[lag]
        to[n] += current
        last_emf = emf
        turn *= advance
        symbol += symbols_per_sample
    memory[:-1], memory[-1] = outputs, last_emf
