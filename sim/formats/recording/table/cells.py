"""How a table's lines divide into cells, and what counts as a number in one."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.spreadsheet import spreadsheet_number

_DAY = 86_400
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?')
_NOT_FINITE = {"∞": math.inf, "+∞": math.inf, "-∞": -math.inf, "−∞": -math.inf}
_NOT_FINITE |= dict.fromkeys(("#n/a", "n/a", "na", "null", "none", "не число"), math.nan)
_DRESSED_NUMBER = re.compile(r"'?[-+−]?\d[-+−\d.,\s'’eE]{0,40}")
_STAMP = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ]|\d{1,4}[./]\d\d?[./]\d{1,4} +)?(?:(\d\d?):)?(\d\d?):"
    r"(\d\d(?:[.,]\d+)?) ?(Z|[+-]\d\d:?\d\d)?"
)
_WHOLE_NUMBERS = re.compile(r"[-+]?\d+(,[-+]?\d+([eE][-+]?\d+)?)*")
# No program writes a whole number as 05, -0 or 5e-3, but they are halves of 0,05 and -0,5e-3.
_HALF_A_NUMBER = re.compile(r",0\d|(^|,)-0,|,\d+[eE]-")


@dataclass(frozen=True)
class Dialect:
    """A `delimiter` of None stands for any run of spaces."""

    delimiter: str | None
    decimal_comma: bool = True

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [word.strip('"') for word in _WORD.findall(line)]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """None for text and for an empty cell."""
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
    return bool(_STAMP.fullmatch(cell))


class Stamps:
    """Turns dates and times of day into seconds since the minute of the first."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def __call__(self, cell: str) -> float:
        found = _STAMP.fullmatch(cell.strip())
        if not found:
            raise ValueError(cell)
        date, hour, minute, second, zone = found.groups()
        start = _minute(date, hour, minute, zone)
        if self._origin is None:
            self._origin = start
        since = start - self._origin
        if not date and since < -_DAY / 2:
            since += _DAY
        return since + float(second.replace(",", "."))


@lru_cache(maxsize=4)
def _minute(date: str | None, hour: str | None, minute: str, zone: str | None) -> float:
    midnight = datetime.fromisoformat(f"{date or '1970-01-01'}T00:00{zone or 'Z'}")
    return midnight.timestamp() + 3600 * int(hour or 0) + 60 * int(minute)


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
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in cells)
    commas = [cell for cell in cells if cell.rfind(",") > cell.rfind(".")]
    # Beside decimal points, 1,000 is a thousand.
    grouped = points and all(re.search(r"[1-9]\d*,\d{3}$", cell) for cell in commas)
    return Dialect(dialect.delimiter, decimal_comma=not grouped), columns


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
