"""ALS-EN tables in TOML: the user's own, or the shipped example."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cabsig.models.meaning import HIGHEST_KMH, MOST_FREE_BLOCKS, AlsenTable, Meaning, SyncGroup
from cabsig.sim.formats.toml_schema import ANY_CASE, TomlTable, read_toml

EXAMPLE_TABLE = Path(__file__).with_name("alsen_example.toml")
_FORMAT = 1


def _word_number(key: str) -> str:
    if key not in map(str, range(16)):
        raise ValueError("should be a number from 0 to 15, with no leading zero")
    return key


_Number = Annotated[str, AfterValidator(_word_number)]
_Parity = Annotated[Literal["odd", "even"], ANY_CASE]
_Speed = Annotated[int, Field(ge=0, le=HIGHEST_KMH)]


class _Kk(TomlTable):
    aspect: Annotated[Literal["red-yellow", "flashing-white"], ANY_CASE] | None = None
    free_blocks: Annotated[int, Field(ge=1, le=MOST_FREE_BLOCKS)] | None = None
    target_kmh: _Speed
    permitted_kmh: _Speed
    long_block: bool = False

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.aspect is None) == (self.free_blocks is None):
            raise ValueError("needs either aspect or free_blocks, and not both")
        if self.aspect == "red-yellow" and self.target_kmh:
            raise ValueError("red-yellow means a stop ahead, so target_kmh must be 0")
        if self.target_kmh > self.permitted_kmh:
            raise ValueError("target_kmh is above permitted_kmh")
        return self

    def meaning(self) -> Meaning:
        return Meaning(
            aspect=self.aspect or ("yellow" if self.free_blocks == 1 else "green"),
            free_blocks=self.free_blocks or 0,
            target_kmh=self.target_kmh,
            permitted_kmh=self.permitted_kmh,
            long_block=self.long_block,
        )


class _Sg(TomlTable):
    direction: _Parity
    track: _Parity
    block: _Parity
    route: Annotated[Literal["straight", "diverging"], ANY_CASE]
    next: list[int] | None = None

    def place(self, table: dict[str, "_Sg"]) -> SyncGroup:
        neighbours = [
            int(number)
            for number, other in table.items()
            if (other.direction, other.track) == (self.direction, self.track)
            and other.block != self.block
        ]
        following = frozenset(neighbours if self.next is None else self.next)
        return SyncGroup(**self.model_dump(exclude={"next"}), next=following)


class _Table(TomlTable):
    name: str | None = None
    example: bool = False
    kk: dict[_Number, _Kk]
    sg: dict[_Number, _Sg]

    @model_validator(mode="after")
    def _leads_to_other_blocks(self) -> Self:
        for number, entry in self.sg.items():
            for following in map(str, entry.next or ()):
                if following == number or following not in self.sg:
                    raise ValueError(
                        f"sg.{number}.next: {following} is not another SG of this table"
                    )
        return self


def load_table(path: str | os.PathLike[str] | None = None) -> AlsenTable:
    """The table in a file, or without one the example. A fault in it raises `CabsigError`."""
    path = EXAMPLE_TABLE if path is None else path
    table = read_toml(path, _Table, version=_FORMAT)
    return AlsenTable(
        name=table.name or Path(path).name,
        example=table.example,
        kk={int(number): entry.meaning() for number, entry in table.kk.items()},
        sg={int(number): entry.place(table.sg) for number, entry in table.sg.items()},
    )
