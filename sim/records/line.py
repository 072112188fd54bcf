"""What is kept of a line's run: plain data, from which the account and the report are made.

Positions are metres along the line, speeds km/h and times seconds. Every stretch and spell is
cut to the line and the run. Every string may come from a user's file.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.sim.control.onboard.ports import FIXED_BLOCK, MOVING_BLOCK
from cabsig.sim.records.trip import Feature, RecordedLimit, RecordedSignal, RunRecord, TripEvent

MODES = (FIXED_BLOCK, MOVING_BLOCK)
# The kinds of event that the line adds to those of the trip and the onboard unit.
EVENT_KINDS = ("enters", "measured", "sudden-stop", "parted", "passed-authority", "intrusion")

# A train as things stand at the end of a step. A number that is not known is NaN.
SAMPLE = np.dtype(
    [
        ("t", "f8"),
        ("head_m", "f8"),  # true positions; the tail is of what is still coupled to the head
        ("tail_m", "f8"),
        ("speed_kmh", "f4"),
        ("permitted_kmh", "f4"),
        ("authority_m", "f8"),  # the end that the unit supervises; infinite if there is no end
        ("gap_m", "f4"),  # to the nearest tail ahead, of a train or of wagons
        ("mode", "u1"),  # index into MODES
        ("link_alive", "?"),
        ("aspect", "u1"),  # the cab's: index into the trip's ASPECTS
        ("emergency", "?"),
    ]
)
WAGONS_SAMPLE = np.dtype([("t", "f8"), ("head_m", "f8"), ("tail_m", "f8")])


@dataclass(frozen=True, kw_only=True)
class TrainRecord:
    """One train's run. `samples` are about a second apart, and at each change of mode, link, aspect
    or brake. A train that never found room has none. `refusals` counts messages by cause, at both
    ends."""

    name: str
    description: str
    samples: NDArray[np.void]
    refusals: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Wagons:
    """What `train` left behind when it parted, from then until the end of the run."""

    train: str
    samples: NDArray[np.void]


@dataclass(frozen=True, kw_only=True)
class Outage:
    """No radio in that stretch for that spell: for one `train`, or with "" for all."""

    start_m: float
    end_m: float
    from_s: float
    until_s: float
    train: str = ""


@dataclass(frozen=True, kw_only=True)
class TemporaryLimit(RecordedLimit):
    from_s: float
    until_s: float


@dataclass(frozen=True, kw_only=True)
class LineEvent(TripEvent):
    """An event on a line. `speed_kmh` and `position_m` are those of `train`."""

    train: str
    speed_kmh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LineRecord(RunRecord):
    """The record of a line's run. `trains` run in this order, the foremost first. `coverage` holds
    the (start, end) of each stretch where the radio works."""

    level: int
    seconds: float
    line_m: float
    signals: tuple[RecordedSignal, ...]
    limits: tuple[RecordedLimit, ...]
    features: tuple[Feature, ...]
    stations_m: tuple[float, ...]
    coverage: tuple[tuple[float, float], ...]
    outages: tuple[Outage, ...]
    temporary_limits: tuple[TemporaryLimit, ...]
    trains: tuple[TrainRecord, ...]
    wagons: tuple[Wagons, ...]
    events: tuple[LineEvent, ...]
