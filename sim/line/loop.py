"""The closed loop of a line: several trains, their signals and the radio block centre."""

import os
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from math import ceil, inf
from pathlib import Path
from random import Random
from textwrap import shorten

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.mechanisms import Mechanisms, check_mechanisms
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.description import features_of, limits_of
from cabsig.sim.cosimulation.event_log import SignalLog
from cabsig.sim.cosimulation.locomotive import LEAD_IN_STEPS, check_engine
from cabsig.sim.cosimulation.run import File, Outputs, open_outputs, run_steps
from cabsig.sim.engines import cores
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.formats.files import whole_file
from cabsig.sim.line import description
from cabsig.sim.line.outcomes import outcomes_of
from cabsig.sim.line.train import Equipment, SimulatedTrain
from cabsig.sim.line.wayside import Wayside
from cabsig.sim.records.line import LineRecord
from cabsig.sim.scenario import RadioLine, check_seed

_RADIO_STEPS = round(1.0 / STEP_SECONDS)
# A train enters only if it could stop at this rate before the first signal at red.
_ENTRY_RATE = 0.25


def run_line(
    line: RadioLine,
    *,
    engine: str = "rtl",
    seed: int = 0,
    without: Iterable[str] = (),
    train: str | None = None,
    recorder: File | None = None,
    can_log: File | None = None,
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
    # Only a simulator lets go of Python's lock. The threads end before the simulators are closed.
    threads = ThreadPoolExecutor(cores()) if engine == "rtl" and cores() > 1 else None
    with ExitStack() as resources, threads or nullcontext():
        loop = _LineLoop(line, engine, seed, without, resources, threads)
        for path in filter(None, (recorder, can_log, vcd)):
            resources.callback(_remove_if_empty, Path(path))
        outputs = open_outputs(resources, recorder, can_log, None)
        loop.outputs[train] = outputs._replace(vcd=vcd and resources.enter_context(whole_file(vcd)))
        loop.place_trains()
        run_steps(loop.step, loop.steps, progress)
    return loop.record()


def _remove_if_empty(path: Path) -> None:
    if os.path.isfile(path) and not path.is_symlink() and not path.stat().st_size:
        path.unlink()


class _LineLoop:
    def __init__(
        self,
        line: RadioLine,
        engine: str,
        seed: int,
        without: frozenset[str],
        resources: ExitStack,
        threads: Executor | None,
    ) -> None:
        self.steps = ceil(line.seconds / STEP_SECONDS)
        self.outputs: dict[str | None, Outputs] = {}
        self._line, self._seed, self._resources, self._threads = line, seed, resources, threads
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
        self._wayside = Wayside(line, margins=Mechanisms.without(without).safety_margin)
        self._trains: list[SimulatedTrain] = []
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
            for train in self._present:
                if train.link:
                    self._wayside.talk(t, train, train.link, on_air=on_air)
                train.stand(t, tail_ahead_m)
                tail_ahead_m = train.rear_m
            self._listen_and_decide(self._present)
        for train in self._present:
            train.start()

    def step(self, number: int) -> bool:
        """Whether the run can go on."""
        t, self._t = number * STEP_SECONDS, (number + 1) * STEP_SECONDS
        on_air = number % _RADIO_STEPS == 0
        self._signalling.update(t, self._extents(), self._faulty)
        if on_air:
            if self._waiting and self._has_room(t):
                tail_ahead_m = min((each.rear_m for each in self._present), default=inf)
                train = self._enter(number)
                for early in range(number - LEAD_IN_STEPS, number):
                    train.stand(early * STEP_SECONDS, tail_ahead_m)
                    self._listen_and_decide([train])
                train.start()
                self._signalling.update(t, self._extents(), self._faulty)
            self._wayside.survey(t, self._extents(), self._faulty)
        self._lineside.watch(t)

        driven, lengths_m, tail_ahead_m = [], {}, inf
        for train in self._present:
            if was_running := train.running:
                driven.append(train)
                if train.link:
                    self._wayside.talk(t, train, train.link, on_air=on_air)
            train.move(t, tail_ahead_m)
            if was_running and not train.running:
                self._wayside.see_off(train)
            if (length_m := self._wayside.measure(self._t, train)) is not None:
                lengths_m[train] = length_m
            tail_ahead_m = min(tail_ahead_m, train.rear_m)
        self._listen_and_decide(driven)
        for train, length_m in lengths_m.items():
            train.log.add(self._t, "track", "measured", f"measured: {length_m:.0f} m")
        if any(train.collided for train in self._present):
            return False
        self._present = [train for train in self._present if train.rear_m < inf]
        return bool(self._waiting) or any(train.running for train in self._present)

    def record(self) -> LineRecord:
        line, equipment = self._line, self._equipment
        logs = [train.log for train in self._trains]
        events = sorted((event for log in logs for event in log.events()), key=lambda e: e.t)
        records = [train.record() for train in self._trains]
        records += [description.never_entered(*waiting) for waiting in self._waiting]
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
            trains=tuple(records),
            wagons=tuple(wagons for log in logs if (wagons := log.wagons())),
            events=tuple(events),
            outcomes=outcomes_of(line, logs, events),
        )

    def _listen_and_decide(self, trains: list[SimulatedTrain]) -> None:
        """A unit's decision moves nothing before the next step, so receivers can run at once."""
        spread = self._threads.map if self._threads and len(trains) > 1 else map
        list(spread(SimulatedTrain.listen, trains))
        for train in trains:
            train.decide()

    def _extents(self) -> list[tuple[float, float]]:
        return [extent for train in self._present for extent in train.extents]

    def _has_room(self, t: float) -> bool:
        """A train comes in by the fixed blocks, at its own speed."""
        train = self._waiting[0][1]
        if t < train.from_s or any(tail_m < self._ends[0] for tail_m, _ in self._extents()):
            return False
        signals = zip(self._ends, self._signalling.aspects, strict=True)
        red_m = next((at_m for at_m, aspect in signals if aspect in ("red", "call-on")), inf)
        if red_m == inf or not self._trains:
            return True
        meaning = self._signalling.sent(0.0, train.kind)
        if meaning and meaning.permitted_kmh is not None and meaning.permitted_kmh < train.kmh:
            return False
        return (train.kmh / 3.6) ** 2 / (2 * _ENTRY_RATE) < red_m

    def _enter(self, number: int) -> SimulatedTrain:
        name, entry = self._waiting.popleft()
        train = SimulatedTrain(
            self._line,
            name,
            entry,
            self._equipment,
            self.outputs.get(name, Outputs()),
            number=len(self._trains) + 1,
            first_step=number,
            seed=self._rng.getrandbits(32),
        )
        self._resources.enter_context(train)
        for other in self._present[-1:]:
            if train.link and other.link:
                train.link.overhear(other.link)
        self._wayside.admit(number * STEP_SECONDS, train)
        self._trains.append(train)
        self._present.append(train)
        return train
