"""The kinds of value that scenario files share, each with its sane limits."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cabsig.models.meaning import HIGHEST_KMH
from cabsig.sim.formats.toml_schema import TomlTable

FORMAT = 2
SHIPPED = Path(__file__).with_name("shipped")
LONGEST_LINE_M = 1_000_000
LONGEST_TRIP_S = 4 * 3600
MOST_ENTRIES = 1000

_Entry = TypeVar("_Entry")
Entries = Annotated[list[_Entry], Field(max_length=MOST_ENTRIES)]
Metres = Annotated[float, Field(ge=0, le=LONGEST_LINE_M)]
Seconds = Annotated[float, Field(ge=0, le=LONGEST_TRIP_S)]
Kmh = Annotated[float, Field(ge=0, le=2 * HIGHEST_KMH)]
# A signal's name is often a number, which people write without quotes.
Name = Annotated[
    str,
    Field(min_length=1, max_length=80),
    BeforeValidator(lambda name: str(name) if type(name) is int else name),
]


def one_of(words: Iterable[str]) -> AfterValidator:
    """For a string that is one of `words`, in any letter case."""
    known = tuple(dict.fromkeys(words))

    def check(written: str) -> str:
        word = written.strip().lower()
        if word in known:
            return word
        close = get_close_matches(word[:80], known, 1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        raise ValueError(f"cannot be {written!r:.60}; {hint}")

    return AfterValidator(check)


def check_keys(
    section: TomlTable, what: str, *, needs: Iterable[str], takes: Iterable[str]
) -> None:
    """For a table whose keys depend on its kind: refuses one that is missing or has no effect."""
    given = section.model_fields_set
    for key in needs:
        if key not in given:
            raise ValueError(f"{what} needs {key}")
    for key in sorted(given - {*needs, *takes}):
        raise ValueError(f"{key} does not apply to {what}")


def given(section: TomlTable, *keys: str) -> dict[str, Any]:
    """Those of `keys` that the file gives, so that the rest keep the models' own defaults."""
    return {key: getattr(section, key) for key in keys if key in section.model_fields_set}


class ExtentEntry(TomlTable):
    from_m: Metres = 0.0
    to_m: Metres = inf

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.to_m <= self.from_m:
            raise ValueError(f"to_m should be beyond from_m, which is {self.from_m:g}")
        return self


class Spell(TomlTable):
    """A span of time for which an entry holds."""

    from_s: Seconds = 0.0
    until_s: Seconds = inf

    @model_validator(mode="after")
    def _has_a_duration(self) -> Self:
        if self.until_s <= self.from_s:
            raise ValueError(f"until_s should be after from_s, which is {self.from_s:g}")
        return self

    def holds_at(self, t: float) -> bool:
        """What holds at the start holds before it too, while the equipment warms up."""
        return self.from_s <= max(t, 0.0) < self.until_s


SPELL_KEYS = tuple(Spell.model_fields)
