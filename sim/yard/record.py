"""What is kept of a yard's run: plain data, from which the account and the report are made.

Places are metres from the crest, speeds m/s and times seconds. Tracks are numbered from 1.
Every string may come from a user's file.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.yard.desk import MODES as MODES
from cabsig.models.yard.desk import SUPERVISOR_EVENTS, YardEvent
from cabsig.models.yard.plan import Plan
from cabsig.sim.trip.record import RunRecord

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


@dataclass(frozen=True, kw_only=True)
class SortedWagon:
    """`reported_track` and `remark` are the supervisor's; the fields after them are the truth.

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
    """`cuts`, `points` and `sections` cover the first `replayed_seconds`. `retarders` holds a
    track beyond each, with its start and end."""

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
