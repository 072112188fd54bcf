"""The yard's event log: what truly happened, and how cuts, points and sections moved."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.physics.yard.truth import IncidentKind, YardIncident
from cabsig.models.physics.yard.world import World
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.records.yard import CHANGE, CUT_SAMPLE, TRUE_EVENTS, YardEvent

_SAMPLE_STEPS = 10
_KINDS = dict(zip(IncidentKind, TRUE_EVENTS, strict=True))
_WORDS = {
    IncidentKind.MOVED_UNDER: "point {point} moves under cut {cut}",
    IncidentKind.OPEN_UNDER: "point {point} lies open under cut {cut}",
    IncidentKind.SPLIT: "cut {cut} takes both ways at point {point}",
    IncidentKind.CAUGHT_UP: "cut {cut} runs into the one ahead at {value:.1f} m/s",
    IncidentKind.STALLED: "cut {cut} stands short of its track, and is pushed on",
    IncidentKind.FAST_ENTRY: "cut {cut} enters a retarder at {value:.1f} m/s",
    IncidentKind.TRACK_FULL: "track {value:.0f} is full, and its wagons are drawn off",
}


def event_of(incident: YardIncident, plan: Plan) -> YardEvent:
    point = None if incident.point is None else plan.points[incident.point].name
    text = _WORDS[incident.kind].format(cut=incident.cut, point=point, value=incident.value)
    alarm = incident.kind != IncidentKind.TRACK_FULL
    return YardEvent(t=incident.t, kind=_KINDS[incident.kind], text=text, alarm=alarm)


class Changes:
    """Each change in an array of bytes, which begins as zeros."""

    def __init__(self, watched: NDArray[np.uint8]) -> None:
        self._watched = watched
        self._last = bytes(len(watched))
        self._rows: list[tuple[float, int, int]] = []
        self.note(0.0)

    def note(self, t: float) -> None:
        if (now := self._watched.tobytes()) != self._last:
            changed = np.flatnonzero(self._watched != np.frombuffer(self._last, np.uint8))
            self._rows += [(t, number, now[number]) for number in changed.tolist()]
            self._last = now

    def array(self) -> NDArray[np.void]:
        return np.array(self._rows, CHANGE)


class MotionLog:
    """Every change of a point or a section, and each moving cut once a second."""

    def __init__(self, world: World) -> None:
        self.points, self.sections = Changes(world.lies), Changes(world.occupied)
        self._world = world
        self._cuts = bytearray()

    def note(self, number: int, t: float) -> None:
        self.points.note(t)
        self.sections.note(t)
        if number % _SAMPLE_STEPS == 0:
            self.sample()

    def sample(self) -> None:
        self._cuts += np.array(self._world.samples(), CUT_SAMPLE).tobytes()

    def rolling(self) -> set[int]:
        """The cuts that the latest sample found moving."""
        cuts = self.cuts()
        return set(cuts["cut"][(cuts["t"] == self._world.t) & (cuts["speed"] > 0)].tolist())

    def cuts(self) -> NDArray[np.void]:
        return np.frombuffer(bytes(self._cuts), CUT_SAMPLE)
