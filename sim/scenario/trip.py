"""The scenario of one train's trip."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from math import inf
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cabsig.models.interface import Design
from cabsig.models.meaning import TRAIN_CLASSES
from cabsig.models.physics.driver import DRIVER_KINDS
from cabsig.models.physics.signalling import Order as SignalOrder
from cabsig.models.physics.track import layout
from cabsig.models.physics.track.disturbances import disturbance_of
from cabsig.models.physics.train import STOCK
from cabsig.sim.control.onboard.pairs import COPIES
from cabsig.sim.control.onboard.ports import BUS_FAULTS, COPY_FAULTS
from cabsig.sim.formats.toml_schema import TomlTable
from cabsig.sim.scenario.expect import Expect
from cabsig.sim.scenario.line import InterferenceEntry, LineEntry
from cabsig.sim.scenario.values import (
    FORMAT,
    SPELL_KEYS,
    Entries,
    Kmh,
    Metres,
    Name,
    Seconds,
    Spell,
    check_keys,
    one_of,
)

# Limits on what makes a run long however short its file is.
_MOST_IN_A_BLOCK = 50
_MOST_SOURCES_AT_A_PLACE = 50
_PLACES = ("at_m", "from_m", "tail_m", "length_sensor_m")
_Pace = Annotated[Kmh, Field(ge=5)]
_TrainLength = Annotated[float, Field(ge=10, le=5000)]

# A scenario's name for each fault of one of the unit's four computers, and the unit's own.
COMPUTER_FAULTS = {fault.replace("copy-", "computer-"): fault for fault in COPY_FAULTS}
_FAULT_KEYS = {
    "lane": ("lane",),
    "odometer-slip": ("odometer", "factor"),
    "broken-rail": ("at_m",),
    **dict.fromkeys(COMPUTER_FAULTS, ("computer",)),
    **dict.fromkeys(BUS_FAULTS, ()),
}


class TrainEntry(TomlTable):
    """A scenario's train. What is not given is that of the class's own stock."""

    kind: Annotated[str, one_of(TRAIN_CLASSES)] = "passenger"
    at_m: Metres = 0.0
    kmh: Kmh = 0.0
    length_m: _TrainLength | None = None
    mass_t: Annotated[float, Field(ge=10, le=20_000)] | None = None
    brake_delay_s: Annotated[float, Field(ge=0, le=20)] | None = None

    @model_validator(mode="after")
    def _is_within_its_top_speed(self) -> Self:
        if self.kmh > (top := STOCK[self.kind].top_kmh):
            raise ValueError(f"kmh is above {top:g}, the top speed of a {self.kind} train")
        return self


class DriverEntry(TomlTable):
    kind: Annotated[str, one_of(DRIVER_KINDS)] = "keeps-rules"
    from_s: Seconds | None = None
    from_m: Metres | None = None
    cruise_kmh: Kmh | None = None
    pass_kmh: _Pace | None = None
    excess_kmh: Kmh | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        takes = ["kind", "cruise_kmh"]
        takes += ["from_s", "from_m"] * (self.kind != "keeps-rules")
        takes += {"passes-red": ["pass_kmh"], "speeds": ["excess_kmh"]}.get(self.kind, [])
        check_keys(self, f"the driver {self.kind}", needs=(), takes=takes)
        return self


class OrderEntry(Spell):
    """What the signaller does to a signal."""

    kind: Annotated[str, one_of(["closed", "call-on", "diverging"])]
    signal: Name
    kmh: Annotated[Kmh, Field(ge=25)] = SignalOrder._field_defaults["kmh"]

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        takes = [*SPELL_KEYS, *["kmh"] * (self.kind == "diverging")]
        check_keys(self, self.kind, needs=("kind", "signal"), takes=takes)
        return self


class TrainAheadEntry(TomlTable):
    tail_m: Metres
    length_m: _TrainLength = layout.TrainAhead.length_m
    shunt_ohms: Annotated[float, Field(ge=0.001, le=100)] = layout.SHUNT_OHMS
    until_s: Seconds = inf


class Radio(Spell):
    """An order by radio to a trip's train."""

    kind: Annotated[str, one_of(["stop", "pass-red", "limit"])]
    kmh: _Pace | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needs = ["kind", *["kmh"] * (self.kind == "limit")]
        check_keys(self, self.kind, needs=needs, takes=SPELL_KEYS)
        return self


class FaultEntry(Spell):
    kind: Annotated[str, one_of(_FAULT_KEYS)]
    lane: Annotated[int, Field(ge=0, lt=Design().architecture.lanes)] = 0
    computer: Annotated[int, Field(ge=0, lt=COPIES)] = 0
    odometer: Annotated[str, one_of(["a", "b"])] = "a"
    factor: Annotated[float, Field(ge=0, le=2)] = 1.0
    at_m: Metres = 0.0

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        takes = () if self.kind == "broken-rail" else (*SPELL_KEYS, "train")
        check_keys(self, self.kind, needs=("kind", *_FAULT_KEYS[self.kind]), takes=takes)
        return self


class Railway(TomlTable):
    """What a trip and a line of trains have in common."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = 1
    name: Name = "trip"
    description: Annotated[str, Field(max_length=2000)] = ""
    seconds: Annotated[Seconds, Field(ge=1)]
    line: LineEntry
    driver: DriverEntry = DriverEntry()
    order: Entries[OrderEntry] = Field(default_factory=list)
    interference: Entries[InterferenceEntry] = Field(default_factory=list)

    @property
    def protected(self) -> bool:
        """Whether the units keep their trains short of a red on the map."""
        return self.format >= 2

    def read_from(self, path: Path) -> Self:
        """With the name and the table's place that follow from being that file."""
        name = self.name if "name" in self.model_fields_set else path.stem
        table = self.line.table and str(path.parent / self.line.table)
        line = self.line.model_copy(update={"table": table})
        return self.model_copy(update={"name": name, "line": line})

    def _check_railway(self, faults: Sequence[FaultEntry], tails_m: Sequence[float] = ()) -> None:
        self.line.check()
        self._check_bounds(self, "")
        check_size(self.line, self.interference, tails_m)
        self._check_signals("order", [order.signal for order in self.order])
        broken = set()
        for number, fault in enumerate(faults, 1):
            if fault.kind == "broken-rail":
                block = sum(signal.at_m <= fault.at_m for signal in self.line.signals)
                if block in broken:
                    raise ValueError(f"fault[{number}].at_m: that block has a broken rail already")
                broken.add(block)

    def _check_signals(self, key: str, named: Sequence[str | None]) -> None:
        names = {None, *(signal.name for signal in self.line.signals)}
        for number, name in enumerate(named, 1):
            if name not in names:
                raise ValueError(f"{key}[{number}].signal: no signal is named {name!r}")

    def _check_bounds(self, section: TomlTable, place: str) -> None:
        """Refuses, at any depth, what would begin beyond the line or after the trip."""
        for key in type(section).model_fields:
            value, here = getattr(section, key), f"{place}.{key}".removeprefix(".")
            if key not in section.model_fields_set or here == "line.signals":
                continue
            if isinstance(value, TomlTable):
                self._check_bounds(value, here)
            elif isinstance(value, list):
                for number, entry in enumerate(value, 1):
                    if isinstance(entry, TomlTable):
                        self._check_bounds(entry, f"{here}[{number}]")
            elif key in _PLACES and value >= self.line.length_m:
                end = f"the last signal, at {self.line.length_m:g} m"
                raise ValueError(f"{here}: should be before {end}, not {value:g}")
            elif key == "from_s" and value >= self.seconds:
                end = f"the trip ends, at {self.seconds:g} s"
                raise ValueError(f"{here}: should be before {end}, not {value:g}")


class Trip(Railway):
    """A trip's scenario: one train on one line."""

    kind: Annotated[str, one_of(["trip"])] = "trip"
    train: TrainEntry = TrainEntry()
    train_ahead: Entries[TrainAheadEntry] = Field(default_factory=list)
    radio: Entries[Radio] = Field(default_factory=list)
    fault: Entries[FaultEntry] = Field(default_factory=list)
    expect: Entries[Expect] = Field(default_factory=list)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self._check_railway(self.fault, [ahead.tail_m for ahead in self.train_ahead])
        for number, ahead in enumerate(self.train_ahead, 1):
            if ahead.tail_m <= self.train.at_m:
                raise ValueError(f"train_ahead[{number}].tail_m: should be beyond train.at_m")
        return self


def check_size(
    line: LineEntry, interference: Sequence[InterferenceEntry], tails_m: Sequence[float]
) -> None:
    _check_blocks(line, "line.turnouts", [turnout.at_m for turnout in line.turnouts])
    _check_blocks(line, "train_ahead", tails_m)
    if len(interference) > _MOST_SOURCES_AT_A_PLACE:
        _check_overlap(interference)


def _check_blocks(line: LineEntry, key: str, places_m: Sequence[float]) -> None:
    ends_m = [signal.at_m for signal in line.signals]
    for block, count in Counter(bisect_right(ends_m, at_m) for at_m in places_m).items():
        if count > _MOST_IN_A_BLOCK:
            raise ValueError(
                f"{key}: the block before signal {line.signals[block].name!r} has {count}; "
                f"the most is {_MOST_IN_A_BLOCK}"
            )


def _check_overlap(interference: Sequence[InterferenceEntry]) -> None:
    rng = np.random.default_rng(0)  # How far a source reaches is not random.
    found = [each for entry in interference if (each := disturbance_of(entry.source(), rng))]
    edges = [(each.start_m, 1) for each in found] + [(each.end_m, -1) for each in found]
    count = 0
    for at_m, change in sorted(edges):
        count += change
        if count > _MOST_SOURCES_AT_A_PLACE:
            raise ValueError(
                f"interference: over {_MOST_SOURCES_AT_A_PLACE} sources reach {max(at_m, 0):g} m; "
                "give fewer, or shorter stretches"
            )
