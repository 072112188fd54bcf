"""The event log of one train of a line: a trip's log, with its authority, link and gap added."""

from dataclasses import asdict
from functools import cached_property
from math import inf, nan

import numpy as np
from numpy.typing import NDArray

from cabsig.models.physics.train import Train
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.ports import Display
from cabsig.sim.cosimulation.event_log import EventLog
from cabsig.sim.line.safety_monitor import supervised_end_m
from cabsig.sim.records.line import MODES, SAMPLE, WAGONS_SAMPLE, LineEvent, Wagons
from cabsig.sim.records.trip import STEP

_OWN = np.dtype(
    [(name, SAMPLE[name]) for name in ("tail_m", "authority_m", "gap_m", "mode", "link_alive")]
)
LINE_STEP = np.dtype(STEP.descr + _OWN.descr)
_STEPS_A_SAMPLE = round(1.0 / STEP_SECONDS)
_FROM_THE_TRIP = {"head_m": "position_m", "aspect": "cab_aspect"}


class LineEventLog:
    def __init__(self, name: str, trip_log: EventLog, steps: int, *, equipped: bool) -> None:
        self.name = name
        self.trip_log = trip_log
        self.add = trip_log.add
        self._rows = np.zeros(steps, _OWN)
        self._count = 0
        self._equipped = equipped
        self._wagons: list[tuple[float, float, float]] = []

    def step(self, display: Display, tail_m: float, gap_m: float, link_alive: bool) -> None:
        mode = MODES.index(display.mode)
        authority_m = supervised_end_m(display) if self._equipped else nan
        gap_m = nan if gap_m == inf else gap_m
        self._rows[self._count] = tail_m, authority_m, gap_m, mode, link_alive
        self._count += 1

    def wagons_step(self, t: float, wagons: Train) -> None:
        self._wagons.append((t, wagons.position_m, wagons.tail_m))

    @cached_property
    def steps(self) -> NDArray[np.void]:
        """Every step. Ask only when the run is over."""
        steps = np.zeros(self._count, LINE_STEP)
        for part in (self.trip_log.steps, self._rows[: self._count]):
            for name in part.dtype.names or ():
                steps[name] = part[name]
        return steps

    def samples(self) -> NDArray[np.void]:
        steps = self.steps
        keep = np.arange(len(steps)) % _STEPS_A_SAMPLE == 0
        keep[-1:] = True
        for name in ("mode", "link_alive", "cab_aspect", "emergency"):
            keep[1:] |= steps[name][1:] != steps[name][:-1]
        samples = np.zeros(keep.sum(), SAMPLE)
        for name in SAMPLE.names or ():
            samples[name] = steps[_FROM_THE_TRIP.get(name, name)][keep]
        return samples

    def wagons(self) -> Wagons | None:
        if not self._wagons:
            return None
        rows = [*self._wagons[:-1:_STEPS_A_SAMPLE], self._wagons[-1]]
        return Wagons(train=self.name, samples=np.array(rows, WAGONS_SAMPLE))

    def events(self) -> list[LineEvent]:
        events, steps = self.trip_log.events, self.steps
        rows = steps["t"][:-1].searchsorted([event.t for event in events])
        return [
            LineEvent(**asdict(event), train=self.name, speed_kmh=kmh)
            for event, kmh in zip(events, steps["speed_kmh"][rows].tolist(), strict=True)
        ]
