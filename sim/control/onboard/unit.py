"""The unit on its bus."""

import math
from collections.abc import Iterable

import can

from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.contents import PERIOD_SECONDS
from cabsig.sim.control.consumer import Health
from cabsig.sim.control.onboard.core import OnboardCore, check_fault
from cabsig.sim.control.onboard.frames import unit_data, unit_frame
from cabsig.sim.control.onboard.pairs import PAIR_NAMES
from cabsig.sim.control.onboard.ports import (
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
from cabsig.sim.formats.can_log import CanLog


class OnboardUnit:
    """Switched on at its first step. Frames' timestamps must be on the clock of `step`.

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
