"""Axles and masses in a sorting programme, where one cell may speak for a whole cut."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cabsig.models.errors import CabsigError
from cabsig.models.railway.programme import AXLE_SPACINGS_M, Wagon
from cabsig.sim.formats.programme.columns import Row

_USUAL = Wagon(name="")
_AXLE_TONNES = (3, 30)  # wider than any empty or loaded wagon
_AXLE_LIST = re.compile(r"[468]([\s,;+/]+[468])+")


@dataclass
class CutRows:
    """The rows of one cut, and a name for each of its wagons."""

    track: int
    rows: list[Row]
    names: list[str] = field(default_factory=list)


# What a cell stands for, wagon by wagon, given those wagons' axles; None if that is impossible.
_Reading = Callable[[float, Sequence[float]], list[float] | None]


def axles_of(cuts: Sequence[CutRows]) -> list[list[float]]:
    usual = [[float(_USUAL.axles)] * len(cut.names) for cut in cuts]
    rule = f"a wagon has one of {', '.join(map(str, AXLE_SPACINGS_M))} axles"
    return _read(cuts, "axles", usual, usual, (_axles_each, _axles_shared), rule)


def tonnes_of(cuts: Sequence[CutRows], axles: list[list[float]]) -> list[list[float]]:
    usual = [[_USUAL.tonnes / _USUAL.axles * count for count in cut] for cut in axles]
    rule = "a wagon weighs {} to {} t an axle".format(*_AXLE_TONNES)
    return _read(cuts, "tonnes", usual, axles, (_tonnes_each, _tonnes_shared), rule)


def cells_of(cuts: Sequence[CutRows], column: str) -> list[tuple[int, Row, slice]]:
    """Each filled cell, with the cut and the wagons of it that the cell speaks for."""
    later = [row for cut in cuts for row in cut.rows[1:]]
    merged = not any(row.text(column) or (row.text("track") and _repeats_cut(row)) for row in later)
    cells = []
    for number, cut in enumerate(cuts):
        first = 0
        for row in cut.rows[: 1 if merged else None]:
            size = len(cut.names) if merged or len(cut.rows) == 1 else row_wagons(row)
            if row.text(column):
                cells.append((number, row, slice(first, first + size)))
            first += size
    return cells


def _repeats_cut(row: Row) -> bool:
    return "cut" not in row.table.columns or bool(row.text("cut"))


def row_wagons(row: Row) -> int:
    """How many wagons a row stands for, in a cut of several rows."""
    return max(1, len(row.names()))


def _read(
    cuts: Sequence[CutRows],
    quantity: str,
    usual: list[list[float]],
    axles: list[list[float]],
    readings: tuple[_Reading, _Reading],
    rule: str,
) -> list[list[float]]:
    """A plain heading is read as each wagon's or as the total, whichever alone is possible."""
    each, shared = readings
    columns = {f"{quantity} per wagon": [each], quantity: [each, shared]}
    columns |= {"kilograms": [each, shared]} if quantity == "tonnes" else {}
    columns |= {f"{quantity} per cut": [shared]}
    column = next((name for name in columns if name in cuts[0].rows[0].table.columns), None)
    if column is None:
        return usual
    cells = cells_of(cuts, column)
    if column.endswith("per cut"):
        cells = [(number, row, slice(None)) for number, row, _ in cells]
    results, faults = [], []
    for reading in columns[column]:
        values = [list(cut) for cut in usual]
        for number, row, wagons in cells:
            found = _cell(row, column, axles[number][wagons], reading)
            if found is None:
                faults.append(row)
                break
            values[number][wagons] = found
        else:
            results.append(values)
    if not results:
        row = max(faults, key=lambda row: row.index)
        raise row.fault(column, f"{row.text(column)!r:.40} does not fit: {rule}")
    if results[0] != results[-1]:
        raise _either_way(cells, column, quantity, results)
    return results[0]


def _either_way(
    cells: list[tuple[int, Row, slice]],
    column: str,
    quantity: str,
    results: list[list[list[float]]],
) -> CabsigError:
    row = next(row for number, row, _ in cells if results[0][number] != results[1][number])
    return row.fault(
        column,
        f"{row.text(column):.40} may be of each wagon or of the whole cut; "
        f"head the column '{quantity} per wagon' or '{quantity} per cut'",
    )


def _cell(row: Row, column: str, axles: Sequence[float], reading: _Reading) -> list[float] | None:
    text = row.text(column)
    if column.startswith("axles") and _AXLE_LIST.fullmatch(text):
        listed = [float(count) for count in re.findall(r"\d", text)]
        if len(listed) != len(axles):
            raise row.fault(column, f"lists {len(listed)} wagons, but the cut has {len(axles)}")
        return listed
    value = row.number(column, re.sub(r"(?<=\d)\s*[tт]$", "", text)) or 0
    return reading(value / 1000 if column == "kilograms" else value, axles)


def _axles_each(value: float, wagons: Sequence[float]) -> list[float] | None:
    return [value] * len(wagons) if value in AXLE_SPACINGS_M else None


def _axles_shared(value: float, wagons: Sequence[float]) -> list[float] | None:
    """A total does not say which wagons are the long ones. As few as will do are put first."""
    least, most = min(AXLE_SPACINGS_M), max(AXLE_SPACINGS_M)
    spare = value - least * len(wagons)
    counts = [min(most, least + max(0, spare - n * (most - least))) for n in range(len(wagons))]
    fits = sum(counts) == value and all(count in AXLE_SPACINGS_M for count in counts)
    return counts if fits else None


def _tonnes_each(value: float, axles: Sequence[float]) -> list[float] | None:
    least, most = _AXLE_TONNES
    return [value] * len(axles) if least * max(axles) <= value <= most * min(axles) else None


def _tonnes_shared(value: float, axles: Sequence[float]) -> list[float] | None:
    least, most = _AXLE_TONNES
    total = sum(axles)
    return [value * (n / total) for n in axles] if least <= value / total <= most else None
