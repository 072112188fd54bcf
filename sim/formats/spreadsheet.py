"""Tables of named columns, as spreadsheets save them."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.delimited import (
    NO_VALUE,
    SPREADSHEET_ERROR,
    Dialect,
    find_decimal_mark,
    find_headings,
    spreadsheet_number,
)
from cabsig.sim.formats.text import check_lines

_MOST_TITLE_ROWS = 100
_BLANK = NO_VALUE | {"", "-"}
_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR}([,;\t| ]|$))#")
# Only the units that columns are read in: a row that says km is refused, not passed over.
_UNITS = {"", "m", "м", "deg", "degree", "degrees", "град", "s", "с", "utc", "t", "т", "шт"}


@dataclass(frozen=True)
class Table:
    """A table in memory: the wanted columns that its file has, and the line on which each row ends.

    `headings` are all those of the file, and `places` says which of them is each wanted column's.
    """

    path: str | os.PathLike[str]
    columns: dict[str, list[str]]
    lines: list[int]
    headings: list[str] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)

    def fault(self, row: int, cause: str, *, column: str | None = None) -> CabsigError:
        place = f"line {self.lines[row]}"
        if column in self.places:
            number = self.places[column]
            place += f", column {number + 1} ({self.headings[number]!r:.40})"
        return CabsigError(f"{self.path}: {place}: {cause}")

    def numbers(self, name: str) -> list[float | None]:
        """A column's values, with None for an empty cell. Anything else is refused."""
        values: list[float | None] = []
        for row, cell in enumerate(self.columns[name]):
            value = self.number(cell)
            if value is None and cell.lower() not in _BLANK:
                raise self.fault(row, f"{name} should be a decimal number, not {cell!r:.40}")
            values.append(value)
        return values

    def number(self, cell: str) -> float | None:
        """The number in a cell, or None if it holds anything else."""
        return spreadsheet_number(cell, self._decimal_mark)

    @cached_property
    def _decimal_mark(self) -> str:
        cells = (cell for column in self.columns.values() for cell in column[:1000])
        return find_decimal_mark(cells, typed=True)


def parse_table(
    text: str,
    path: str | os.PathLike[str],
    *,
    required: Mapping[str, Collection[str]],
    optional: Mapping[str, Collection[str]] | None = None,
) -> Table:
    """The table in `text`, which `read_text` read from `path`.

    Each column is given with its other headings, best first. Headings match whatever their
    case and punctuation. Titles above the headings, a row of units below them, empty rows and
    # comments are passed over.
    """
    check_lines(text, path)
    wanted = {**required, **(optional or {})}
    dialect, heading_line, headings = _find_headings(text, path, required, wanted)
    places = _places(headings, wanted)
    keys = [_key(heading) for heading in headings]
    for name, place in places.items():
        if keys.count(keys[place]) > 1:
            raise CabsigError(f"{path}: line {heading_line}: two columns are named {name}")
    table = Table(path, {name: [] for name in places}, [], headings, places)
    for line, cells in _rows(text, path, dialect, heading_line):
        if cells == headings or (not table.lines and _are_units(cells, places.values())):
            continue
        if any(cells[len(headings) :]):
            raise CabsigError(
                f"{path}: line {line}: has {len(cells)} cells under {len(headings)} headings; "
                "with decimal commas, separate the cells with semicolons"
            )
        table.lines.append(line)
        for name, place in places.items():
            table.columns[name].append(cells[place] if place < len(cells) else "")
    return table


def _are_units(cells: list[str], places: Collection[int]) -> bool:
    units = {_key(cells[place]) for place in places if place < len(cells)}
    return any(units) and units <= _UNITS


def _find_headings(
    text: str,
    path: str | os.PathLike[str],
    required: Mapping[str, Collection[str]],
    wanted: Mapping[str, Collection[str]],
) -> tuple[Dialect, int, list[str]]:
    most: dict[str, int] = {}

    def fits(cells: list[str]) -> bool:
        nonlocal most
        places = _places(cells, required)
        most = max(most, places, key=len)
        return len(places) == len(required)

    if found := find_headings(list(islice(io.StringIO(text), _MOST_TITLE_ROWS)), fits):
        # A title may name one of the columns too, as in "Train;2001;Track;3".
        return max(found, key=lambda row: len(_places(row[2], wanted)))
    missing = ", ".join(name for name in required if name not in most)
    raise CabsigError(
        f"{path}: needs a row of headings with {', '.join(required)}; found no {missing}"
    )


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _places(headings: list[str], wanted: Mapping[str, Collection[str]]) -> dict[str, int]:
    keys = [_key(heading) for heading in headings]
    places: dict[str, int] = {}
    for name, others in wanted.items():
        for key in map(_key, (name, *others)):
            if key in keys:
                places.setdefault(name, keys.index(key))
    return places


def _rows(
    text: str, path: str | os.PathLike[str], dialect: Dialect, after: int
) -> Iterator[tuple[int, list[str]]]:
    lines = (
        "\n" if _COMMENT.match(line) else line for line in islice(io.StringIO(text), after, None)
    )
    reader = dialect.reader(lines)
    line = after
    try:
        for cells in reader:
            first, line = line + 1, after + reader.line_num
            # An open quote swallows the rest of the file, and its rows would be lost unseen.
            if line > first and cells[-1].endswith("\n") and text.endswith(cells[-1]):
                raise CabsigError(f"{path}: line {first}: a quotation mark is never closed")
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
    except csv.Error as error:
        raise CabsigError(f"{path}: line {line + 1}: is not valid CSV: {error}") from None
