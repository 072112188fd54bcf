"""What is kept of a trip: plain data, from which the account and the report are made.

Positions are metres along the line of the train's head, speeds km/h and times seconds.
Every string may come from a user's file.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# From the most restrictive. "none" is no code; only the cab shows "red" and "white".
ASPECTS = ("none", "red", "white", "flashing-white", "red-yellow", "yellow", "green")
ROUTES = ("unknown", "straight", "diverging")
# The kinds of event that the trip adds to those of the onboard unit.
EVENT_KINDS = (
    "sent",
    "message",
    "lane-out",
    "lane-back",
    "signal",
    "red-signal",
    "stop",
    "start",
    "collision",
    "end-of-line",
    "fault",
    "fault-cleared",
)

# One row for each step, as things stand at its end. A number that is not known is NaN.
STEP = np.dtype(
    [
        ("t", "f8"),
        ("position_m", "f8"),
        ("speed_kmh", "f4"),  # the true speed, negative when running backwards
        ("rail_amperes", "f4"),  # rms of the code's current under the coils
        ("sent_aspect", "u1"),  # index into ASPECTS: what the circuit under the coils is fed with
        ("sent_blocks", "u1"),
        ("sent_target_kmh", "f4"),
        ("decoded_aspect", "u1"),  # what the receiver's messages mean, before the unit's tuning
        ("decoded_blocks", "u1"),
        ("lanes_shut_out", "u1"),  # a bit for each of the receiver's lanes
        ("halves_shut_out", "u1"),  # a bit for each of the unit's computers, two to a pair
        ("traction", "f4"),  # the driver's controls, from 0 to 1
        ("brake", "f4"),
        ("handle", "?"),  # RB or RBS is pressed
        # The cab display.
        ("cab_aspect", "u1"),
        ("cab_blocks", "u1"),
        ("cab_speed_kmh", "f4"),
        ("permitted_kmh", "f4"),
        ("target_kmh", "f4"),
        ("route", "u1"),  # index into ROUTES
        ("reverse", "?"),
        ("next_object", "i4"),  # index into TripRecord.object_names, or -1
        ("next_object_m", "f4"),
        ("vigilance", "?"),
        ("whistle", "?"),
        ("emergency", "?"),
    ]
)


def aspect_in_words(aspect: str, free_blocks: int) -> str:
    if aspect == "green" and free_blocks:
        return f"green, {free_blocks} free blocks"
    return "no code" if aspect == "none" else aspect


@dataclass(frozen=True, kw_only=True)
class RecordedSignal:
    """A lineside signal. `aspects` holds each time at which it changed, and what it then showed."""

    name: str
    position_m: float
    aspects: tuple[tuple[float, str], ...]


@dataclass(frozen=True, kw_only=True)
class RecordedLimit:
    start_m: float
    end_m: float
    kmh: float


@dataclass(frozen=True, kw_only=True)
class Feature:
    """A stretch or, with equal ends, a point: a source of interference, a turnout, an uncoded
    block, a broken rail, a train ahead or an object on the map. `label` is for people."""

    kind: str
    label: str
    start_m: float
    end_m: float


@dataclass(frozen=True, kw_only=True)
class Spectrogram:
    """A spectrogram: `decibels[i, j]` is the rms current in dB over 1 A about `t[i]`, `hz[j]`."""

    t: NDArray[np.float64]
    hz: NDArray[np.float64]
    decibels: NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class TripEvent:
    """An event of a trip. `source` is track, receiver, unit, train, radio or fault. `text` is a
    phrase for people, and `detail` a word for scripts, such as the cause of a brake."""

    t: float
    position_m: float
    source: str
    kind: str
    text: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """An expectation in words, whether it was met, and what was found."""

    expectation: str
    met: bool
    found: str


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """What the records of a trip, a line and a yard have in common.

    `notice` is empty, or qualifies the result, as an ALS-EN table that is no railway's does.
    `facts` are labelled phrases on the setting, such as ("Weather", "wet").
    """

    name: str
    description: str
    engine: str
    seed: int
    notice: str
    facts: tuple[tuple[str, str], ...]
    outcomes: tuple[Outcome, ...]

    @property
    def passed(self) -> bool:
        return all(outcome.met for outcome in self.outcomes)


@dataclass(frozen=True, kw_only=True)
class TripRecord(RunRecord):
    """The record of a trip. `steps` has a row of `STEP` for each step."""

    lanes: int
    line_m: float
    signals: tuple[RecordedSignal, ...]
    limits: tuple[RecordedLimit, ...]
    features: tuple[Feature, ...]
    object_names: tuple[str, ...]
    steps: NDArray[np.void]
    spectrogram: Spectrogram
    events: tuple[TripEvent, ...]
