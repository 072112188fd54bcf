"""Several trains on one line, with their signals, their radios and the centre."""

import os
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from math import ceil, inf
from pathlib import Path
from random import Random
from textwrap import shorten

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.physics.track.pickup import STEP_SECONDS
from cabsig.sim.control.onboard.ports import check_mechanisms
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.description import features_of, limits_of
from cabsig.sim.cosimulation.event_log import SignalLog
from cabsig.sim.cosimulation.locomotive import LEAD_IN_STEPS, check_engine
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.formats.can_log import CanLog
from cabsig.sim.formats.files import whole_file
from cabsig.sim.line import description
from cabsig.sim.line.outcomes import outcomes_of
from cabsig.sim.line.train import Equipment, Outputs, SimulatedTrain
from cabsig.sim.line.wayside import Wayside
from cabsig.sim.records.line import LineRecord
from cabsig.sim.scenario import RadioLine, check_seed

_RADIO_STEPS = round(1.0 / STEP_SECONDS)
# A train enters only if it could stop at this rate before the first signal at red.
_ENTRY_RATE = 0.25

_Path = str | os.PathLike[str]


def run_line(
    line: RadioLine,
    *,
    engine: str = "rtl",
    seed: int = 0,
    without: Iterable[str] = (),
    train: str | None = None,
    recorder: _Path | None = None,
    can_log: _Path | None = None,
    vcd: Path | None = None,
    progress: Progress = no_progress,
) -> LineRecord:
    """Runs until the scenario's time is up, the last train has left or two collide.

    `engine` is rtl, model or `NO_RECEIVER`. `without` names mechanisms to take out of every unit;
    "safety-margin" also takes the guard distance and the allowances for error out of the centre.
    `recorder`, `can_log` and `vcd` are those of the train named `train`, if it gets in.
    """
    without = frozenset(without)
    check_engine(engine, vcd)
    check_seed(seed)
    check_mechanisms(without)
    if (train is not None or recorder or can_log or vcd) and train not in (names := line.trains()):
        wrong = "name the train to record" if train is None else f"no train is named {train!r}"
        raise CabsigError(f"{wrong}; --train takes one of {shorten(', '.join(names), 200)}")
    with ExitStack() as resources:
        loop = _LineLoop(line, engine, seed, without, resources)
        for path in filter(None, (recorder, can_log, vcd)):
            resources.callback(_remove_if_empty, Path(path))
        # Before the engines, which may take a minute to build.
        loop.outputs[train] = Outputs(
            resources.enter_context(Recorder(recorder)) if recorder else None,
            resources.enter_context(CanLog(can_log)) if can_log else None,
            resources.enter_context(whole_file(vcd)) if vcd else None,
        )
        loop.place_trains()
        for number in range(loop.steps):
            progress(number, loop.steps)
            if not loop.step(number):
                break
    return loop.record()


def _remove_if_empty(path: Path) -> None:
    if os.path.isfile(path) and not path.is_symlink() and not path.stat().st_size:
        path.unlink()


class _LineLoop:
    def __init__(
        self, line: RadioLine, engine: str, seed: int, without: frozenset[str], resources: ExitStack
    ) -> None:
        self.steps = ceil(line.seconds / STEP_SECONDS)
        self.outputs: dict[str | None, Outputs] = {}
        self._line, self._seed, self._resources = line, seed, resources
        self._rng = Random(seed)
        self._waiting = deque(line.trains().items())
        self._trip = trip = line.trip_of(*self._waiting[0])
        table = load_table(line.line.table)
        self._signalling = world.signalling_of(trip, table)
        self._equipment = Equipment(
            table, self._signalling, engine, description.design_of(line), without
        )
        self._faulty = world.faulty_blocks_of(trip)
        self._ends = [signal.at_m for signal in line.line.signals]
        self._wayside = Wayside(line, margins="safety-margin" not in without)
        self._runners: list[SimulatedTrain] = []
        # Those with anything still on the line, the foremost first.
        self._present: list[SimulatedTrain] = []
        self._t = 0.0
        placed = [(each.tail_m, each.at_m) for _, each in self._waiting if each.placed]
        self._signalling.update(0.0, placed, self._faulty)
        self._lineside = SignalLog(line.line, self._signalling)

    def place_trains(self) -> None:
        """They warm up together, radios and all, so that they can start in moving block."""
        while self._waiting and self._waiting[0][1].placed:
            self._enter(0)
        for number in range(-LEAD_IN_STEPS, 0):
            t, on_air, tail_ahead_m = number * STEP_SECONDS, number % _RADIO_STEPS == 0, inf
            if on_air:
                self._wayside.survey(t, self._extents(), self._faulty)
            for runner in self._present:
                if runner.link:
                    self._wayside.talk(t, runner, runner.link, on_air=on_air)
                runner.lead_in(t, tail_ahead_m)
                tail_ahead_m = runner.rear_m
        for runner in self._present:
            runner.start()

    def step(self, number: int) -> bool:
        """Whether the run can go on."""
        t, self._t = number * STEP_SECONDS, (number + 1) * STEP_SECONDS
        on_air = number % _RADIO_STEPS == 0
        self._signalling.update(t, self._extents(), self._faulty)
        if on_air:
            if self._waiting and self._has_room(t):
                tail_ahead_m = min((each.rear_m for each in self._present), default=inf)
                runner = self._enter(number)
                for early in range(number - LEAD_IN_STEPS, number):
                    runner.lead_in(early * STEP_SECONDS, tail_ahead_m)
                runner.start()
                self._signalling.update(t, self._extents(), self._faulty)
            self._wayside.survey(t, self._extents(), self._faulty)
        self._lineside.watch(t)

        tail_ahead_m = inf
        for runner in self._present:
            if runner.link and runner.running:
                self._wayside.talk(t, runner, runner.link, on_air=on_air)
            runner.step(t, tail_ahead_m)
            if runner.running and runner.train.position_m >= self._ends[-1]:
                runner.leave()
                self._wayside.see_off(runner)
            self._wayside.measure(self._t, runner)
            tail_ahead_m = min(tail_ahead_m, runner.rear_m)
        if any(runner.collided for runner in self._present):
            return False
        self._present = [runner for runner in self._present if runner.rear_m < inf]
        return bool(self._waiting) or any(runner.running for runner in self._present)

    def record(self) -> LineRecord:
        line, equipment, runners = self._line, self._equipment, self._runners
        logs = [runner.log for runner in runners]
        events = sorted((event for log in logs for event in log.events()), key=lambda e: e.t)
        trains = [runner.record() for runner in runners]
        trains += [description.never_entered(name, train) for name, train in self._waiting]
        return LineRecord(
            name=line.name,
            description=line.description,
            engine=equipment.engine,
            seed=self._seed,
            notice=description.notice_of(line, equipment.table, self._signalling),
            facts=description.facts_of(line, equipment.engine, equipment.without),
            level=line.radio.level,
            seconds=self._t,
            line_m=line.line.length_m,
            signals=self._lineside.signals,
            limits=limits_of(self._trip),
            features=features_of(self._trip),
            stations_m=tuple(line.radio.stations_m or ()),
            coverage=description.coverage_of(line),
            outages=description.outages_of(line, self._t),
            temporary_limits=description.temporary_limits_of(line, self._t),
            trains=tuple(trains),
            wagons=tuple(wagons for log in logs if (wagons := log.wagons())),
            events=tuple(events),
            outcomes=outcomes_of(line, logs, events),
        )

    def _extents(self) -> list[tuple[float, float]]:
        return [extent for runner in self._present for extent in runner.extents]

    def _has_room(self, t: float) -> bool:
        """A train comes in by the fixed blocks, at its own speed."""
        train = self._waiting[0][1]
        if t < train.from_s or any(tail_m < self._ends[0] for tail_m, _ in self._extents()):
            return False
        signals = zip(self._ends, self._signalling.aspects, strict=True)
        red_m = next((at_m for at_m, aspect in signals if aspect in ("red", "call-on")), inf)
        if red_m == inf or not self._runners:
            return True
        meaning = self._signalling.sent(0.0, train.kind)
        if meaning and meaning.permitted_kmh is not None and meaning.permitted_kmh < train.kmh:
            return False
        return (train.kmh / 3.6) ** 2 / (2 * _ENTRY_RATE) < red_m

    def _enter(self, number: int) -> SimulatedTrain:
        name, train = self._waiting.popleft()
        runner = SimulatedTrain(
            self._line,
            name,
            train,
            self._equipment,
            self.outputs.get(name, Outputs()),
            number=len(self._runners) + 1,
            first_step=number,
            seed=self._rng.getrandbits(32),
        )
        self._resources.enter_context(runner)
        for other in self._present[-1:]:
            if runner.link and other.link:
                runner.link.overhear(other.link)
        self._wayside.admit(number * STEP_SECONDS, runner)
        self._runners.append(runner)
        self._present.append(runner)
        return runner
