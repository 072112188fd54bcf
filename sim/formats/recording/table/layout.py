"""Where a table's samples begin, and which column is what, judged from its first lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.delimited import Dialect, find_dialect, is_stamp
from cabsig.sim.formats.recording.table.clock import counts_rows, rises
from cabsig.sim.formats.recording.table.headings import (
    Heading,
    is_units_row,
    read_heading,
    stated_rate,
)
from cabsig.sim.formats.recording.table.lines import SIGROK_TITLE, Lines

HEAD_LINES = 2000
MOST_COLUMNS = 1024

_SAMPLED_LINES = 60
_ROWS_THAT_BEGIN_DATA = 3
_ROWS_WITH_SETTINGS = 30
_JUDGED_CELLS = 20_000
_SAMPLED_CHARACTERS = 1 << 16


@dataclass(frozen=True)
class TableLayout:
    """Where a table keeps its times and channels, in columns counted from 0.

    `tick` is the seconds in one unit of `time`, if that is known.
    """

    dialect: Dialect
    first_line: int
    width: int
    last_column: int
    channels: tuple[int, ...]
    names: tuple[str, ...]
    gains: tuple[float, ...]
    rate: float | None
    time: int | None
    tick: float | None
    stamped: bool
    counter: bool


def find_layout(name: str, head: Lines) -> TableLayout:
    texts = head.texts
    later = [text for text in texts[len(texts) // 2 :] if text.strip(",; \t")] or texts
    sample = later[:: max(1, len(later) // _SAMPLED_LINES)]
    sample = sample[:: 1 + sum(map(len, sample)) // _SAMPLED_CHARACTERS]
    dialect, columns = find_dialect(name, sample)
    if not columns:
        raise CabsigError(
            f"{name}: is not WAV, FLAC or an array, and as text has no rows of numbers"
            + (f" in its first {len(texts)} lines" if len(texts) >= HEAD_LINES else "")
        )
    if columns[-1] >= MOST_COLUMNS:
        raise CabsigError(
            f"{name}: line {head.numbers[texts.index(sample[-1])]}: has over {MOST_COLUMNS} "
            "columns; a table needs one row for each sample"
        )
    first = _first_row(texts, dialect, columns)
    first -= _spoilt_rows(
        texts[max(0, first - _ROWS_THAT_BEGIN_DATA - 1) : first], dialect, columns
    )
    split = map(dialect.split, texts[first : first + max(50, _JUDGED_CELLS // (columns[-1] + 1))])
    rows = [cells for cells in split if len(cells) > columns[-1]]
    if not rows:
        raise CabsigError(f"{name}: holds no samples")
    typical = rows[len(rows) // 2]
    stamps = [column for column in columns if is_stamp(typical[column])]
    headings = _headings(texts[:first], dialect, columns)
    beside = texts[first : first + _ROWS_WITH_SETTINGS]
    rate = stated_rate([*texts[:first], *beside], dialect)
    if any("values on db scale" in text.lower() for text in texts[:first]):
        raise CabsigError(f"{name}: holds levels in dB, not samples; export it on a linear scale")

    def values(column: int) -> np.ndarray:
        found = np.array([dialect.number(cells[column]) for cells in rows], float)
        return found[np.isfinite(found)]

    channels = [column for column in columns if column not in stamps]
    counters = []
    while len(channels) > 1 and _is_counter(headings[channels[0]], values(channels[0])):
        counters.append(channels.pop(0))
    times = [c for c in channels if headings[c].names_time]
    times += [c for c in channels if headings[c].seconds and c not in times and rises(values(c))]
    if not times and not stamps and len(channels) > 1:
        times = [c for c in channels[:1] if not headings[c].level and rises(values(c))]
    channels = [column for column in channels if column not in times]
    channels = [
        column
        for column in channels
        if not (headings[column].names_counter and counts_rows(values(column)))
    ]
    if not channels:
        raise CabsigError(f"{name}: line {head.numbers[first]}: has a time but no column of values")

    time = next(iter(times + stamps + counters[::-1]), None)
    tick = None
    if time in stamps:
        tick = 1.0
    elif time is not None:
        tick = headings[time].seconds if times else None
        steps = np.diff(values(time))
        # sigrok cuts its step to a whole number, 22 µs at 44.1 kHz, and may name no unit.
        if rate and (steps > 0).any() and (not times or texts[0].startswith(SIGROK_TITLE)):
            tick = 1 / rate / float(steps[steps > 0].min())
    return TableLayout(
        dialect,
        first_line=head.numbers[first],
        width=len(typical),
        last_column=columns[-1],
        channels=tuple(channels),
        names=tuple(headings[column].name for column in channels),
        gains=tuple(headings[column].level or 1.0 for column in channels),
        rate=rate,
        time=time,
        tick=tick,
        stamped=time in stamps,
        counter=time in counters,
    )


def _is_counter(heading: Heading, values: np.ndarray) -> bool:
    """Steps of 1 ms are a time; steps of 1 s can only be row numbers under a wrong name."""
    if heading.names_counter and rises(values) and (values % 1 == 0).all():
        return True
    return heading.seconds in (None, 1) and counts_rows(values)


def _first_row(texts: Sequence[str], dialect: Dialect, columns: tuple[int, ...]) -> int:
    """A lone row of numbers among titles is a title too."""
    run: list[int] = []
    for index, text in enumerate(texts):
        numeric = dialect.numeric_columns(text)
        cells = dialect.split(text)
        words = [c for c in columns if c not in numeric and c < len(cells) and cells[c]]
        if columns[0] in numeric and (run or (not words and len(cells) > columns[-1])):
            run.append(index)
            if len(run) == _ROWS_THAT_BEGIN_DATA:
                break
        elif any(cells) and index < len(texts) - 1:
            run = []
    if not run:
        return next(
            i for i, text in enumerate(texts) if columns[0] in dialect.numeric_columns(text)
        )
    # pandas heads unnamed columns 0, 1, 2.
    numbered = dialect.split(texts[run[0]]) == [str(column) for column in range(columns[-1] + 1)]
    if numbered and len(run) > 1 and len(columns) > 1 and "." in dialect.split(texts[run[1]])[0]:
        return run[1]
    return run[0]


def _spoilt_rows(above: Sequence[str], dialect: Dialect, columns: tuple[int, ...]) -> int:
    """How many lines between the headings and the first sound rows are rows too, not titles."""
    for count, text in enumerate(reversed(above)):
        cells = dialect.split(text)
        numbers = [cells[column] for column in dialect.numeric_columns(text) if column in columns]
        if not numbers and len(cells) > columns[-1]:
            heading = read_heading(cells[columns[0]])
            return count if heading.names_time or heading.seconds else 0
        if all(map(str.isdigit, numbers)):
            break
    return 0


def _headings(
    above: Sequence[str], dialect: Dialect, columns: tuple[int, ...]
) -> dict[int, Heading]:
    rows: list[list[str]] = []
    for text in reversed(above):
        cells = dialect.split(text.lstrip("#% "))
        if text.startswith("; ") or not any(cell.strip("-=") for cell in cells):
            continue
        if columns == (0,):
            cells = [text]
        if len(cells) <= columns[-1]:
            if rows or len(above) < 2:
                break
            continue
        rows.insert(0, cells)
        if len(rows) == 2 or not is_units_row(cells):
            break
    return {column: read_heading(*(cells[column] for cells in rows)) for column in columns}
