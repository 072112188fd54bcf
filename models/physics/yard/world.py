"""The yard as it truly is: a train, the hump, the blades and the sorting tracks."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, takewhile
from operator import itemgetter

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.physics.yard.lineside import WIRES, pass_lineside, set_relays, tabulate_lineside
from cabsig.models.physics.yard.motion import HUMP, push_train, roll_rakes
from cabsig.models.physics.yard.point_machine import (
    JAMMED,
    SEIZED,
    SOUND,
    new_machines,
    step_machines,
)
from cabsig.models.physics.yard.profile import build_profile, tabulate_levels
from cabsig.models.physics.yard.retarders import draw_errors
from cabsig.models.physics.yard.rolling import NONE, WAGON, make_up
from cabsig.models.physics.yard.truth import (
    PASSED,
    CutOutcome,
    IncidentKind,
    Passage,
    YardIncident,
    blank_notes,
)
from cabsig.models.physics.yard.wheel_sensor import SensorDisturbance, digitise
from cabsig.models.protocol.yard.interface import (
    LEFT,
    STEP_SAMPLES,
    STEP_SECONDS,
    Drives,
    LinesideInputs,
)
from cabsig.models.railway.programme import Wagon
from cabsig.models.railway.yard_plan import Plan

# Our own choices.
PUSH_SPEED = 1.25
WAITING_M = -10.0  # where a new train's head stands
IN_VIEW_M = 60.0  # before the crest
CLEARED_SHARE = 0.5  # a track is cleared between trains once it is this full


class World:
    """The simulated yard. Call `bring`, then `step` until `settled`, and so on for each train.

    `lies` and `occupied` are the truth at the end of the last step, by point and by section.
    `passages` and `incidents` cover the whole run. `machines` are those of `point_machine`.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        seed: int,
        push_speed: float = PUSH_SPEED,
        disturbance: SensorDisturbance | None = None,
    ) -> None:
        self.plan = plan
        self.profile = profile = build_profile(plan)
        self.passages: list[Passage] = []
        self.incidents: list[YardIncident] = []
        self.lies = np.full(len(plan.points), LEFT, np.uint8)
        self.occupied = np.zeros(len(plan.sections), np.uint8)
        self._rng = np.random.default_rng(seed)
        self.machines = new_machines(len(plan.points), self._rng)
        disturbance = disturbance or SensorDisturbance()
        self._disturbance = disturbance.loop(int(self._rng.integers(2**32)))
        self._levels = tabulate_levels(plan, profile)
        self._places = np.array(profile.places)
        self._lineside = tabulate_lineside(plan)
        self._stops_m = np.full(plan.tracks + 1, profile.track_end_m)
        self._hump = np.zeros(1, HUMP)
        for name in ("bowl_m", "clear_m", "track_end_m"):
            self._hump[name] = getattr(profile, name)
        self.push_speed = push_speed
        self.retarding = True
        self._field = LinesideInputs.for_nodes(plan.nodes)
        self._signals = np.zeros((STEP_SAMPLES, 2))
        self._wagons = np.zeros(0, WAGON)
        self._notes = blank_notes(0)
        self._told: set[tuple[int, int, int]] = set()
        self._sampled: dict[int, float] = {}
        self._steps = self._cuts = self._passed = 0

    @property
    def t(self) -> float:
        return self._steps * STEP_SECONDS

    @property
    def push_speed(self) -> float:
        return float(self._hump["push_speed"][0])

    @push_speed.setter
    def push_speed(self, speed: float) -> None:
        if not 0 < speed < np.inf:
            raise CabsigError(f"a train is pushed at more than 0 m/s, not at {speed:g}")
        self._hump["push_speed"] = speed

    @property
    def retarding(self) -> bool:
        return bool(self._hump["retarding"][0])

    @retarding.setter
    def retarding(self, on: bool) -> None:
        self._hump["retarding"] = on

    @property
    def uncoupled(self) -> int:
        """How many of the present train's wagons have been let go."""
        return int(self._hump["uncoupled"][0])

    @property
    def humped(self) -> bool:
        """Every cut has been uncoupled. The last may still need a push."""
        return self.uncoupled == len(self._wagons)

    @property
    def settled(self) -> bool:
        """Every wagon is at rest in a sorting track."""
        return not self._hump["unsettled"][0]

    @property
    def cleared(self) -> bool:
        """Every wagon has left the track circuits, so the nodes can see no more of this train."""
        tails_m = self._wagons["head_m"] - self._wagons["length_m"]
        return self.settled or (self.humped and bool(tails_m.min() > self.profile.bowl_m))

    def bring(
        self, cuts: Sequence[Sequence[Wagon]], dragging: Mapping[int, float] | None = None
    ) -> None:
        """Trims the tracks and stands a train before the crest, to be uncoupled into `cuts`.

        `dragging` adds resistance, per mille, to wagons by their index in this train.
        """
        if not self.settled:
            raise CabsigError("a train cannot be brought while the last one is still being sorted")
        if not all(cuts):
            raise CabsigError("a cut has at least one wagon")
        for index, extra in (dragging or {}).items():
            if not (0 <= index < sum(map(len, cuts)) and 0 <= extra < np.inf):
                raise CabsigError(f"wagon {index + 1} of the train cannot drag by {extra:g}")
        self._trim()
        self._wagons = make_up(
            cuts, dragging or {}, self._rng, head_m=WAITING_M, first_cut=self._cuts + 1
        )
        draw_errors(self._wagons, self._rng)
        self._cuts += len(cuts)
        self._notes = blank_notes(len(self._wagons))
        self._passed = 0
        self._told.clear()
        self._sampled.clear()
        self._hump[["speed", "front_m", "uncoupled", "unsettled"]] = 0, WAITING_M, 0, len(cuts)

    def step(self, drives: Drives, push: bool) -> LinesideInputs:
        """`drives` are what the nodes gave in the step before, and `push` is the hump signal."""
        field, wagons, notes = self._field, self._wagons, self._notes
        points, sections, forks, routes, _ = self._lineside
        machines, signals = self.machines, self._signals
        step_machines(machines, drives, field.machines)
        self._move_wagons(bool(push))
        pass_lineside(wagons, points, sections, forks, routes, machines, self.lies, signals, notes)
        set_relays(sections, field.to_same, field.to_opposite, self.occupied)
        digitise(signals, self._disturbance, self._steps * STEP_SAMPLES, field.sensors)
        self._steps += 1
        self._read_notes()
        return field

    def roll_out(self) -> None:
        """Once `cleared`, lets the wagons come to rest as steps would, but without the clock."""
        if not self.cleared:
            raise CabsigError("wagons cannot be left to roll out while some are among the points")
        while not self.settled:
            self._move_wagons(push=False)
            self._read_notes()

    def jam(self, point: int, on: bool = True) -> None:
        """An obstruction keeps the blades from reaching the other side."""
        self.machines["fault"][point] = JAMMED if on else SOUND

    def overload(self, point: int, on: bool = True) -> None:
        """The motor draws too much current and does not turn."""
        self.machines["fault"][point] = SEIZED if on else SOUND

    def wire(self, section: int, state: str) -> None:
        """Sets the wire from a section's track relay to one of `WIRES`."""
        if state not in WIRES:
            raise CabsigError(f"a wire is one of {', '.join(WIRES)}, not {state!r}")
        self._lineside.sections["wire"][section] = WIRES.index(state)

    def outcomes(self) -> list[CutOutcome]:
        """For each wagon of the present train."""
        columns = self._wagons[["cut", "track", "points_met", "coupling_speed"]].tolist()
        return [
            CutOutcome(
                cut,
                track if self._lineside.forks[track, met] == NONE else None,
                None if speed < 0 else speed,
            )
            for cut, track, met, speed in columns
        ]

    fates = outcomes  # Its name in release 0.1.0.

    def samples(self) -> list[tuple[float, int, float, float, float, int]]:
        """Time, cut, head, tail, speed and track of each cut that has moved since the last call.

        Cuts that are still far back on the train are left out, and so is a split cut's rear part.
        """
        rows = []
        for cut, head_m, tail_m, speed, track in self._cuts_in_view():
            if self._sampled.get(cut) != head_m + speed:
                self._sampled[cut] = head_m + speed
                rows.append((self.t, cut, head_m, tail_m, speed, track))
        return rows

    def _move_wagons(self, push: bool) -> None:
        wagons, hump, shared_m = self._wagons, self._hump, self._lineside.shared_m
        push_train(wagons, hump, push)
        roll_rakes(wagons, hump, self._levels, self._places, shared_m, self._stops_m, self._notes)

    def _cuts_in_view(self) -> Iterator[tuple[int, float, float, float, int]]:
        columns = self._wagons[["cut", "head_m", "length_m", "speed", "track", "ahead"]].tolist()
        for cut, group in groupby(columns, key=itemgetter(0)):
            (_, head_m, length_m, speed, track, _), *rest = group
            if head_m < -IN_VIEW_M:
                return
            length_m += sum(row[2] for row in takewhile(lambda row: row[-1] != NONE, rest))
            yield cut, head_m, head_m - length_m, speed, track

    def _trim(self) -> None:
        loose = self._wagons[~self._wagons["parked"]]
        np.subtract.at(self._stops_m, loose["track"], loose["length_m"])
        end_m = self.profile.track_end_m
        self._stops_m[end_m - self._stops_m > CLEARED_SHARE * (end_m - self.profile.bowl_m)] = end_m

    def _read_notes(self) -> None:
        if not self._notes[0, 0]:
            return
        wagons = self._wagons
        for *numbers, value in self._notes[1 : 1 + int(self._notes[0, 0])].tolist():
            kind, index, point = map(int, numbers)
            cut = int(wagons["cut"][index])
            if kind == PASSED:
                passed, self._passed = wagons[self._passed : index + 1], index + 1
                cut, axles = int(passed["cut"][0]), int(passed["axles"].sum())
                self.passages.append(Passage(self.t, cut, len(passed), axles))
            elif (kind, cut, point) not in self._told:
                self._told.add((kind, cut, point))
                where = None if point == NONE else point
                self.incidents.append(YardIncident(self.t, IncidentKind(kind), cut, where, value))
        self._notes[0, 0] = 0
