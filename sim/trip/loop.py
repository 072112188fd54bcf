"""A trip's closed loop: signals, rails, coil, receiver, CAN bus, onboard unit, driver and train."""

from collections.abc import Iterable
from contextlib import ExitStack
from math import ceil
from pathlib import Path

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.interface import Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.signalling import Signalling
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.ports import Inputs
from cabsig.sim.control.onboard.rail_authority import OLD_ASPECT_SECONDS
from cabsig.sim.cosimulation import description, world
from cabsig.sim.cosimulation.event_log import EventLog
from cabsig.sim.cosimulation.locomotive import Locomotive
from cabsig.sim.cosimulation.outcomes import judge, never_more_permissive, no_collision
from cabsig.sim.cosimulation.run import File, open_outputs, run_steps
from cabsig.sim.cosimulation.schedule import Schedule, TripFaultInjector, radio_inputs
from cabsig.sim.engines import check_simulated
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.records.spectrogram import SpectrogramMaker
from cabsig.sim.records.trip import TripRecord
from cabsig.sim.scenario import Trip, check_seed


def run_trip(
    trip: Trip,
    *,
    engine: str = "rtl",
    seed: int = 0,
    recorder: File | None = None,
    can_log: File | None = None,
    vcd: Path | None = None,
    without: Iterable[str] = (),
    progress: Progress = no_progress,
) -> TripRecord:
    """Runs until the scenario's time is up, the line ends or the train meets another.

    `without` names mechanisms to take out of the unit, to show what depends on them.
    """
    check_simulated(engine)
    check_seed(seed)
    table = load_table(trip.line.table)
    signalling = world.signalling_of(trip, table)
    with ExitStack() as resources:
        outputs = open_outputs(resources, recorder, can_log, vcd)._asdict()
        locomotive = Locomotive(
            trip,
            table,
            signalling,
            engine=engine,
            seed=seed,
            design=Design(),
            without=without,
            **outputs,
        )
        loop = _TripLoop(trip, table, signalling, resources.enter_context(locomotive))
        loop.warm_up()
        run_steps(loop.step, loop.steps, progress)
    return loop.record(engine, seed)


class _TripLoop:
    def __init__(
        self, trip: Trip, table: AlsenTable, signalling: Signalling, locomotive: Locomotive
    ) -> None:
        self.steps = ceil(trip.seconds / STEP_SECONDS)
        self._trip, self._table, self._signalling = trip, table, signalling
        self._locomotive, self._train = locomotive, locomotive.train
        self._faulty = world.faulty_blocks_of(trip)
        self._set_signals(0.0)

        self._log = EventLog(trip, table, self._train, self._signalling, self.steps)
        self._spectrogram = SpectrogramMaker()
        self._faults = TripFaultInjector(
            trip.fault, locomotive.engine, locomotive.unit, self._log.add
        )
        self._radio = Schedule(trip.radio)
        self._orders = Inputs()

    def warm_up(self) -> None:
        self._locomotive.warm_up(lambda: self._log.note(self._locomotive))
        self._log.start(self._locomotive.display)

    def step(self, number: int) -> bool:
        """Whether the trip can go on."""
        locomotive, t = self._locomotive, number * STEP_SECONDS
        self._set_signals(t)
        self._faults.step(t)
        if (orders := self._radio.change(t)) is not None:
            self._orders = radio_inputs(orders)
        locomotive.step(self._orders)
        self._spectrogram.feed(locomotive.samples)
        self._log.follow(locomotive)
        return self._has_room(locomotive.t)

    def record(self, engine: str, seed: int) -> TripRecord:
        trip, log = self._trip, self._log
        events = tuple(sorted(log.events, key=lambda event: event.t))
        outcomes = [each for expect in trip.expect for each in judge(expect, log.steps, events)]
        outcomes.append(never_more_permissive(log.steps, OLD_ASPECT_SECONDS))
        if trip.train_ahead:
            outcomes.append(no_collision(events))
        return TripRecord(
            name=trip.name,
            description=trip.description,
            engine=engine,
            seed=seed,
            notice=description.table_notice(self._table, self._signalling),
            facts=description.facts_of(trip, self._train.stock),
            lanes=Design().architecture.lanes,
            line_m=trip.line.length_m,
            signals=log.signals,
            limits=description.limits_of(trip),
            features=description.features_of(trip),
            object_names=tuple(log.object_names),
            steps=log.steps,
            spectrogram=self._spectrogram.result(),
            events=events,
            outcomes=tuple(outcomes),
        )

    def _set_signals(self, t: float) -> None:
        trains = [(self._train.tail_m, self._train.position_m)]
        for ahead in self._trip.train_ahead:
            if t < ahead.until_s:
                trains.append((ahead.tail_m, ahead.tail_m + ahead.length_m))
        self._signalling.update(t, trains, self._faulty)

    def _has_room(self, t: float) -> bool:
        head_m = self._train.position_m
        if any(t < ahead.until_s and head_m >= ahead.tail_m for ahead in self._trip.train_ahead):
            self._log.add(t, "train", "collision", "RUNS INTO THE TRAIN AHEAD")
        elif head_m >= self._trip.line.length_m:
            self._log.add(t, "train", "end-of-line", "reaches the end of the line")
        else:
            return True
        return False
