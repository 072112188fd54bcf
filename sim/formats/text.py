"""Text and TOML files as people save them, checked against a schema."""

import codecs
import difflib
import os
import re
import tomllib
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import reading

_MOST_BYTES = 1 << 24
_MOST_TOML_BYTES = 1 << 21
_LONGEST_LINE = 100_000
_LONG_LINE = re.compile(f"^.{{{_LONGEST_LINE + 1}}}", re.MULTILINE)
# tomllib needs time and memory by the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")
_TOML_HINTS = {
    r"[“”„‘’«»]": "quotation marks must be the straight ones",
    r"=\s*(True|False|TRUE|FALSE)\b": "true and false are written in lower case",
    r"=\s*[+-]?\d+,\d": "a number takes a decimal point, not a comma",
    r'"[^"]*\\': "write a path with / or between single quotes",
}
_LEAST_ZERO_SHARE = 0.02
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The end-of-file mark of DOS, and what a logger leaves when it loses power.
_PADDING = "\x1a\0"

# For a field that takes one of a few words: Annotated[Literal["odd", "even"], ANY_CASE].
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


def read_text(path: str | os.PathLike[str], *, most_bytes: int = _MOST_BYTES) -> str:
    """A small file in UTF-8, UTF-16, UTF-32 or else Windows-1251, with lines that end in LF."""
    with reading(path), open(path, "rb") as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise CabsigError(f"{path}: is over {most_bytes >> 20} MiB, too large for such a file")
    encoding = _marked_or_wide(data) or _narrow(data, whole=True)
    try:
        text = data.decode(encoding, "replace" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise CabsigError(f"{path}: is not a text file; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip(_PADDING).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = _line_at(text, text.index("\0"))
        raise CabsigError(f"{path}: is not a text file; save it as UTF-8 (line {line} has a NUL)")
    return text


def encoding_of(start: bytes) -> str:
    """Name the codec of a file from its first bytes, which may stop inside a character.

    A byte-order mark may come out as U+FEFF. Plain ASCII counts as UTF-8, and so does UTF-8
    with a few stray bytes: decode with `errors="replace"`.
    """
    return _marked_or_wide(start) or _narrow(start, whole=False)


def _marked_or_wide(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero halves of its digits, spaces and line ends.
    data = data.rstrip(b"\0")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > _LEAST_ZERO_SHARE * len(data):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(data: bytes, *, whole: bool) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data, whole)
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    # Windows-1251 makes a sound UTF-8 character only now and then, by chance.
    return "utf-8" if 2 * broken <= sound else "cp1251"


def _line_at(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def check_lines(text: str, path: str | os.PathLike[str]) -> None:
    """Refuses a file with nothing in it, or with a line that no person or spreadsheet wrote."""
    if not text.strip():
        raise CabsigError(f"{path}: is empty")
    if found := _LONG_LINE.search(text):
        line = _line_at(text, found.start())
        raise CabsigError(f"{path}: line {line}: is over {_LONGEST_LINE} characters long")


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
        raise CabsigError(f"{path}: line {_line_at(text, found.start())}: is too deeply nested")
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
