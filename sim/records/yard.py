"""The record of a yard's run as plain data, and the CSV file of what became of each wagon.

Places are metres from the crest, speeds m/s and times seconds. Tracks are numbered from 1.
Every string may come from a user's file.
"""

import csv
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cabsig.models.protocol.yard.messages import MODES as MODES
from cabsig.models.protocol.yard.messages import SUPERVISOR_EVENTS, YardEvent
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.formats.files import whole_file, writing
from cabsig.sim.records.trip import RunRecord

# What truly happened, which the supervisor cannot see.
TRUE_EVENTS = (
    "moved-under",
    "open-under",
    "split",
    "collision",
    "standstill",
    "fast-entry",
    "track-full",
)
EVENT_KINDS = (*SUPERVISOR_EVENTS, *TRUE_EVENTS, "train", "fault", "fault-cleared")

# A cut as it truly was. `track` is one that lies beyond its head, and so gives its way so far.
CUT_SAMPLE = np.dtype(
    [
        ("t", "f8"),
        ("cut", "u4"),  # counted over the whole run, from 1
        ("head_m", "f4"),
        ("tail_m", "f4"),
        ("speed", "f4"),
        ("track", "u1"),
    ]
)
# A change of a point (LEFT, RIGHT, or zero between them) or of a section (1 while occupied).
CHANGE = np.dtype([("t", "f8"), ("number", "u2"), ("value", "u1")])

# The version and the columns of the CSV file.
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


@dataclass(frozen=True, kw_only=True)
class SortedWagon:
    """A wagon's outcome. `reported_track` and `remark` are the supervisor's; later fields are true.

    A track is None where it is not known, or where the wagon reached none. `coupling_speed` is
    None for a wagon whose cut stopped short, or was still `rolling` when the run ended.
    """

    train: int
    name: str
    axles: int
    planned_track: int
    reported_track: int | None
    remark: str
    cut: int | None
    track: int | None
    coupling_speed: float | None
    rolling: bool = False

    @property
    def why_uncoupled(self) -> str | None:
        """For a wagon that reached a track and struck nothing there: `rolling` or `short`."""
        if self.track is None or self.coupling_speed is not None:
            return None
        return "rolling" if self.rolling else "short"


@dataclass(frozen=True, kw_only=True)
class YardRecord(RunRecord):
    """The record of a yard's run. `cuts`, `points` and `sections` cover the first
    `replayed_seconds`. `retarders` holds a track beyond each, with its start and end."""

    seconds: float
    replayed_seconds: float
    plan: Plan
    track_end_m: float
    retarders: tuple[tuple[int, float, float], ...]
    cuts: NDArray[np.void]
    points: NDArray[np.void]
    sections: NDArray[np.void]
    wagons: tuple[SortedWagon, ...]
    events: tuple[YardEvent, ...]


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
