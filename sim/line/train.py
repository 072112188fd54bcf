"""A simulated train of a line, from when it enters: its locomotive, radio and incidents."""

from contextlib import ExitStack
from dataclasses import replace
from math import ceil, inf
from random import Random
from typing import NamedTuple

from cabsig.models.interface import Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.sensors import RADAR_ERROR, IntegrityMonitor, Vehicles
from cabsig.models.physics.signalling import Signalling
from cabsig.models.physics.train import Train
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.ports import Inputs, radio_train_data
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.event_log import EventLog
from cabsig.sim.cosimulation.locomotive import Locomotive, survey
from cabsig.sim.cosimulation.run import Outputs
from cabsig.sim.cosimulation.schedule import TripFaultInjector
from cabsig.sim.line.description import train_in_words
from cabsig.sim.line.event_log import LineEventLog
from cabsig.sim.line.incidents import Incidents
from cabsig.sim.line.link import Link
from cabsig.sim.line.safety_monitor import SafetyMonitor
from cabsig.sim.records.line import TrainRecord
from cabsig.sim.scenario.radio_line import LineTrain, RadioLine


class Equipment(NamedTuple):
    """What all the trains of a line have alike."""

    table: AlsenTable
    signalling: Signalling
    engine: str
    design: Design
    without: frozenset[str]


class SimulatedTrain(ExitStack):
    """One train on the line: its true motion, its onboard equipment and, if fitted, its radio link.

    It is `running` until its head reaches the last signal; `wagons` that it has lost may stay on.
    """

    def __init__(
        self,
        line: RadioLine,
        name: str,
        entry: LineTrain,
        equipment: Equipment,
        outputs: Outputs,
        *,
        number: int,
        first_step: int,
        seed: int,
    ) -> None:
        super().__init__()
        self.name, self.entry, self.running = name, entry, True
        self._started, self._orders, self._tail_ahead_m = False, Inputs(), inf
        self._end_m = line.line.length_m
        table, signalling = equipment.table, equipment.signalling
        trip, start_s, rng = line.trip_of(name, entry), first_step * STEP_SECONDS, Random(seed)
        gradients = world.gradients_of(trip)
        train = world.train_of(trip)
        data = world.train_data_of(trip, train, signalling)
        self.link: Link | None = None
        if entry.equipped:
            data = radio_train_data(data, train.stock, line.radio.level)
            self.link = Link(line, name, number, data, entry.kmh, rng)
        self.train_data = data
        self.radar_error = rng.uniform(-RADAR_ERROR, RADAR_ERROR)
        self._integrity = IntegrityMonitor()

        with ExitStack() as resources:
            self.locomotive = locomotive = resources.enter_context(
                Locomotive(
                    trip,
                    table,
                    signalling,
                    engine=equipment.engine,
                    seed=seed,
                    design=equipment.design,
                    start_s=start_s,
                    train_data=data,
                    line_map=replace(world.map_of(trip, survey(self._end_m)), gradients=gradients),
                    without=equipment.without,
                    **outputs._asdict(),
                )
            )
            self.train = train = locomotive.train
            steps = ceil(line.seconds / STEP_SECONDS) - first_step
            trip_log = EventLog(trip, table, train, signalling, steps, start_s=start_s)
            self.log = log = LineEventLog(name, trip_log, steps, equipped=entry.equipped)
            if not entry.placed:
                log.add(start_s, "train", "enters", "enters the line")
            self.push(resources.pop_all())

        self._faults = TripFaultInjector(trip.fault, locomotive.engine, locomotive.unit, log.add)
        incidents = [each for each in line.incident if each.train == name]
        self._incidents = Incidents(incidents, train, gradients, log.add)
        names = [signal.name for signal in line.line.signals]
        self._monitor = SafetyMonitor(
            signalling, names, train.position_m, log.add, equipped=entry.equipped
        )

    @property
    def head_m(self) -> float:
        return self.train.position_m

    @property
    def collided(self) -> bool:
        return self._monitor.collided

    @property
    def wagons(self) -> Train | None:
        """What it has left behind, for as long as that is on the line."""
        wagons = self._incidents.wagons
        return wagons if wagons and wagons.tail_m < self._end_m else None

    @property
    def extents(self) -> list[tuple[float, float]]:
        """The (tail, head) of each part that is on the line."""
        parts = [(self.train.tail_m, self.train.position_m)] if self.running else []
        if wagons := self.wagons:
            parts.append((wagons.tail_m, wagons.position_m))
        return parts

    @property
    def parts(self) -> list[Vehicles]:
        """The train, and then any wagons that it has left on the line."""
        parts = filter(None, (self.train, self.wagons))
        return [Vehicles(part.tail_m, part.position_m, part.speed) for part in parts]

    @property
    def rear_m(self) -> float:
        """The last of it, coupled or not; infinite when all of it has gone."""
        if wagons := self.wagons:
            return wagons.tail_m
        return self.train.tail_m if self.running else inf

    def stand(self, t: float, tail_ahead_m: float) -> None:
        """In place of `move`, while the equipment warms up. After the last such step, `start`."""
        whole = self._integrity.step(t)
        if self.link and self.entry.placed:
            self._orders = self.link.inputs(t, whole=whole)
        self.locomotive.stand(self._orders, tail_ahead_m=tail_ahead_m)

    def start(self) -> None:
        self._started = True
        self.log.trip_log.start(self.locomotive.display)

    def move(self, t: float, tail_ahead_m: float) -> None:
        """From `t` on. `tail_ahead_m` is where the rear of what is ahead has just got to.

        If the train was running, `listen` and `decide` complete its step.
        """
        if self.running:
            self._drive(t, tail_ahead_m)
        if wagons := self.wagons:
            self._incidents.roll(wagons, behind_m=self.train.tail_m if self.running else inf)
            self.log.wagons_step(t + STEP_SECONDS, wagons)
        self.running = self.running and self.head_m < self._end_m

    def listen(self) -> None:
        self.locomotive.listen()

    def decide(self) -> None:
        locomotive, log, orders = self.locomotive, self.log, self._orders
        display = locomotive.decide()
        if not self._started:
            return log.trip_log.note(locomotive)
        log.trip_log.follow(locomotive)
        head_m, sent_m = self.head_m, self.link.furthest_sent_m if self.link else -inf
        log.step(display, self.train.tail_m, self._tail_ahead_m - head_m, orders.link_alive)
        self._monitor.step(locomotive.t, head_m, self._tail_ahead_m, display, orders, sent_m)
        if not self.running:
            log.add(locomotive.t, "train", "end-of-line", "reaches the end of the line")
            self.close()

    def record(self) -> TrainRecord:
        return TrainRecord(
            name=self.name,
            description=train_in_words(self.entry),
            samples=self.log.samples(),
            refusals=tuple(sorted(self.link.refusals.items())) if self.link else (),
        )

    def _drive(self, t: float, tail_ahead_m: float) -> None:
        incidents = self._incidents
        self._faults.step(t)
        incidents.step(t)
        coupled = incidents.wagons is None
        whole = self._integrity.step(t, coupled=coupled, sending=incidents.tail_unit_works)
        if self.link:
            self._orders = self.link.inputs(t, whole=whole)
        self._tail_ahead_m = tail_ahead_m
        self.locomotive.move(self._orders, tail_ahead_m=tail_ahead_m, emergency=incidents.emergency)
