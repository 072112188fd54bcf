"""The repeated tables of a yard's scenario: cuts, the operator's actions, faults, expectations."""

from math import inf
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cabsig.models.yard.interface import BUSES
from cabsig.models.yard.plan import MOST_TRACKS
from cabsig.models.yard.programme import AXLE_SPACINGS_M, RUNNERS, Wagon
from cabsig.sim.scenario.values import SPELL_KEYS, Name, Spell, check_keys, one_of
from cabsig.sim.text import Section
from cabsig.sim.yard.programme_file import MOST_CUT_WAGONS
from cabsig.sim.yard.record import EVENT_KINDS

LONGEST_RUN_S = 48 * 3600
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
_CLAIMS = (
    "misrouted",
    "max_misrouted",
    "unsorted",
    "wagon",
    "max_coupling_mps",
    "max_seconds",
    "event",
)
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


class Cut(Section):
    """`axles` is one number for all its wagons, or one for each."""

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
    """`cut` counts the planned cuts of `train`, and `wagons` is how many truly roll."""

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
