"""The scenario of a marshalling hump: the yard, the trains to sort and what befalls them."""

import os
from math import inf
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from cabsig.models.errors import CabsigError
from cabsig.models.physics.yard.world import PUSH_SPEED
from cabsig.models.protocol.yard.interface import BUSES
from cabsig.models.railway.programme import AXLE_SPACINGS_M, RUNNERS, Wagon
from cabsig.models.railway.random_trains import TRAIN_WAGONS
from cabsig.models.railway.yard_plan import MOST_TRACKS, REFERENCE_TRACKS, build_plan
from cabsig.sim.formats.programme.reader import MOST_CUT_WAGONS, MOST_WAGONS
from cabsig.sim.formats.toml_schema import TomlTable
from cabsig.sim.records.yard import EVENT_KINDS, MODES
from cabsig.sim.scenario.values import SHIPPED, SPELL_KEYS, Entries, Name, Spell, check_keys, one_of

LONGEST_RUN_S = 48 * 3600
MOST_TRAIN_WAGONS = 200
_MODE_OF_ACTION = {"route": "route", "throw": "manual"}
_TRIPLE = 3
_ACTION_KEYS = {"hold": (), "route": ("track",), "throw": ("point", "way")}
_FAULT_KEYS = {
    "jammed-point": ("point",),
    "overcurrent": ("point",),
    "open-wire": ("section",),
    "shorted-wire": ("section",),
    "counter-lane": ("lane",),
    "dead-bus": ("bus",),
    "computer-dead": ("computer",),
    "computer-wrong": ("computer",),
    "retarders-out": (),
    "miscount": (),
    "dragging-brake": ("cut",),
    "wrong-uncoupling": ("cut", "wagons"),
}
# Each key of an expectation that means nothing without another.
_COMPANIONS = {"wagon": "track", "track": "wagon", "share": "max_coupling_mps"}
_COMPANIONS |= dict.fromkeys(("times", *SPELL_KEYS), "event")
# These belong to a cut, and not to a spell.
CUT_FAULTS = tuple(kind for kind, keys in _FAULT_KEYS.items() if "cut" in keys)


def _known_axles(axles: int) -> int:
    if axles not in AXLE_SPACINGS_M:
        raise ValueError(f"should be one of {', '.join(map(str, AXLE_SPACINGS_M))}, not {axles}")
    return axles


def _listed(axles: Any) -> Any:
    return axles if isinstance(axles, list) else [axles]


def _point_name(name: Any) -> Any:
    return f"P{name}" if type(name) is int else name


YardSeconds = Annotated[float, Field(ge=0, le=LONGEST_RUN_S)]
_Track = Annotated[int, Field(ge=1, le=MOST_TRACKS)]
_Ordinal = Annotated[int, Field(ge=1, le=100_000)]
_Count = Annotated[int, Field(ge=0, le=100_000)]
_CutWagons = Annotated[int, Field(ge=1, le=MOST_CUT_WAGONS)]
_Section = Annotated[Name, AfterValidator(lambda name: name.strip().upper())]
_Point = Annotated[_Section, BeforeValidator(_point_name)]
_Axles = Annotated[int, AfterValidator(_known_axles)]


class YardSpell(Spell):
    from_s: YardSeconds = 0.0
    until_s: YardSeconds = inf


class CutEntry(TomlTable):
    """A cut of the programme. `axles` is one number for all its wagons, or one for each."""

    track: _Track
    wagons: _CutWagons = 1
    axles: Annotated[
        list[_Axles], Field(min_length=1, max_length=MOST_CUT_WAGONS), BeforeValidator(_listed)
    ] = Field(default_factory=lambda: [Wagon.axles])
    runner: Annotated[str, one_of(RUNNERS)] = Wagon.runner

    @property
    def axles_by_wagon(self) -> list[int]:
        return self.axles * self.wagons if len(self.axles) == 1 else self.axles

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if "wagons" in self.model_fields_set and len(self.axles) not in (1, self.wagons):
            raise ValueError(f"axles lists {len(self.axles)} wagons, but wagons is {self.wagons}")
        return self


class Action(YardSpell):
    """What the hump's operator does at a set time."""

    kind: Annotated[str, one_of(_ACTION_KEYS)]
    track: _Track = 1
    point: _Point | None = None
    way: Annotated[str, one_of(["left", "right"])] = "left"

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        takes = SPELL_KEYS if self.kind == "hold" else ("from_s",)
        check_keys(self, self.kind, needs=("kind", *_ACTION_KEYS[self.kind]), takes=takes)
        return self


class YardFault(YardSpell):
    """A yard's fault. `cut` counts the planned cuts of `train`; `wagons` is how many truly roll."""

    kind: Annotated[str, one_of(_FAULT_KEYS)]
    point: _Point | None = None
    section: _Section | None = None
    lane: Annotated[int, Field(ge=0, lt=_TRIPLE)] = 0
    computer: Annotated[int, Field(ge=0, lt=_TRIPLE)] = 0
    bus: Annotated[str, one_of(bus.lower() for bus in BUSES)] = "a"
    train: _Ordinal = 1
    cut: _Ordinal = 1
    wagons: _CutWagons = 1

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        takes = ("train",) if self.kind in CUT_FAULTS else SPELL_KEYS
        check_keys(self, self.kind, needs=("kind", *_FAULT_KEYS[self.kind]), takes=takes)
        return self


class YardExpect(YardSpell):
    """Claims about the whole run, judged on the truth. The spell is that of `event`."""

    misrouted: _Count | None = None
    max_misrouted: _Count | None = None
    unsorted: _Count | None = None
    wagon: Name | None = None
    track: _Track | None = None
    max_coupling_mps: Annotated[float, Field(gt=0, le=20)] | None = None
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    max_seconds: YardSeconds | None = None
    event: Annotated[str, one_of(EVENT_KINDS)] | None = None
    times: _Count | None = None

    @property
    def claims(self) -> list[str]:
        return [key for key in _CLAIMS if key in self.model_fields_set]

    @model_validator(mode="after")
    def _claims_something(self) -> Self:
        for key, needed in _COMPANIONS.items():
            if key in self.model_fields_set and needed not in self.model_fields_set:
                raise ValueError(f"{key} needs {needed}")
        if not self.claims:
            raise ValueError(f"expects nothing; give one of {', '.join(_CLAIMS)}")
        return self


_CLAIMS = [key for key in YardExpect.model_fields if key == "wagon" or key not in _COMPANIONS]


class Hump(TomlTable):
    """The yard and how it is worked. `answer_s` is how long the operator takes over a call."""

    tracks: Annotated[int, Field(ge=2, le=MOST_TRACKS)] = REFERENCE_TRACKS
    mode: Annotated[str, one_of(MODES)] = "programme"
    push_mps: Annotated[float, Field(ge=0.5, le=2.5)] = PUSH_SPEED
    answer_s: Annotated[float, Field(ge=1, le=600)] = 20.0


class RandomTrains(TomlTable):
    wagons: Annotated[int, Field(ge=1, le=MOST_WAGONS)]
    train_wagons: Annotated[int, Field(ge=1, le=MOST_TRAIN_WAGONS)] = TRAIN_WAGONS


class Yard(TomlTable):
    """A yard's scenario. The trains come from one of `programme`, `cut` and `random`."""

    kind: Annotated[str, one_of(["yard"])] = "yard"
    name: Name = "yard"
    description: Annotated[str, Field(max_length=2000)] = ""
    seconds: Annotated[YardSeconds, Field(ge=1)] | None = None
    yard: Hump = Hump()
    programme: (
        Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")] | None
    ) = None
    cut: Entries[CutEntry] = Field(default_factory=list)
    random: RandomTrains | None = None
    operator: Entries[Action] = Field(default_factory=list)
    fault: Entries[YardFault] = Field(default_factory=list)
    expect: Entries[YardExpect] = Field(default_factory=list)
    _file: Path | None = PrivateAttr(None)

    def read_from(self, path: Path) -> Self:
        """With the name and the programme's place that follow from being that file."""
        name = self.name if "name" in self.model_fields_set else path.stem
        programme = self.programme and str(_beside(path, self.programme))
        read = self.model_copy(update={"name": name, "programme": programme})
        read._file = path
        return read

    def with_programme(self, path: str | os.PathLike[str]) -> Self:
        """The same yard, faults and expectations, for the trains of that file."""
        return self.model_copy(update={"programme": os.fspath(path), "cut": [], "random": None})

    def error(self, place: str, cause: str) -> CabsigError:
        """For a mistake that shows only once the trains are known."""
        return CabsigError(f"{self._file or self.name}: {place}: {cause}")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        sources = [key for key in ("programme", "cut", "random") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{sources[0]} and {sources[1]} both give the train; keep one")
        self._check_places()
        for number, action in enumerate(self.operator, 1):
            if (mode := _MODE_OF_ACTION.get(action.kind, self.yard.mode)) != self.yard.mode:
                raise ValueError(f'operator[{number}]: {action.kind} needs yard.mode = "{mode}"')
        for key in ("operator", "fault", "expect"):
            for number, entry in enumerate(getattr(self, key), 1):
                if self.seconds and entry.from_s >= self.seconds:
                    raise ValueError(
                        f"{key}[{number}].from_s: is after the end, at {self.seconds:g} s"
                    )
        return self

    def _check_places(self) -> None:
        plan = build_plan(self.yard.tracks)
        last = plan.points[-1].name
        known = {
            "track": (range(1, plan.tracks + 1), f"tracks 1 to {plan.tracks}"),
            "point": ({point.name for point in plan.points}, f"points P1 to {last}"),
            "section": (
                {section.name for section in plan.sections},
                f"sections P1 to {last}, two before each point such as P1-2 and P1-1, "
                f"and T1 to T{plan.tracks}",
            ),
        }
        for key in ("cut", "operator", "fault", "expect"):
            for number, entry in enumerate(getattr(self, key), 1):
                for what, (places, words) in known.items():
                    place = getattr(entry, what, None)
                    if place is not None and place not in places:
                        raise ValueError(
                            f"{key}[{number}].{what}: cannot be {place!r}; the yard has {words}"
                        )


def _beside(scenario: Path, name: str) -> Path:
    """A copy of a shipped scenario runs on the shipped programme until it has its own."""
    own = scenario.parent / name
    if not os.path.lexists(own) and name in os.listdir(SHIPPED):
        return SHIPPED / name
    return own
