"""Puts a scenario's timed faults into the lineside, the nodes, the supervisor and its operator."""

from collections.abc import Callable, Sequence

from cabsig.models.physics.yard.world import World
from cabsig.models.protocol.yard.interface import BUSES
from cabsig.sim.control.yard_supervisor import Supervisor
from cabsig.sim.cosimulation.schedule import FaultSchedule, mask_of
from cabsig.sim.engines.yard.engine import YardEngine
from cabsig.sim.scenario.yard import CUT_FAULTS, YardFault

_WORDS = {
    "jammed-point": "point {point} is jammed",
    "overcurrent": "the motor of point {point} has seized",
    "open-wire": "the wire of section {section} is open",
    "shorted-wire": "the wire of section {section} is shorted",
    "counter-lane": "the counter's lane {lane} gives wrong words",
    "dead-bus": "bus {bus} is dead",
    "computer-dead": "the supervisor's computer {computer} is dead",
    "computer-wrong": "the supervisor's computer {computer} gives wrong answers",
    "retarders-out": "the retarders do not brake",
    "miscount": "the operator counts one wagon too many",
}
_WIRES = {"open-wire": "open", "shorted-wire": "short"}


class YardFaultInjector:
    def __init__(
        self,
        faults: Sequence[YardFault],
        world: World,
        engine: YardEngine,
        supervisor: Supervisor,
        tell: Callable[[str, str], None],
    ) -> None:
        self._faults = FaultSchedule([f for f in faults if f.kind not in CUT_FAULTS], _in_words)
        self._world, self._engine, self._supervisor, self._tell = world, engine, supervisor, tell
        self.miscount = 0

    def step(self, t: float) -> None:
        if (changes := self._faults.changes(t)) is None:
            return
        for _, kind, text in changes:
            self._tell(kind, text)
        faults = self._faults.in_force
        self._set_lineside(faults)
        self.miscount = int(any(each.kind == "miscount" for each in faults))
        self._engine.upset = mask_of(each.lane for each in faults if each.kind == "counter-lane")
        self._engine.dead_buses = mask_of(
            BUSES.index(each.bus.upper()) for each in faults if each.kind == "dead-bus"
        )
        self._supervisor.dead = mask_of(f.computer for f in faults if f.kind == "computer-dead")
        self._supervisor.upset = mask_of(f.computer for f in faults if f.kind == "computer-wrong")

    def _set_lineside(self, faults: Sequence[YardFault]) -> None:
        world = self._world
        world.retarding = all(fault.kind != "retarders-out" for fault in faults)
        for number, point in enumerate(world.plan.points):
            kinds = {fault.kind for fault in faults if fault.point == point.name}
            if "overcurrent" in kinds:
                world.overload(number)
            else:
                world.jam(number, "jammed-point" in kinds)
        wires = {fault.section: _WIRES[fault.kind] for fault in faults if fault.kind in _WIRES}
        for number, section in enumerate(world.plan.sections):
            world.wire(number, wires.get(section.name, "sound"))


def _in_words(fault: YardFault) -> str:
    return _WORDS[fault.kind].format_map(dict(fault) | {"bus": fault.bus.upper()})
