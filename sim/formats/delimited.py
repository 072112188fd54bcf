"""CSV and its kin: how lines divide into cells, and how a cell spells a number.

Every reader of a table goes through this. A table of named columns shows its delimiter by its
headings, and a recording, which may have none, by its numbers.
"""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from cabsig.models.errors import CabsigError

# What programs write, in lower case, where they have no value.
NO_VALUE = frozenset({"na", "n/a", "#n/a", "#н/д", "nan", "не число", "null", "none"})
# Such as #DIV/0! or #ЗНАЧ!. A row that begins with one is no comment, and must not be lost.
SPREADSHEET_ERROR = r"#(?:N/A|Н/Д|[A-ZА-Я/0]+[!?])"
# A time of day, perhaps with a date: date, hour, minute, second and zone.
STAMP = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ]|\d{1,4}[./]\d\d?[./]\d{1,4} +)?(?:(\d\d?):)?(\d\d?):"
    r"(\d\d(?:[.,]\d+)?) ?(Z|[+-]\d\d:?\d\d)?"
)

_MOST_HEADING_LINES = 20
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?')
_NOT_FINITE = {"∞": math.inf, "+∞": math.inf, "-∞": -math.inf, "−∞": -math.inf}
_NOT_FINITE |= dict.fromkeys(NO_VALUE, math.nan)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_DRESSED_NUMBER = re.compile(r"'?[-+−]?\d[-+−\d.,\s'’eE]{0,40}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_GROUP_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_WHOLE_NUMBERS = re.compile(r"[-+]?\d+(,[-+]?\d+([eE][-+]?\d+)?)*")
# No program writes a whole number as 05, -0 or 5e-3, but they are halves of 0,05 and -0,5e-3.
_HALF_A_NUMBER = re.compile(r",0\d|(^|,)-0,|,\d+[eE]-")


@dataclass(frozen=True)
class Dialect:
    """How one table is written. A `delimiter` of None stands for any run of spaces."""

    delimiter: str | None
    decimal_comma: bool = True

    def reader(self, lines: Iterable[str], *, strict: bool = False) -> Any:
        """A `csv.reader`, for quoted cells. They may run over several lines."""
        delimiter = self.delimiter or " "
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [word.strip('"') for word in _WORD.findall(line)]
        cells = next(self.reader([line])) if '"' in line else line.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """A sample, which may be infinite or NaN. None for text and for an empty cell."""
        if not cell or cell[-1] == "," or "_" in cell:
            return None
        try:
            return float(cell.replace(",", ".") if self.decimal_comma else cell)
        except ValueError:
            if not _DRESSED_NUMBER.fullmatch(cell):
                return _NOT_FINITE.get(cell.lower())
        comma = cell.rfind(",") > cell.rfind(".") if "." in cell else self.decimal_comma
        return spreadsheet_number(cell, "," if comma else ".")

    def numeric_columns(self, line: str) -> tuple[int, ...]:
        return tuple(
            column
            for column, cell in enumerate(self.split(line))
            if self.number(cell) is not None or is_stamp(cell)
        )


def is_stamp(cell: str) -> bool:
    return bool(STAMP.fullmatch(cell))


def spreadsheet_number(cell: str, decimal_mark: str) -> float | None:
    """A finite number whose digits may be grouped, or None. `decimal_mark` says what 1,000 is."""
    text = _GROUP_SPACE.sub("", cell.lower().replace("−", "-").removeprefix("'").rstrip("°"))
    if _GROUPED[decimal_mark].fullmatch(text):
        text = text.replace("," if decimal_mark == "." else ".", "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def find_decimal_mark(cells: Iterable[str], *, typed: bool) -> str:
    """Whether 1,000 is one or a thousand, from the cells that can be read one way only.

    People mix the marks, so in a `typed` table the majority decides, and the point wins a tie.
    Instruments seldom group digits, so there a comma does so only beside decimal points.
    """
    certain, points = Counter[str](), False
    for cell in cells:
        mark, other = ".," if cell.rfind(".") > cell.rfind(",") else ",."
        value = spreadsheet_number(cell, mark)
        if value is not None and cell.count(mark) == 1 and not cell.endswith(mark):
            points |= mark == "."
            certain[mark] += spreadsheet_number(cell, other) in (None, value)
    comma = certain[","] > certain["."] if typed else certain[","] or not points
    return "," if comma else "."


def find_headings(
    top: Sequence[str], fits: Callable[[list[str]], bool]
) -> list[tuple[Dialect, int, list[str]]]:
    """Each row that `fits`, with the first delimiter that gives any, and the line where it ends."""
    found = []
    for dialect in map(Dialect, ",;\t| "):
        for start in range(len(top)):
            # A heading may be wrapped within its quotes.
            reader = dialect.reader(top[start : start + _MOST_HEADING_LINES], strict=True)
            try:
                cells, taken = next(reader), reader.line_num
            except csv.Error:
                cells, taken = next(dialect.reader([top[start].strip("\n")])), 1
            cells = [cell.strip() for cell in cells]
            if fits(cells):
                found.append((dialect, start + taken, cells))
        if found:
            break
    return found


def find_dialect(name: str, rows: Sequence[str]) -> tuple[Dialect, tuple[int, ...]]:
    """The dialect that makes most of `rows` into numbers, and the columns that hold them."""
    best, most = (Dialect("\t"), tuple[int, ...]()), 0.0
    usual = best[1]
    for delimiter in ("\t", ";", "|", ",", None):
        dialect = Dialect(delimiter)
        if delimiter not in ("\t", None) and not any(str(delimiter) in row for row in rows):
            continue
        patterns = [dialect.numeric_columns(row) for row in rows]
        counts = Counter(filter(None, patterns))
        if not counts:
            continue
        columns = max(counts, key=lambda pattern: (counts[pattern], len(pattern)))
        score = 0.0
        for row, pattern in zip(rows, patterns, strict=True):
            if pattern == columns:
                cells = dialect.split(row)
                unread = sum(map(len, cells)) - sum(len(cells[column]) for column in columns)
                score += 1 - unread / len(row)
        if score > most:
            # A channel that is often unreadable must be refused, not left out unnoticed.
            seen = Counter(column for pattern in patterns for column in pattern)
            often = {c for c in seen if c > columns[0] and seen[c] > max(2, len(rows) / 5)}
            best, most, usual = (dialect, tuple(sorted(often.union(columns)))), score, columns
    dialect, columns = best
    rows = [row.strip() for row in rows if usual and dialect.numeric_columns(row) == usual]
    if rows and all(map(_WHOLE_NUMBERS.fullmatch, rows)) and any("," in row for row in rows):
        return _commas_between_digits(name, rows)
    cells = [cell for row in rows for cell in dialect.split(row) if dialect.number(cell)]
    return Dialect(dialect.delimiter, find_decimal_mark(cells, typed=False) == ","), columns


def _commas_between_digits(name: str, rows: Sequence[str]) -> tuple[Dialect, tuple[int, ...]]:
    """Tells 12,5 the number from 12,5 the two whole numbers."""
    widths = Counter(row.count(",") + 1 for row in rows)
    halves = next(filter(_HALF_A_NUMBER.search, rows), None)
    if max(widths) == 2 and not any(",-" in row for row in rows):
        below_one = all(row.startswith("0") for row in rows)
        if halves or below_one or widths[1]:
            return Dialect("\t"), (0,)
    elif halves:
        raise CabsigError(
            f"{name}: commas both separate the cells and mark the decimals, as in {halves!r:.40}; "
            "save it with semicolons between the cells, or with decimal points"
        )
    return Dialect(","), tuple(range(widths.most_common(1)[0][0]))
