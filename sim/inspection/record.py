"""All that an inspection finds. Times are seconds of the recording.

Levels are rms amperes if the inspection is `calibrated`, and otherwise only relative to each other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.events import Event, Message
from cabsig.sim.records.spectrogram import Spectrogram

TOO_WEAK = "too weak"
CLIPPED = "clipped"
IMPULSE = "impulse"
INTERFERENCE = "in-band interference"
TWO_CODES = "two codes at once"
TIMING = "timing out of tolerance"
INVALID_WORD = "invalid word"
ENDED = "signal ended"
CHANGED = "message changed"
TOO_SHORT = "too short"
SETTING = "receiver setting"
UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class SourceFile:
    """The file as it was saved. `samples` counts those of one channel; `channel` is from 1."""

    name: str
    sample_rate: float
    samples: int
    channels: int
    channel: int = 1

    @property
    def seconds(self) -> float:
        return self.samples / self.sample_rate


@dataclass(frozen=True)
class MeasuredCarrier:
    """A cab signal that is there, decoded or not. An ALSN level is that within a pulse."""

    channel: str
    nominal_hz: float
    hz: float
    level: float
    seconds: float


@dataclass(frozen=True)
class AlsnTiming:
    """An ALSN code's measured seconds of pulse, gap, pulse, ... beside the nearest code's."""

    carrier: int
    code: str
    transmitter: str
    measured: tuple[float, ...]
    nominal: tuple[float, ...]
    cycles: int


@dataclass(frozen=True)
class AlsenQuality:
    """The quality of an ALS-EN signal's DQPSK symbols."""

    phase_error_deg: float  # rms
    margin_deg: float  # What the worst steps leave of their 45°.
    symbol_rate: float


@dataclass(frozen=True)
class CdmaPeak:
    """The best correlation with any message, from 0 to 1, and the best with any other."""

    row: int
    command: int
    peak: float
    next_peak: float


@dataclass(frozen=True)
class Mains:
    """The frequency of the mains, and its level at each order that stands out of the noise."""

    hz: float
    harmonics: dict[int, float]


@dataclass(frozen=True)
class BandCheck:
    """The greatest lasting interference in a band, and when. Unscaled, `exceeded` is None."""

    low_hz: float
    high_hz: float
    limit: float
    level: float
    t: float
    exceeded: bool | None
    hz: float | None = None


@dataclass(frozen=True)
class Dropout:
    """A time with no message on `channel`, from `t` to `until`, or None if it never came back.

    Without `had_message`, a signal was there from `t` on but had not been decoded before.
    `cause` is one of this module's constants, and `evidence` a sentence.
    """

    channel: str
    t: float
    until: float | None
    had_message: bool
    cause: str
    evidence: str


@dataclass(frozen=True)
class Mixture:
    """A time with two transmitters on `channel` from about `t` to `until`.

    `codes` and `levels` have the stronger first. `codes` is None if they cannot be told.
    """

    channel: str
    t: float
    until: float
    codes: tuple[Message, Message] | None
    levels: tuple[float, float]
    evidence: str


@dataclass(frozen=True)
class Envelope:
    """The least and greatest level around a carrier in each step of `t`: a few thousand at most.

    `least` is the current from which the receiver must read it, or None if there is no scale.
    """

    channel: str
    hz: float
    t: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    least: float | None


@dataclass(frozen=True)
class Constellation:
    """A few thousand ALS-EN symbols at most: the angle is the step, and the size the level."""

    t: NDArray[np.float64]
    points: NDArray[np.complex128]


@dataclass(frozen=True)
class Inspection:
    """What a recording holds: its signals, interference, messages and dropouts."""

    source: SourceFile
    calibrated: bool
    carriers: tuple[MeasuredCarrier, ...]
    alsn: tuple[AlsnTiming, ...]
    alsen: AlsenQuality | None
    cdma: CdmaPeak | None
    mains: Mains | None
    bands: tuple[BandCheck, ...]
    clipped_seconds: float
    events: tuple[Event, ...]
    dropouts: tuple[Dropout, ...]
    spectrogram: Spectrogram
    envelopes: tuple[Envelope, ...]
    constellation: Constellation
    impulses: int = 0  # Sudden jumps of current, larger than the keying of any signal found.
    mixtures: tuple[Mixture, ...] = ()
