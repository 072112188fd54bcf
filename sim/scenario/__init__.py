"""Scenario files: the shipped ones and the user's own."""

import os
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

from pydantic import model_validator

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.toml_schema import TomlTable, read_toml
from cabsig.sim.scenario.radio_line import RadioLine
from cabsig.sim.scenario.trip import Trip
from cabsig.sim.scenario.values import FORMAT, SHIPPED, one_of
from cabsig.sim.scenario.yard import Yard

__all__ = [
    "RadioLine",
    "Scenario",
    "Trip",
    "Yard",
    "check_seed",
    "find_scenario",
    "load_scenario",
    "shipped_scenarios",
]

Scenario = Trip | RadioLine | Yard
_KINDS: dict[str, type[Scenario]] = {"trip": Trip, "line": RadioLine, "yard": Yard}


class _Kind(TomlTable):
    kind: Annotated[str, one_of(_KINDS)] = "trip"

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        keys = {key.lower(): value for key, value in table.items()}
        if "kind" in keys:
            return {"kind": keys["kind"]}
        if isinstance(keys.get("train"), list):
            raise ValueError('a trip has one [train]; for several, add kind = "line" at the top')
        if keys.keys() & {"yard", "programme", "cut"}:
            raise ValueError('for a hump yard, add kind = "yard" at the top')
        return {}


def shipped_scenarios() -> dict[str, Path]:
    files = sorted(SHIPPED.glob("*.toml"))
    return {path.stem: path for path in files}


def find_scenario(name: str | os.PathLike[str]) -> Path:
    """A shipped scenario by its name, or else a file. `./call-on` is always a file."""
    shipped, written = shipped_scenarios(), os.fspath(name)
    if written in shipped:
        return shipped[written]
    if os.path.lexists(written):
        return Path(written)
    if written.lower() in shipped:
        return shipped[written.lower()]
    close = get_close_matches(written.lower(), shipped, 1)
    hint = f"did you mean {close[0]}?" if close else "'cabsig run --list' names those"
    raise CabsigError(f"{written}: is neither a file nor a shipped scenario; {hint}")


def load_scenario(name: str | os.PathLike[str]) -> Scenario:
    """A checked scenario. It is named after its file, and finds its files from that folder."""
    path = find_scenario(name)
    if path.suffix.lower() == ".csv":
        raise CabsigError(
            f"{path}: is a table, not a scenario; to sort it, run hump-yard with --programme"
        )
    kind = read_toml(path, _Kind, version=FORMAT).kind
    return read_toml(path, _KINDS[kind], version=FORMAT).read_from(path)


def check_seed(seed: int) -> None:
    """For the run of a scenario of any kind."""
    if seed < 0:
        raise CabsigError(f"a seed is zero or more, not {seed}")
