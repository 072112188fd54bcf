"""What one train's receiver is given: rails, coil, front end and converter, a step at a time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import hypot, inf, isfinite

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.events import Message
from cabsig.models.physics.interference import Instants
from cabsig.models.physics.track.carrier import KeyedCarrier, Path, keying_of, path_through
from cabsig.models.physics.track.coil import Coil, FrontEnd
from cabsig.models.physics.track.disturbances import (
    CLOCK_SPREAD_SECONDS,
    Places,
    disturbance_of,
    kick,
)
from cabsig.models.physics.track.layout import InsulatedJoint, Source, Track, TrainAhead
from cabsig.models.physics.track.rails import RailLine, feed_volts
from cabsig.models.sampling import SAMPLE_RATE, STEP_SAMPLES, STEP_SECONDS, Amperes, Samples

Feed = Sequence[tuple[str, Message]]

_COUNT = np.arange(STEP_SAMPLES, dtype=np.float64)
_INSTANTS = _COUNT / SAMPLE_RATE


class Pickup:
    """One train's coils over the rails. Time starts at zero, and `samples` moves it on a step.

    After a step, `signal_amperes` is the rms current of the circuit's own transmitters under the
    coils, as it is during a pulse. Interference is no part of it.
    """

    def __init__(
        self, line: Track, sources: Iterable[Source], coil: Coil, rng: np.random.Generator
    ) -> None:
        sources = tuple(sources)
        self.signal_amperes = 0.0
        self._line = line
        self._front_end = FrontEnd(coil)
        self._ahead_s = rng.uniform(0, CLOCK_SPREAD_SECONDS, len(line.circuits)).tolist()
        self._disturbances = [found for s in sources if (found := disturbance_of(s, rng))]
        self._trains_ahead = [s for s in sources if isinstance(s, TrainAhead)]
        self._joints = _joints(line, sources)
        # Between two of these places, the coils are over one circuit's current or over none.
        self._edges = sorted(
            {place for c in line.circuits for place in (c.start_m, c.end_m)}
            | {place for j in self._joints for place in (j.at_m, j.at_m + j.gap_m)}
        )
        self._fed_by = [None, *map(self._circuit_heard_at, self._edges)]
        self._zone: int | None = None
        self._carriers: dict[tuple[str, float], KeyedCarrier] = {}
        self._kicks: list[tuple[float, float]] = []
        self._steps = 0

    def occupied_by_fault(self, index: int) -> bool:
        """Whether that circuit's track relay is down with no train on it."""
        return self._line.circuits[index].broken

    def samples(
        self, start_m: float, end_m: float, feeds: Sequence[Feed], *, tail_ahead_m: float = inf
    ) -> Samples:
        """The next step, in which the coils move evenly from `start_m` to `end_m`.

        `feeds[i]` holds each channel and message now being sent into circuit i. A moving train with
        its tail at `tail_ahead_m` shunts all the code of the circuit that the tail is in.
        """
        if not isfinite(end_m - start_m):
            raise CabsigError(f"a train cannot move from {start_m} to {end_m} m")
        now = self._steps * STEP_SECONDS
        self._steps += 1
        stride_m = (end_m - start_m) / STEP_SAMPLES
        last_m = start_m + stride_m * (STEP_SAMPLES - 1)
        current = np.zeros(STEP_SAMPLES)
        self._let_trains_leave(now)
        for first, stop, zone in self._runs(start_m, last_m, stride_m):
            at_s = now + first / SAMPLE_RATE
            if zone != self._zone:
                self._enter(zone, at_s)
            index = self._fed_by[zone]
            self.signal_amperes = 0.0
            if index is not None:
                feed = () if tail_ahead_m < self._line.circuits[index].end_m else feeds[index]
                place_m = start_m + first * stride_m
                self._add_signal(current[first:stop], index, feed, at_s, place_m, stride_m)
        low, high = min(start_m, last_m), max(start_m, last_m)
        if self._kicks or any(start <= high and low < end for start, end, _ in self._disturbances):
            self._add_interference(current, now + _INSTANTS, start_m + stride_m * _COUNT)
        return self._front_end.samples(current)

    def _circuit_heard_at(self, place_m: float) -> int | None:
        index = self._line.circuit_at(place_m)
        in_gap = any(joint.at_m <= place_m < joint.at_m + joint.gap_m for joint in self._joints)
        return None if in_gap or index is None or not self._line.circuits[index].coded else index

    def _runs(self, start_m: float, last_m: float, stride_m: float) -> list[tuple[int, int, int]]:
        """The step cut at each edge that it crosses: first sample, end and zone of each part."""
        zone = bisect_right(self._edges, start_m)
        if zone == bisect_right(self._edges, last_m):
            return [(0, STEP_SAMPLES, zone)]
        zones = np.searchsorted(self._edges, start_m + stride_m * _COUNT, side="right")
        cuts = [0, *(np.flatnonzero(np.diff(zones)) + 1).tolist(), STEP_SAMPLES]
        return [(first, stop, int(zones[first])) for first, stop in pairwise(cuts)]

    def _enter(self, zone: int, at_s: float) -> None:
        if self._zone is not None:
            crossed = self._edges[min(zone, self._zone) : max(zone, self._zone)]
            self._kicks += [
                (at_s, joint.kick_amperes)
                for joint in self._joints
                if joint.at_m + joint.gap_m in crossed
            ]
        self._zone = zone
        self._carriers = {}

    def _let_trains_leave(self, now: float) -> None:
        if self._trains_ahead and any(train.until_s <= now for train in self._trains_ahead):
            self._trains_ahead = [train for train in self._trains_ahead if train.until_s > now]
            self._carriers = {}

    def _add_signal(
        self, to: Amperes, index: int, feed: Feed, t: float, place_m: float, stride_m: float
    ) -> None:
        running = {}
        for channel, message in feed:
            keying = keying_of(channel, message)
            key = channel, keying.hz
            carrier = self._carriers.get(key)
            if carrier is None:
                rails = RailLine(self._line.circuits[index], keying.hz, tuple(self._trains_ahead))
                carrier = KeyedCarrier(_path_through(rails, channel), self._ahead_s[index])
            running[key] = carrier
            carrier.add(to, keying, t, place_m, stride_m)
            amperes = carrier.path.amperes_at(place_m + (len(to) - 1) * stride_m)
            self.signal_amperes = hypot(self.signal_amperes, amperes)
        self._carriers = running

    def _add_interference(self, to: Amperes, t: Instants, places: Places) -> None:
        low, high = sorted((float(places[0]), float(places[-1])))
        for start_m, end_m, current in self._disturbances:
            if start_m <= low and high < end_m:
                to += current(t, places)
            elif start_m <= high and low < end_m:
                to += current(t, places) * ((start_m <= places) & (places < end_m))
        for at_s, amperes in self._kicks:
            to += kick(t, at_s, amperes)
        # A kick late in one step dies away in the next.
        self._kicks = [(at_s, amperes) for at_s, amperes in self._kicks if at_s >= t[0]]


# Trains that follow each other, and one that the code reaches again, find the same rails.
@lru_cache(maxsize=64)
def _path_through(rails: RailLine, channel: str) -> Path:
    return path_through(rails, feed_volts(rails.circuit, channel, rails.hz))


def _joints(line: Track, sources: Sequence[Source]) -> list[InsulatedJoint]:
    usual = [
        InsulatedJoint(at_m=before.end_m)
        for before, after in pairwise(line.circuits)
        if before.end_m == after.start_m
    ]
    placed = [source for source in sources if isinstance(source, InsulatedJoint)]
    return list({joint.at_m: joint for joint in usual + placed}.values())
