"""The scenario of several trains on one line, under a radio block centre.

A table with a `train` key concerns the train of that name, and without one every train.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from cabsig.models.analysis.coverage import Coverage
from cabsig.models.analysis.link_budget import MOST_ROBUST
from cabsig.models.errors import CabsigError
from cabsig.models.physics.radio.bearer import FAULTS
from cabsig.models.physics.radio.propagation import AREAS, Propagation
from cabsig.models.physics.train import STOCK
from cabsig.sim.control.block_centre.centre import GUARD_M
from cabsig.sim.formats.toml_schema import TomlTable
from cabsig.sim.scenario.expect import LineExpect
from cabsig.sim.scenario.line import LimitEntry
from cabsig.sim.scenario.trip import DriverEntry, FaultEntry, Railway, TrainEntry, Trip
from cabsig.sim.scenario.values import (
    SPELL_KEYS,
    Entries,
    ExtentEntry,
    Metres,
    Name,
    Seconds,
    Spell,
    check_keys,
    one_of,
)

MOST_TRAINS = 100
MOST_TRAIN_HOURS = 40
MOST_TEMPORARY_LIMITS = 16


class ForTrain(TomlTable):
    train: Name | None = None


ForTrainT = TypeVar("ForTrainT", bound=ForTrain | LineExpect)


def concerning(name: str, entries: Sequence[ForTrainT]) -> list[ForTrainT]:
    return [entry for entry in entries if entry.train in (None, name)]


class LineTrain(TrainEntry):
    """A line's train. `count` trains alike, `every_s` apart. One with `at_m` is there from the
    start; the others enter in turn at 0 m, from `from_s`, when there is room."""

    name: Name | None = None
    from_s: Seconds = 0.0
    count: Annotated[int, Field(ge=1, le=MOST_TRAINS)] = 1
    every_s: Seconds = 0.0
    equipped: bool = True
    measured: bool = True
    driver: DriverEntry | None = None

    @property
    def placed(self) -> bool:
        return self.at_m > 0

    @property
    def tail_m(self) -> float:
        return self.at_m - (self.length_m or STOCK[self.kind].length_m)

    @model_validator(mode="after")
    def _has_one_way_in(self) -> Self:
        if self.placed and (self.from_s or self.count > 1):
            raise ValueError("at_m places one train at the start; leave out from_s and count")
        if self.every_s and self.count == 1:
            raise ValueError("every_s needs a count above 1")
        return self


class RadioBlock(TomlTable):
    """The radio block system. Without `stations_m` the radio works everywhere. Without
    `length_sensor_m` the trains were measured before they came."""

    level: Annotated[int, Field(ge=1, le=2)] = 2
    guard_m: Annotated[float, Field(ge=0, le=5000)] = GUARD_M
    length_sensor_m: Metres | None = None
    stations_m: Annotated[Entries[Metres], Field(min_length=1)] | None = None
    area: Annotated[str, one_of(AREAS)] = Propagation.area
    modulation: Name = MOST_ROBUST

    def coverage(self) -> Coverage | None:
        if self.stations_m is None:
            return None
        propagation = Propagation(area=self.area)
        return Coverage(self.stations_m, propagation=propagation, modulation=self.modulation)

    @model_validator(mode="after")
    def _gives_a_coverage(self) -> Self:
        if self.stations_m is None and {"area", "modulation"} & self.model_fields_set:
            raise ValueError("area and modulation need stations_m")
        try:
            self.coverage()
        except CabsigError as error:
            raise ValueError(str(error)) from None
        return self


class CommandEntry(Spell, ForTrain):
    """The dispatcher's order by radio."""

    kind: Annotated[str, one_of(["stop", "pass-red"])]
    signal: Name | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        needs = ["kind", *["signal"] * (self.kind == "pass-red")]
        check_keys(self, self.kind, needs=needs, takes=[*SPELL_KEYS, "train"])
        return self


class TemporaryLimitEntry(Spell, LimitEntry):
    pass


class OutageEntry(Spell, ExtentEntry, ForTrain):
    pass


class LinkFault(Spell, ForTrain):
    """A fault of the radio link. `rate` is the share of messages that it strikes, each way."""

    kind: Annotated[str, one_of(FAULTS)]
    rate: Annotated[float, Field(ge=0, le=1)] = 1.0


class IncidentEntry(Spell):
    """A train's incident. One that is `parted` leaves the last `wagons_m` behind, for good."""

    kind: Annotated[str, one_of(["emergency-brake", "dead-stop", "parted", "not-proved-whole"])]
    train: Name
    wagons_m: Annotated[float, Field(ge=5, le=5000)] = 0.0

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        parted = self.kind == "parted"
        needs = ["kind", "train", *["wagons_m"] * parted]
        check_keys(self, self.kind, needs=needs, takes=["from_s"] if parted else SPELL_KEYS)
        return self


class LineFault(FaultEntry, ForTrain):
    """A fault on a line. A broken rail names no train."""


def _listed(trains: Any) -> Any:
    return [trains] if isinstance(trains, dict) else trains


class RadioLine(Railway):
    """A line's scenario: several trains under a radio block centre."""

    kind: Annotated[str, one_of(["line"])] = "line"
    name: Name = "line"
    train: Annotated[Entries[LineTrain], Field(min_length=1), BeforeValidator(_listed)]
    radio: RadioBlock = RadioBlock()
    command: Entries[CommandEntry] = Field(default_factory=list)
    temporary_limit: Annotated[
        list[TemporaryLimitEntry], Field(max_length=MOST_TEMPORARY_LIMITS)
    ] = Field(default_factory=list)
    outage: Entries[OutageEntry] = Field(default_factory=list)
    link_fault: Entries[LinkFault] = Field(default_factory=list)
    incident: Entries[IncidentEntry] = Field(default_factory=list)
    fault: Entries[LineFault] = Field(default_factory=list)
    expect: Entries[LineExpect] = Field(default_factory=list)

    def trains(self) -> dict[str, LineTrain]:
        """One by one, the foremost first. A train with no name goes by its number."""
        trains: dict[str, LineTrain] = {}
        for number, entry in enumerate(self.train, 1):
            for copy in range(entry.count):
                name = str(len(trains) + 1)
                if entry.name:
                    name = f"{entry.name}-{copy + 1}" if entry.count > 1 else entry.name
                if name in trains:
                    raise ValueError(f"train[{number}].name: another train is named {name!r}")
                from_s = entry.from_s + copy * entry.every_s
                trains[name] = entry.model_copy(update={"from_s": from_s})
        return trains

    def trip_of(self, name: str, train: LineTrain) -> Trip:
        """The line as one train meets it, with no other on it."""
        shared = {key: getattr(self, key) for key in Railway.model_fields}
        own: dict[str, Any] = {"train": train, "driver": train.driver or self.driver}
        return Trip.model_construct(**shared | own, fault=concerning(name, self.fault))

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self._check_railway(self.fault)
        self._check_signals("command", [command.signal for command in self.command])
        self._check_size()
        self._check_places()
        trains = self.trains()
        for key in ("command", "outage", "link_fault", "incident", "fault", "expect"):
            for number, entry in enumerate(getattr(self, key), 1):
                if entry.train is not None and entry.train not in trains:
                    raise ValueError(f"{key}[{number}].train: no train is named {entry.train!r}")
        self._check_partings(trains)
        return self

    def _check_size(self) -> None:
        count = sum(train.count for train in self.train)
        if count > MOST_TRAINS:
            raise ValueError(f"train: there are {count}; the most is {MOST_TRAINS}")
        for number, train in enumerate(self.train, 1):
            if (last_s := train.from_s + (train.count - 1) * train.every_s) >= self.seconds:
                raise ValueError(f"train[{number}]: the last is due at {last_s:g} s, after the end")
        hours = sum(self.seconds - train.from_s for train in self.trains().values()) / 3600
        if hours > MOST_TRAIN_HOURS:
            raise ValueError(
                f"seconds: the trains may run for {hours:.1f} hours in all; "
                f"the most is {MOST_TRAIN_HOURS}"
            )

    def _check_places(self) -> None:
        for number, (ahead, train) in enumerate(pairwise(self.train), 2):
            if train.placed and not ahead.placed:
                raise ValueError(
                    f"train[{number}].at_m: a train that is there from the start should be listed "
                    "before those that enter at 0 m"
                )
            if train.placed and train.at_m >= ahead.tail_m:
                raise ValueError(
                    f"train[{number}].at_m: should be behind the tail of the train before, at "
                    f"{ahead.tail_m:g} m; trains are listed from the foremost"
                )

    def _check_partings(self, trains: dict[str, LineTrain]) -> None:
        parted = set()
        for number, incident in enumerate(self.incident, 1):
            if incident.kind != "parted":
                continue
            train = trains[incident.train]
            if incident.train in parted:
                raise ValueError(f"incident[{number}]: that train has parted already")
            if incident.wagons_m >= (length_m := train.at_m - train.tail_m):
                raise ValueError(
                    f"incident[{number}].wagons_m: should be less than the train's {length_m:g} m"
                )
            parted.add(incident.train)
