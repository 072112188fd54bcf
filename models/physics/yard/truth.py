"""What truly happened in the yard, for judging the system that could not see it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.protocol.yard.messages import CrestView

# The kernels' notes of one step. Row 0 counts the rest, which hold kind, wagon, point and value.
Notes = NDArray[np.float64]
PASSED = 0  # a kind beside the incidents: the last wagon of a passage


class IncidentKind(IntEnum):
    """The things that can go wrong with a cut."""

    MOVED_UNDER = 1  # blades moved under a wagon
    OPEN_UNDER = 2  # a wagon was on blades that lay to neither side
    SPLIT = 3  # coupled wagons took different ways
    CAUGHT_UP = 4  # a cut ran into another before the sorting tracks
    STALLED = 5  # a cut stood before the sorting tracks until an engine came for it
    FAST_ENTRY = 6  # into a retarder
    TRACK_FULL = 7  # and so its wagons were drawn off while the hump worked


class YardIncident(NamedTuple):
    """Something that went wrong with a cut. Each kind is given once for a cut and a point."""

    t: float
    kind: IncidentKind
    cut: int
    point: int | None  # indexes the plan's points
    value: float  # the speed of a catch-up or of an entry, or the number of a full track


class Passage(NamedTuple):
    """Coupled wagons whose last axle has passed the second sensor. `cut` is their foremost."""

    t: float
    cut: int
    wagons: int
    axles: int


class CutOutcome(NamedTuple):
    """Where a wagon of a cut has got to."""

    cut: int
    track: int | None  # None before the last point
    coupling_speed: float | None  # None for a cut that stopped short


def blank_notes(wagons: int) -> Notes:
    return np.zeros((1 + wagons * (1 + len(IncidentKind)), 4))


@kernel
def note(notes: Notes, kind: int, wagon: int, point: int, value: float) -> None:
    row = min(int(notes[0, 0]) + 1, len(notes) - 1)
    notes[0, 0] = row
    notes[row, 0] = kind
    notes[row, 1] = wagon
    notes[row, 2] = point
    notes[row, 3] = value


def look_at_crest(uncoupled: int, passages: Sequence[Passage], *, miscount: int = 0) -> CrestView:
    """What the operator sees of one train: the crest alone. The tally is `miscount` too high."""
    return CrestView(uncoupled, gone=sum(passage.wagons for passage in passages) + miscount)
