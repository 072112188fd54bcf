"""A table's lines as arrays of numbers."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.delimited import SPREADSHEET_ERROR, STAMP
from cabsig.sim.formats.recording.table.clock import Rows
from cabsig.sim.formats.recording.table.layout import TableLayout
from cabsig.sim.formats.recording.table.lines import Lines

_DAY = 86_400
_MOST_RAGGED_ROWS = 1000
_MOST_FOOTER_LINES = 1000
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(#(?![A-Z/0]+[!?]?(\W|$))|%|//|; ?[^\W\d])")
_FRACTION = re.compile(r"[.,](\d*(?:[eE][-+]?\d*)?)\W*$")


class Stamps:
    """Turns dates and times of day into seconds since the minute of the first."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def __call__(self, cell: str) -> float:
        found = STAMP.fullmatch(cell.strip())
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


class RowParser:
    """Parses a table: whole blocks with NumPy, and line by line those that hold anything unusual.

    Rows with empty cells are dropped at either end, where a scope's channels start and stop at
    different times; elsewhere an empty cell becomes NaN. Text may follow the last row.
    """

    def __init__(self, name: str, layout: TableLayout) -> None:
        self._name = name
        self._layout = layout
        self._time = layout.channels[0] if layout.time is None else layout.time
        self._columns = (self._time, *layout.channels)
        self._stamps = Stamps()
        self._begun = False
        self._ragged: list[list[float]] = []
        self._footer: list[CabsigError] = []
        self._recent: list[str] = []
        self.cut_short = False

    def parse(self, blocks: Iterable[Lines]) -> Iterator[Rows]:
        for lines in blocks:
            if lines.unfinished and self._begun and self._is_cut(lines.texts[0]):
                self.cut_short = True
                return
            self._recent = (self._recent + lines.texts[-20:])[-20:]
            rows = self._at_once(lines)
            if rows is None:
                rows = np.array([*self._one_by_one(lines)]).reshape(-1, len(self._columns) + 1)
            if len(rows):
                with np.errstate(over="ignore"):
                    rows[:, 2:] *= self._layout.gains
                yield rows

    def _at_once(self, lines: Lines) -> Rows | None:
        layout, texts = self._layout, lines.texts
        if self._ragged or self._footer or lines.numbers[0] < layout.first_line:
            return None
        delimiter = layout.dialect.delimiter
        text = "\n".join(texts)
        try:
            if '"' in text and delimiter:
                text = "\n".join(map("\t".join, layout.dialect.reader(texts)))
                delimiter = "\t"
            cells = text.count(delimiter) + len(texts) if delimiter else len(text.split())
            if cells != layout.width * len(texts):
                return None
            if layout.dialect.decimal_comma and delimiter != ",":
                text = text.replace(",", ".")
            values = np.loadtxt(
                text.replace("∞", "inf").split("\n"),
                delimiter=delimiter,
                comments=None,
                usecols=self._columns,
                converters={self._time: self._stamps} if layout.stamped else None,
                ndmin=2,
            )
            rows = np.column_stack([lines.numbers, values])
        except (ValueError, csv.Error):
            return None
        self._begun = True
        return rows

    def _one_by_one(self, lines: Lines) -> Iterator[list[float]]:
        for number, text in zip(lines.numbers, lines.texts, strict=True):
            row = self._row(number, text) if number >= self._layout.first_line else None
            if row is None:
                continue
            if self._footer:
                raise self._footer[0]
            if None not in row:
                if self._begun:
                    yield from self._ragged
                self._begun, self._ragged = True, []
                yield [number, *row]  # type: ignore[list-item]
                continue
            self._ragged.append([number, *(math.nan if value is None else value for value in row)])
            if len(self._ragged) > _MOST_RAGGED_ROWS:
                yield from self._ragged
                self._begun, self._ragged = True, []

    def _row(self, number: int, text: str) -> list[float | None] | None:
        """None for a line that holds no sample."""
        layout = self._layout
        cells = layout.dialect.split(text)
        wanted = [cells[column] if column < len(cells) else "" for column in self._columns]
        row = [layout.dialect.number(cell) for cell in wanted]
        if layout.stamped:
            row[0] = None
            with suppress(ValueError):
                row[0] = self._stamps(wanted[0])
        if None in row:
            if not any(cells) or _COMMENT.match(text):
                return None
            words = [
                cell for cell, value in zip(wanted, row, strict=True) if cell and value is None
            ]
            if words or not any(wanted):
                fault = CabsigError(
                    f"{self._name}: line {number}: {(words or [text])[0]!r:.40} stands among the "
                    "samples and is not a number; mend or delete that line"
                )
                if row[0] is not None:
                    raise fault
                self._footer.append(fault)
                if len(self._footer) > _MOST_FOOTER_LINES:
                    raise self._footer[0]
                return None
        more = [cell for cell in cells[layout.last_column + 1 :] if cell]
        if more and len(cells) > layout.width and layout.dialect.number(more[0]) is not None:
            raise CabsigError(
                f"{self._name}: line {number}: has {len(cells)} cells where other rows have "
                f"{layout.width}; mend or delete that line"
            )
        return row

    def _is_cut(self, text: str) -> bool:
        """Whether a last line with no line end lacks part of a row: 1.5e-0 is not 1.5e-03."""
        if self._footer or self._ragged or not re.match(r'[\s",;]*[-+\d]', text):
            return False
        dialect = self._layout.dialect
        cells = dialect.split(text)
        if len(cells) <= self._layout.last_column:
            return True
        last = cells[self._layout.last_column]
        if not self._layout.stamped and dialect.number(last) is None:
            return True
        fractions = [_FRACTION.search(line) for line in (*self._recent, text)]
        *before, length = [len(found[1]) if found else 0 for found in fractions]
        return len(set(before)) == 1 and length < before[0]
