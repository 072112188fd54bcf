"""The whole unit but for its bus and files. The same inputs always give the same decisions."""

import math

from cabsig.models.errors import CabsigError
from cabsig.sim.control.onboard.bus_inputs import BusInputs
from cabsig.sim.control.onboard.computer import OnboardComputer
from cabsig.sim.control.onboard.event_log import UnitEventLog
from cabsig.sim.control.onboard.pairs import COPIES, ComputerPairs
from cabsig.sim.control.onboard.ports import (
    BUS_FAULTS,
    COPY_FAULTS,
    Display,
    FaultChange,
    Frame,
    Inputs,
    Setup,
    UnitEvent,
)
from cabsig.sim.control.onboard.route import Route


def check_fault(fault: str, copy: int) -> None:
    if fault not in COPY_FAULTS + BUS_FAULTS:
        raise CabsigError(f"no fault {fault!r}; choose from {', '.join(COPY_FAULTS + BUS_FAULTS)}")
    if copy not in range(COPIES):
        raise CabsigError(f"the copies are numbered 0 to {COPIES - 1}, not {copy}")


class OnboardCore:
    def __init__(self, setup: Setup) -> None:
        table, train, without = setup.table, setup.train_data, setup.without
        route = Route(setup.line_map, train)
        self.sensors = BusInputs(setup)
        self.pairs = ComputerPairs(table, OnboardComputer(table, train, route, without), without)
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
