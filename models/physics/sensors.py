"""The sensors that tell the radio block centre of trains: where they are, whole, and how long.

Block i has a track relay, and ends at signal i, which stands at `signals_m[i]` with a tag reader.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import ceil, inf
from typing import NamedTuple

from cabsig.models.protocol.radio.wayside_messages import LengthReading, TagRead

# Our own choices.
TELEGRAM_S = 0.25
PROOF_S = 0.5
RADAR_ERROR = 0.002
# The beam must be clear for this long. It is longer than a proof of integrity lasts, so that the
# front of a parted train is never both measured alone and proved whole.
CLEAR_S = 1.0
_LEAST_APPROACH_SPEED = 10.0


def relays_down(
    signals_m: Sequence[float], extents: Iterable[tuple[float, float]], broken: Iterable[int]
) -> set[int]:
    """The blocks that are shunted by any of the (tail, head) `extents`, or have a broken rail."""
    blocks = set(broken)
    for tail_m, head_m in extents:
        last = min(bisect_right(signals_m, head_m), len(signals_m) - 1)
        blocks.update(range(bisect_right(signals_m, tail_m), last + 1))
    return blocks


def tag_reads(signals_m: Sequence[float], tail_m: float, head_m: float) -> list[TagRead]:
    """All that the readers have seen of one train. `tail_m` is its last wagon, coupled or not."""
    return [
        TagRead(signal, tail)
        for tail, place_m in ((False, head_m), (True, tail_m))
        for signal in range(bisect_right(signals_m, place_m))
    ]


class IntegrityMonitor:
    """The train integrity monitor: a unit on the last wagon that reports to the cab by a cable.

    Each telegram proves the train whole for `PROOF_S`. The cab cannot tell a parted cable from a
    tail unit that has failed, and learns of either late.
    """

    def __init__(self) -> None:
        self._sent_s = self._heard_s = -inf

    def step(self, t: float, *, coupled: bool = True, sending: bool = True) -> bool:
        """Whether the train is proved whole at `t`."""
        if sending and t >= self._sent_s + TELEGRAM_S:
            self._sent_s = t
            if coupled:
                self._heard_s = t
        return t < self._heard_s + PROOF_S


class Vehicles(NamedTuple):
    """Vehicles that are coupled together. `speed` is in m/s, negative backwards."""

    tail_m: float
    head_m: float
    speed: float


class LengthSensor:
    """The wayside length sensor, for one train: a beam across the track, and a radar for the speed.

    The length is the speed summed for as long as the beam is cut. It is out by the radar's `error`
    of scale, and by up to what the train runs in `step_s`, between two samples.
    """

    def __init__(self, at_m: float, step_s: float, error: float = 0.0) -> None:
        self._at_m, self._step_s, self._scale = at_m, step_s, 1 + error
        self._run_m = 0.0
        self._cut_s = -inf
        self._forwards = False

    def sample(self, t: float, parts: Iterable[Vehicles]) -> LengthReading | None:
        """Gives a reading when the train has gone by. One that backs out again gives none."""
        for tail_m, head_m, speed in parts:
            if tail_m <= self._at_m < head_m:
                self._run_m += speed * self._scale * self._step_s
                self._cut_s = t
                self._forwards = speed > 0 if speed else self._forwards
                return None
        if self._cut_s == -inf or t < self._cut_s + CLEAR_S:
            return None
        run_m, self._run_m, self._cut_s = self._run_m, 0.0, -inf
        return LengthReading(t, run_m) if self._forwards and run_m > 0 else None

    def approach(self, t: float, train: Vehicles) -> LengthReading | None:
        """Samples the steady run that brought a train to where it is at `t`.

        A train that is wholly past was measured at some unknown time before.
        """
        tail_m, head_m, speed = train
        speed = max(speed, _LEAST_APPROACH_SPEED)
        stride_m = speed * self._step_s
        last = ceil(CLEAR_S / self._step_s) + 1 if tail_m > self._at_m else 0
        for step in range(-ceil((head_m - self._at_m) / stride_m), last + 1):
            moved = Vehicles(tail_m + step * stride_m, head_m + step * stride_m, speed)
            if reading := self.sample(t + step * self._step_s, [moved]):
                return reading._replace(t=-inf)
        return None
