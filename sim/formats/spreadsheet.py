"""Tables of named columns, as spreadsheets save them."""

import csv
import io
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.text import check_lines

_DELIMITERS = ",;\t| "
_MOST_TITLE_ROWS = 100
_MOST_HEADING_LINES = 20
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "#н/д", "nan", "null", "none"}
# A spreadsheet's error, such as #DIV/0! or #ЗНАЧ!, begins a row that must not be lost.
_COMMENT = re.compile(r"#(?!(N/A|Н/Д|[A-ZА-Я/0]+[!?])([,;\t| ]|$))")
# Only the units that columns are read in: a row that says km is refused, not passed over.
_UNITS = {"", "m", "м", "deg", "degree", "degrees", "град", "s", "с", "utc", "t", "т", "шт"}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_GROUP_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_PLAINLY_DECIMAL = re.compile(r"[+-]?\d+([.,])(\d{1,2}|\d{4,})")


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has, and the line on which each row ends.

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
            if value is None and cell.lower() not in _NO_VALUE:
                raise self.fault(row, f"{name} should be a decimal number, not {cell!r:.40}")
            values.append(value)
        return values

    def number(self, cell: str) -> float | None:
        """The number in a cell, or None if it holds anything else."""
        return spreadsheet_number(cell, self._decimal_mark)

    @cached_property
    def _decimal_mark(self) -> str:
        """Whether 1,000 is one or a thousand shows in the cells that can be read one way only."""
        cells = (cell for column in self.columns.values() for cell in column[:1000])
        marks = [found[1] for cell in cells if (found := _PLAINLY_DECIMAL.fullmatch(cell))]
        return "," if marks.count(",") > marks.count(".") else "."


def spreadsheet_number(cell: str, decimal_mark: str) -> float | None:
    """A finite number whose digits may be grouped, or None. `decimal_mark` says what 1,000 is."""
    text = _GROUP_SPACE.sub("", cell.lower().replace("−", "-").removeprefix("'").rstrip("°"))
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace("," if decimal_mark == "." else ".", "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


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
    delimiter, heading_line, headings = _find_headings(text, path, required, wanted)
    places = _places(headings, wanted)
    keys = [_key(heading) for heading in headings]
    for name, place in places.items():
        if keys.count(keys[place]) > 1:
            raise CabsigError(f"{path}: line {heading_line}: two columns are named {name}")
    table = Table(path, {name: [] for name in places}, [], headings, places)
    for line, cells in _rows(text, path, delimiter, heading_line):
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
) -> tuple[str, int, list[str]]:
    most: dict[str, int] = {}
    top = list(islice(io.StringIO(text), _MOST_TITLE_ROWS))
    for delimiter in _DELIMITERS:
        found = []
        for start in range(len(top)):
            lines, cells = _first_row(top[start : start + _MOST_HEADING_LINES], delimiter)
            places = _places(cells, required)
            if len(places) == len(required):
                found.append((delimiter, start + lines, cells))
            most = max(most, places, key=len)
        if found:
            # A title may name one of the columns too, as in "Train;2001;Track;3".
            return max(found, key=lambda row: len(_places(row[2], wanted)))
    missing = ", ".join(name for name in required if name not in most)
    raise CabsigError(
        f"{path}: needs a row of headings with {', '.join(required)}; found no {missing}"
    )


def _first_row(lines: list[str], delimiter: str) -> tuple[int, list[str]]:
    """How many lines a row takes, and its cells. A heading may be wrapped within its quotes."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells, taken = next(reader), reader.line_num
    except csv.Error:
        alone = [lines[0].strip("\n")]
        cells, taken = next(csv.reader(alone, delimiter=delimiter, skipinitialspace=True)), 1
    return taken, [cell.strip() for cell in cells]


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
    text: str, path: str | os.PathLike[str], delimiter: str, after: int
) -> Iterator[tuple[int, list[str]]]:
    lines = (
        "\n" if _COMMENT.match(line) else line for line in islice(io.StringIO(text), after, None)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
