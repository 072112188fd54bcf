"""The closed loop of a hump yard: wagons, nodes, the two buses and the supervisor."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from operator import attrgetter
from pathlib import Path

import numpy as np

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.physics.yard.truth import CutOutcome, look_at_crest
from cabsig.models.physics.yard.world import World
from cabsig.models.protocol.yard.interface import (
    EVERY_BUS,
    NODE_POINTS,
    STEP_SECONDS,
    STEP_TICKS,
    Drives,
)
from cabsig.models.protocol.yard.messages import BusFrame, CrestView
from cabsig.models.railway.programme import as_listed
from cabsig.models.railway.yard_plan import Plan, build_plan
from cabsig.sim.control.yard_supervisor import Supervisor
from cabsig.sim.engines.yard.engine import YardEngine, open_yard_engine
from cabsig.sim.records.yard import SortedWagon, YardEvent, YardRecord
from cabsig.sim.scenario import Yard, check_seed
from cabsig.sim.scenario.values import SHIPPED
from cabsig.sim.yard import audit
from cabsig.sim.yard.event_log import MotionLog, event_of
from cabsig.sim.yard.faults import YardFaultInjector
from cabsig.sim.yard.hump_operator import Operator
from cabsig.sim.yard.outcomes import outcomes_of
from cabsig.sim.yard.trains import HumpedTrain, trains_of

# A run ends when nothing has been pushed for this long and the scenario has nothing more to do.
TIMEOUT_S = 900.0
_SECOND_STEPS = round(1 / STEP_SECONDS)


def run_yard(
    yard: Yard,
    *,
    engine: str = "rtl",
    seed: int = 0,
    vcd: Path | None = None,
    progress: Progress = no_progress,
) -> YardRecord:
    """Sorts the scenario's trains one after another, until all is at rest or its time is up."""
    check_seed(seed)
    trains, plan = trains_of(yard, seed), build_plan(yard.yard.tracks)
    cuts = sum(len(train.cuts) for train in trains)
    with open_yard_engine(engine, plan, vcd=vcd) as nodes:
        loop = _YardLoop(yard, plan, nodes, seed, lambda done: progress(done, cuts))
        for number, train in enumerate(trains, 1):
            done = loop.sort(number, train)
            loop.close_train(another=done and number < len(trains))
            if not done:
                break
    return loop.record(trains, engine, seed)


class _YardLoop:
    def __init__(
        self, yard: Yard, plan: Plan, nodes: YardEngine, seed: int, progress: Callable[[int], None]
    ) -> None:
        self._yard, self._nodes, self._progress = yard, nodes, progress
        self._world = world = World(plan, seed=seed, push_speed=yard.yard.push_mps)
        self._supervisor = supervisor = Supervisor(plan, yard.yard.mode)
        self._operator = Operator(yard, plan, supervisor, self._look)
        self._faults = YardFaultInjector(yard.fault, world, nodes, supervisor, self._tell)
        self._motion, self._tap = MotionLog(world), audit.BusTap()
        self._events: list[YardEvent] = []
        self._cut_outcomes: list[CutOutcome] = []
        self._drives: Drives = np.zeros((STEP_TICKS, plan.nodes * NODE_POINTS), np.uint8)
        self._commands: Sequence[BusFrame] = ()
        self._push = False
        self._steps = self._earlier_passages = 0
        self._end_s = yard.seconds or inf
        ends = (t for each in (*yard.fault, *yard.operator) for t in (each.from_s, each.until_s))
        self._last_due_s = max((t for t in ends if t < inf), default=0.0)

    @property
    def _t(self) -> float:
        return self._steps / _SECOND_STEPS

    def sort(self, number: int, train: HumpedTrain) -> bool:
        """Says whether the yard is ready for another train."""
        world, supervisor = self._world, self._supervisor
        world.bring(train.cuts, train.dragging)
        self._earlier_passages = len(world.passages)
        supervisor.load(listed := as_listed(train.programme))
        self._operator.receive(listed)
        wagons = sum(map(len, train.cuts))
        self._tell("train", f"train {number}: {wagons} wagons in {len(train.programme)} cuts")
        for words in train.faults:
            self._tell("fault", f"fault: {words}")
        pushed_s = self._t
        while self._t < min(self._end_s, max(pushed_s, self._last_due_s) + TIMEOUT_S):
            for _ in range(_SECOND_STEPS):
                self._step()
            self._progress(len(world.passages))
            if self._push and not world.humped:
                pushed_s = self._t
            if world.cleared and supervisor.finished:
                return self._t < self._end_s
        return False

    def close_train(self, *, another: bool) -> None:
        """Beyond the track circuits the wagons coast for minutes, unseen by any controller.

        `another` train does not wait for that, so they are brought to rest out of time.
        """
        world = self._world
        if another:
            world.roll_out()
        else:
            undriven = np.zeros_like(self._drives)
            while world.cleared and not world.settled and self._t < self._end_s:
                self._faults.step(self._t)
                world.step(undriven, False)
                self._steps += 1
                self._motion.note(self._steps, self._t)
            self._motion.sample()
        self._cut_outcomes += world.outcomes()

    def _step(self) -> None:
        t = self._t
        self._faults.step(t)
        self._operator.step(t)
        field = self._world.step(self._drives, self._push)
        self._drives, frames = self._nodes.step(field, self._commands)
        self._commands, self._push = self._supervisor.step(frames)
        self._steps += 1
        t = self._t
        self._tap.hear(t, frames)
        if self._nodes.dead_buses == EVERY_BUS:
            self._tap.deaf.append(t)
        self._motion.note(self._steps, t)

    def _look(self) -> CrestView:
        passages = self._world.passages[self._earlier_passages :]
        return look_at_crest(self._world.uncoupled, passages, miscount=self._faults.miscount)

    def _tell(self, kind: str, text: str) -> None:
        self._events.append(YardEvent(t=self._t, kind=kind, text=text))

    def record(self, trains: Sequence[HumpedTrain], engine: str, seed: int) -> YardRecord:
        yard, world, motion = self._yard, self._world, self._motion
        true_events = [event_of(incident, world.plan) for incident in world.incidents]
        events = [*self._events, *true_events, *self._supervisor.events]
        events = sorted((replace(each, t=round(each.t, 2)) for each in events), key=attrgetter("t"))
        wagons, points = self._wagons(trains), motion.points.array()
        outcomes = (
            *outcomes_of(yard.expect, wagons, events, self._t),
            audit.points_kept_still(events, throws=int((points["value"] == 0).sum())),
            audit.counted_rightly(world.passages, self._tap),
            audit.planned_or_reported(wagons),
            audit.reported_truly(wagons),
        )
        return YardRecord(
            name=yard.name,
            description=yard.description,
            engine=engine,
            seed=seed,
            notice="",
            facts=_facts(yard, world.plan),
            seconds=self._t,
            replayed_seconds=self._t,
            plan=world.plan,
            track_end_m=world.profile.track_end_m,
            retarders=world.profile.retarders,
            cuts=motion.cuts(),
            points=points,
            sections=motion.sections.array(),
            wagons=wagons,
            events=tuple(events),
            outcomes=outcomes,
        )

    def _wagons(self, trains: Sequence[HumpedTrain]) -> tuple[SortedWagon, ...]:
        """The plan comes from the programme, so that the supervisor cannot mark its own work."""
        entries, outcomes = iter(self._supervisor.record()), iter(self._cut_outcomes)
        wagons, rolling = [], self._motion.rolling()
        for number, train in enumerate(trains, 1):
            planned = [(task.track, each) for task in train.programme for each in task.wagons]
            for track, wagon in planned:
                entry, truth = next(entries, None), next(outcomes, None)
                wagons.append(
                    SortedWagon(
                        train=number,
                        name=wagon.name,
                        axles=wagon.axles,
                        planned_track=track,
                        reported_track=entry.track if entry else None,
                        remark=entry.remark if entry else "its train never came to the hump",
                        cut=truth.cut if truth else None,
                        track=truth.track if truth else None,
                        coupling_speed=truth.coupling_speed if truth else None,
                        rolling=truth is not None and truth.cut in rolling,
                    )
                )
        return tuple(wagons)


def _facts(yard: Yard, plan: Plan) -> tuple[tuple[str, str], ...]:
    source = "seeded random trains" if yard.random else "listed in the scenario"
    if yard.programme:
        path = Path(yard.programme)
        source = path.name + ", as shipped" * (path.parent == SHIPPED)
    parts = f"{plan.tracks} tracks, {len(plan.points)} points, {len(plan.sections)} track circuits"
    return (
        ("Yard", parts),
        ("Programme", source),
        ("Mode", yard.yard.mode),
        ("Pushed at", f"{yard.yard.push_mps:g} m/s"),
    )
