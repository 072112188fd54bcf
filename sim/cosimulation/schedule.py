"""What a scenario does at set times: faults and radio orders."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar

from cabsig.sim.control.onboard.ports import BUS_FAULTS, Inputs
from cabsig.sim.engines import Engine
from cabsig.sim.scenario.trip import COMPUTER_FAULTS, FaultEntry, Radio
from cabsig.sim.scenario.values import Spell

if TYPE_CHECKING:  # A yard has schedules too, and should not wait for the unit's geodesy to load.
    from cabsig.sim.control.onboard.unit import OnboardUnit

SpellT = TypeVar("SpellT", bound=Spell)
# Enters an event in a train's log: its time, source, kind, text and detail.
Tell = Callable[[float, str, str, str, str], None]


class Schedule(Generic[SpellT]):
    """A scenario's timed entries, followed as time goes on."""

    def __init__(self, spells: Sequence[SpellT]) -> None:
        self._spells = spells
        self._times = sorted({t for spell in spells for t in (spell.from_s, spell.until_s)})
        self._passed = 0

    def change(self, t: float) -> list[SpellT] | None:
        """The spells in force, if one has begun or ended since the last call."""
        before, self._passed = self._passed, bisect_right(self._times, t)
        return None if self._passed == before else [s for s in self._spells if s.holds_at(t)]


class FaultSchedule(Generic[SpellT]):
    """Follows timed faults by their words, so that one given for overlapping spells is one."""

    def __init__(self, faults: Sequence[SpellT], in_words: Callable[[SpellT], str]) -> None:
        self.in_force: list[SpellT] = []
        self._schedule, self._in_words = Schedule(faults), in_words

    def changes(self, t: float) -> list[tuple[SpellT, str, str]] | None:
        """Each fault that has begun or ended, with its event; None if no spell has."""
        if (faults := self._schedule.change(t)) is None:
            return None
        before, now = ({self._in_words(f): f for f in each} for each in (self.in_force, faults))
        self.in_force = faults
        return [
            (fault, *fault_event(words, begins=words in now))
            for words, fault in (before | now).items()
            if (words in before) != (words in now)
        ]


def fault_event(words: str, *, begins: bool) -> tuple[str, str]:
    """Its kind and its text."""
    return ("fault", f"fault: {words}") if begins else ("fault-cleared", f"fault cleared: {words}")


def mask_of(bits: Iterable[int]) -> int:
    return sum({1 << bit for bit in bits})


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
        self, faults: Sequence[FaultEntry], engine: Engine | None, unit: "OnboardUnit", tell: Tell
    ) -> None:
        self._faults = FaultSchedule([f for f in faults if f.kind != "broken-rail"], _in_words)
        self._engine, self._unit, self._tell = engine, unit, tell

    def step(self, t: float) -> None:
        if (changes := self._faults.changes(t)) is None:
            return
        if self._engine:
            self._engine.upset(mask_of(f.lane for f in self._faults.in_force if f.kind == "lane"))
        for fault, kind, text in changes:
            if fault.kind in COMPUTER_FAULTS or fault.kind in BUS_FAULTS:
                change = self._unit.inject if kind == "fault" else self._unit.clear
                change(COMPUTER_FAULTS.get(fault.kind, fault.kind), copy=fault.computer)
            self._tell(t, "fault", kind, text, fault.kind)


def _in_words(fault: FaultEntry) -> str:
    if fault.kind == "lane":
        return f"lane {fault.lane} gives wrong words"
    if fault.kind == "odometer-slip":
        return f"odometer {fault.odometer} reads {fault.factor:g} times the speed"
    if fault.kind in COMPUTER_FAULTS:
        return f"the unit's computer {fault.computer} is {fault.kind.removeprefix('computer-')}"
    return fault.kind.replace("-", " ")
