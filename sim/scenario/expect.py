"""What a scenario says must happen."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cabsig.models.meaning import MOST_FREE_BLOCKS
from cabsig.sim.control.onboard import ports
from cabsig.sim.records import line, trip
from cabsig.sim.scenario.values import Entries, ExtentEntry, Kmh, Metres, Name, Spell, one_of

_CabAspect = Annotated[str, one_of(trip.ASPECTS[1:])]
_CODED = [aspect for aspect in trip.ASPECTS if aspect not in ("red", "white")]
_EVENTS = (*ports.EVENT_KINDS, *trip.EVENT_KINDS)
_NOT_CLAIMS = {*Spell.model_fields, *ExtentEntry.model_fields, "times", "train"}


class Expect(Spell, ExtentEntry):
    """Claims about the part of the trip that lies within both the spell and the stretch."""

    cab: _CabAspect | None = None
    free_blocks: Annotated[int, Field(ge=0, le=MOST_FREE_BLOCKS)] | None = None
    decoded: Annotated[str, one_of(_CODED)] | None = None
    sequence: Annotated[Entries[_CabAspect], Field(min_length=1)] | None = None
    permitted_kmh: Kmh | None = None
    max_permitted_kmh: Kmh | None = None
    min_kmh: Kmh | None = None
    max_kmh: Kmh | None = None
    stops_before_m: Metres | None = None
    reaches_m: Metres | None = None
    brake: Annotated[str, one_of(["none", *ports.BRAKE_CAUSES])] | None = None
    event: Annotated[str, one_of(_EVENTS)] | None = None
    times: Annotated[int, Field(ge=0)] | None = None

    @property
    def claims(self) -> list[str]:
        stated = self.model_fields_set - _NOT_CLAIMS
        return [key for key in type(self).model_fields if key in stated]

    @model_validator(mode="after")
    def _claims_something_possible(self) -> Self:
        if self.times is not None and self.event is None:
            raise ValueError("times needs an event to count")
        if not self.claims:
            keys = ", ".join(key for key in type(self).model_fields if key not in _NOT_CLAIMS)
            raise ValueError(f"expects nothing; give one of {keys}")
        if self.max_kmh is not None and (self.min_kmh or 0) > self.max_kmh:
            raise ValueError("min_kmh is above max_kmh")
        return self


class LineExpect(Expect):
    """Claims about one `train` of a line, or else about each of them."""

    train: Name | None = None
    event: Annotated[str, one_of([*_EVENTS, *line.EVENT_KINDS])] | None = None
    mode: Annotated[str, one_of(line.MODES)] | None = None
    link: Annotated[str, one_of(["alive", "lost"])] | None = None
    min_gap_m: Metres | None = None
    max_gap_m: Metres | None = None

    @model_validator(mode="after")
    def _leaves_room_for_a_gap(self) -> Self:
        if self.max_gap_m is not None and (self.min_gap_m or 0) > self.max_gap_m:
            raise ValueError("min_gap_m is above max_gap_m")
        return self
