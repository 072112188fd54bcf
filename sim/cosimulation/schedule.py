"""What a scenario does at set times: faults and radio orders."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from cabsig.sim.control.onboard.ports import BUS_FAULTS, Inputs
from cabsig.sim.control.onboard.unit import OnboardUnit
from cabsig.sim.engines import Engine
from cabsig.sim.scenario.trip import COMPUTER_FAULTS, FaultEntry, Radio
from cabsig.sim.scenario.values import Spell

SpellT = TypeVar("SpellT", bound=Spell)


class Schedule(Generic[SpellT]):
    def __init__(self, spells: Sequence[SpellT]) -> None:
        self._spells = spells
        self._times = sorted({t for spell in spells for t in (spell.from_s, spell.until_s)})
        self._passed = 0

    def change(self, t: float) -> list[SpellT] | None:
        """The spells in force, if one has begun or ended since the last call."""
        before, self._passed = self._passed, bisect_right(self._times, t)
        return None if self._passed == before else [s for s in self._spells if s.holds_at(t)]


def radio_inputs(orders: Sequence[Radio]) -> Inputs:
    kinds = {order.kind for order in orders}
    return Inputs(
        stop_order="stop" in kinds,
        pass_red="pass-red" in kinds,
        radio_limit_kmh=min((order.kmh for order in orders if order.kmh), default=None),
    )


class TripFaultInjector:
    """Puts faults into the receiver and the unit. The train and the rails are built with theirs."""

    def __init__(
        self,
        faults: Sequence[FaultEntry],
        engine: Engine | None,
        unit: OnboardUnit,
        tell: Callable[[float, str, str, str, str], None],
    ) -> None:
        self._schedule = Schedule([fault for fault in faults if fault.kind != "broken-rail"])
        self._engine = engine
        self._unit = unit
        self._tell = tell
        self._present: dict[str, FaultEntry] = {}

    def step(self, t: float) -> None:
        faults = self._schedule.change(t)
        if faults is None:
            return
        # By their words, so that one fault given for two overlapping spells is one fault.
        before, self._present = self._present, {_in_words(fault): fault for fault in faults}
        if self._engine:
            self._engine.upset(sum({1 << fault.lane for fault in faults if fault.kind == "lane"}))
        for words, fault in (before | self._present).items():
            if (words in before) == (begins := words in self._present):
                continue
            if fault.kind in COMPUTER_FAULTS or fault.kind in BUS_FAULTS:
                change = self._unit.inject if begins else self._unit.clear
                change(COMPUTER_FAULTS.get(fault.kind, fault.kind), copy=fault.computer)
            kind = "fault" if begins else "fault-cleared"
            self._tell(t, "fault", kind, f"{kind.replace('-', ' ')}: {words}", fault.kind)


def _in_words(fault: FaultEntry) -> str:
    if fault.kind == "lane":
        return f"lane {fault.lane} gives wrong words"
    if fault.kind == "odometer-slip":
        return f"odometer {fault.odometer} reads {fault.factor:g} times the speed"
    if fault.kind in COMPUTER_FAULTS:
        return f"the unit's computer {fault.computer} is {fault.kind.removeprefix('computer-')}"
    return fault.kind.replace("-", " ")
