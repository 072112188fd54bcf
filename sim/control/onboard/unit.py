"""The onboard unit on its CAN bus, with its recorder and its log of frames."""

import math
from collections.abc import Iterable

import can

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.contents import PERIOD_SECONDS
from cabsig.sim.control.consumer import Health
from cabsig.sim.control.onboard.bus_inputs import BusInputs
from cabsig.sim.control.onboard.computer import OnboardComputer
from cabsig.sim.control.onboard.event_log import UnitEventLog
from cabsig.sim.control.onboard.frames import unit_data, unit_frame
from cabsig.sim.control.onboard.pairs import COPIES, PAIR_NAMES, ComputerPairs
from cabsig.sim.control.onboard.ports import (
    BUS_FAULTS,
    COPY_FAULTS,
    Display,
    FaultChange,
    Frame,
    Inputs,
    LineMap,
    Setup,
    TrainData,
    UnitEvent,
)
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.formats.can_log import CanLog


def check_fault(fault: str, copy: int) -> None:
    if fault not in COPY_FAULTS + BUS_FAULTS:
        raise CabsigError(f"no fault {fault!r}; choose from {', '.join(COPY_FAULTS + BUS_FAULTS)}")
    if copy not in range(COPIES):
        raise CabsigError(f"the copies are numbered 0 to {COPIES - 1}, not {copy}")


class OnboardCore:
    """The unit without its bus and files. The same inputs always give the same decisions."""

    def __init__(self, setup: Setup) -> None:
        table, train, fitted = setup.table, setup.train_data, setup.fitted
        route = Route(setup.line_map, train)
        self.sensors = BusInputs(setup)
        self.pairs = ComputerPairs(table, OnboardComputer(table, train, route, fitted), fitted)
        self._journal = UnitEventLog()
        self._t = -math.inf

    def step(
        self, t: float, frames: list[Frame], inputs: Inputs, faults: list[FaultChange]
    ) -> tuple[Display, list[UnitEvent]]:
        if not self._t < t < math.inf:
            raise CabsigError(f"the unit's time must advance, and {t} s is not after {self._t} s")
        self._t = t
        events = [self._change(t, *change) for change in faults]
        sensed = self.sensors.step(t, frames)
        display = self.pairs.step(sensed, inputs)
        no_signal = self.sensors.consumer.refusal(t)
        return display, events + self._journal.step(sensed, inputs, display, self.pairs, no_signal)

    def _change(self, t: float, fault: str, copy: int, begins: bool) -> UnitEvent:
        check_fault(fault, copy)
        of_copy = fault in COPY_FAULTS
        faults = self.pairs.faults_of(copy) if of_copy else self.sensors.faults
        (faults.add if begins else faults.discard)(fault)
        detail = f"{fault} {copy}" if of_copy else fault
        return UnitEvent(t, "fault" if begins else "fault-cleared", detail)


class OnboardUnit:
    """The onboard unit, switched on at its first step. Frames must be timed on `step`'s clock.

    `without` names `MECHANISMS` to take out. `events` grows as the unit runs.
    """

    def __init__(
        self,
        bus: can.BusABC,
        table: AlsenTable,
        train_data: TrainData,
        line_map: LineMap,
        *,
        without: Iterable[str] = (),
        alsen_swap: bool = False,
        recorder: Recorder | None = None,
        can_log: CanLog | None = None,
    ) -> None:
        setup = Setup(
            table=table,
            train_data=train_data,
            line_map=line_map,
            without=frozenset(without),
            alsen_swap=alsen_swap,
        )
        self.events: list[UnitEvent] = []
        self._core = OnboardCore(setup)
        self._bus = bus
        self._recorder = recorder
        self._can_log = can_log
        self._faults: list[FaultChange] = []
        self._sent = b""
        self._due = -math.inf
        if recorder:
            recorder.begin(setup)

    @property
    def failed_pairs(self) -> tuple[str, ...]:
        return tuple(PAIR_NAMES[pair] for pair in sorted(self._core.pairs.failed))

    def receiver_health(self, t: float) -> Health | None:
        return self._core.sensors.consumer.health(t)

    def inject(self, fault: str, *, copy: int = 0) -> None:
        """One of `COPY_FAULTS` or `BUS_FAULTS`, from the next step until it is cleared."""
        check_fault(fault, copy)
        self._faults.append((fault, copy, True))

    def clear(self, fault: str, *, copy: int = 0) -> None:
        check_fault(fault, copy)
        self._faults.append((fault, copy, False))

    def step(self, t: float, inputs: Inputs) -> Display:
        """Takes the frames that are waiting, decides, and reports on the bus."""
        frames = self._receive()
        faults, self._faults = self._faults, []
        display, events = self._core.step(t, frames, inputs, faults)
        self.events += events
        if self._recorder:
            self._recorder.step(t, frames, inputs, faults, display, events)
        self._send(t, display)
        return display

    def _receive(self) -> list[Frame]:
        frames = []
        while (message := self._bus.recv(0)) is not None:
            if self._can_log:
                self._can_log.write(message)
            if not (message.is_extended_id or message.is_remote_frame or message.is_error_frame):
                frames.append((message.timestamp, message.arbitration_id, bytes(message.data)))
        return frames

    def _send(self, t: float, display: Display) -> None:
        """Each sound pair sends every period and on a change. A failed one is silent."""
        data = unit_data(display)
        if data == self._sent and t < self._due:
            return
        if t >= self._due:
            self._due = (t // PERIOD_SECONDS + 1) * PERIOD_SECONDS
        self._sent = data
        for pair in self._core.pairs.sound:
            message = unit_frame(pair, data, t)
            self._bus.send(message)
            if self._can_log:
                self._can_log.write(message)
