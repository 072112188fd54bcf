"""TOML files as people write them, checked against a schema."""

import difflib
import os
import re
import tomllib
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.text import check_lines, line_at, read_text

_MOST_TOML_BYTES = 1 << 21
# tomllib needs time and memory by the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")
_TOML_HINTS = {
    r"[“”„‘’«»]": "quotation marks must be the straight ones",
    r"=\s*(True|False|TRUE|FALSE)\b": "true and false are written in lower case",
    r"=\s*[+-]?\d+,\d": "a number takes a decimal point, not a comma",
    r'"[^"]*\\': "write a path with / or between single quotes",
}

# For a field that takes one of a few words: Annotated[Literal["odd", "even"], ANY_CASE].
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


class TomlTable(BaseModel):
    """A TOML table. Its keys may be in any letter case; values are never converted."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = {}
        for written, value in table.items():
            key = written.lower()
            if key not in cls.model_fields:
                close = difflib.get_close_matches(key[:80], cls.model_fields, 1)
                keys = ", ".join(cls.model_fields)
                hint = f"did you mean {close[0]}?" if close else f"the keys are {keys}"
                raise ValueError(f"no key is named {written!r:.60}; {hint}")
            if key in known:
                raise ValueError(f"the key {key} is given twice")
            known[key] = value
        return known


SectionT = TypeVar("SectionT", bound=TomlTable)


def read_toml(path: str | os.PathLike[str], schema: type[SectionT], *, version: int) -> SectionT:
    """A file whose `format` is from 1 to `version`, and that otherwise fits `schema`.

    A schema with a field `format` is told which.
    """
    document = _parse_toml(read_text(path, most_bytes=_MOST_TOML_BYTES), path)
    # Checked first: a later format would otherwise be blamed for its new keys.
    stated = [document.pop(key) for key in list(document) if key.lower() == "format"]
    if len(stated) != 1:
        raise CabsigError(f"{path}: needs one line 'format = {version}' at the top")
    if type(stated[0]) is not int or not 1 <= stated[0] <= version:
        known = " and ".join(map(str, range(1, version + 1)))
        raise CabsigError(f"{path}: format: this release reads {known}, not {stated[0]!r:.60}")
    if "format" in schema.model_fields:
        document["format"] = stated[0]
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise CabsigError(f"{path}: {_first_fault(error)}") from None


def _parse_toml(text: str, path: str | os.PathLike[str]) -> dict[str, Any]:
    check_lines(text, path)
    text = text.replace("\xa0", " ")  # As pasted from a web page or a word processor.
    if found := _DEEP_KEY.search(text):
        raise CabsigError(f"{path}: line {line_at(text, found.start())}: is too deeply nested")
    try:
        document = tomllib.loads(text)
        repr(document)  # A huge hexadecimal number parses, but no message could quote it.
        return document
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+), column \d+\)$", str(error))
        line = text.rstrip().split("\n")[: int(place[1]) if place else None][-1][:1000]
        hints = (f"; {hint}" for sign, hint in _TOML_HINTS.items() if re.search(sign, line))
        raise CabsigError(f"{path}: is not valid TOML: {error}{next(hints, '')}") from None
    except (RecursionError, ValueError):
        raise CabsigError(f"{path}: holds a value that is too long or too deeply nested") from None


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = "".join(
        f"[{step + 1}]" if isinstance(step, int) else f".{step:.60}"
        for step in fault["loc"]
        if step != "[key]"
    ).removeprefix(".")
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "is missing"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"should be a table of keys, not {fault['input']!r:.60}"
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
    return f"{place}: {cause}" if place else cause
