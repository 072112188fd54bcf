"""The sorting record as a table: what became of each wagon."""

import csv
import os
import re
from pathlib import Path

from cabsig.sim.files import whole_file, writing
from cabsig.sim.yard.record import SortedWagon, YardRecord

FORMAT = 1
_HEADINGS = (
    "train",
    "cut",
    "wagon",
    "axles",
    "planned_track",
    "reported_track",
    "actual_track",
    "result",
    "coupling_m_s",
    "remark",
    "format",
)
# Where the separator is a semicolon or a tab, a cell may begin in the middle of ours.
_FORMULA = re.compile(r"""(^|[;\t])(?=[\s"]*[=+\-@＝＋－＠])""")
# A spreadsheet would drop a leading zero, and show twelve digits as 3.1E+11.
_SPOILT_AS_NUMBER = re.compile(r"0\d+|\d{12,}")


def result_of(wagon: SortedWagon) -> str:
    """Judged by where the wagon truly went."""
    if wagon.track is None:
        return "not sorted"
    return "sorted" if wagon.track == wagon.planned_track else "misrouted"


def write_sorting(record: YardRecord, path: str | os.PathLike[str]) -> None:
    """Writes CSV in UTF-8, with the mark by which spreadsheets know it."""
    with (
        writing(path),
        whole_file(Path(path)) as partial,
        partial.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows([_HEADINGS, *map(_row, record.wagons)])


def _row(wagon: SortedWagon) -> tuple[str | int | None, ...]:
    return (
        wagon.train,
        wagon.cut,
        _as_text(wagon.name),
        wagon.axles,
        wagon.planned_track,
        wagon.reported_track,
        wagon.track,
        result_of(wagon),
        None if wagon.coupling_speed is None else f"{wagon.coupling_speed:.2f}",
        _as_text(wagon.remark),
        FORMAT,
    )


def _as_text(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"'{text}" if _SPOILT_AS_NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
