"""The interface between each format of recording and the one reader of them all."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording import Chunk

MOST_CHANNELS = 1024
# No chunk should hold more values than this, so that memory stays flat.
CHUNK_VALUES = 1 << 18

_FILE_CHUNK_SECONDS = 8
_PIPE_CHUNK_SECONDS = 0.125
# Times printed with few digits give a rate that is this far out.
_RATE_TOLERANCE = 1e-3


class SampleSource(ABC):
    """Evenly spaced samples in one format, opened as `open_x(name, file, *, rate)`.

    `name` begins every error. `file` is binary, at its first byte, and closed by the caller. If
    it is not `seekable()` it is a pipe: `chunks` is then called once, and should yield at least
    every eighth of a second of signal. The reader checks the limits on rate and channel count,
    refuses NaN and infinity, and looks for clipping, so a format need not.
    """

    rate: float
    channels: int
    frames: int | None = None  # None if it is not known before the end.
    has_full_scale: bool = False  # Whether ±1.0 is the most that the recorder could store.
    channel_names: Sequence[str] = ()  # One for each channel, or none.
    # For the user, without the file's name. Each is shown once; more may come during a pass.
    remarks: Sequence[str] = ()
    cut_short: bool = False  # Set by the end of a pass.

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """One pass from the start: float64, a row for each instant, a column for each channel."""

    def close(self) -> None:  # noqa: B027
        """Releases whatever the format opened for itself."""


def chunk_frames(rate: float, channels: int, *, is_live: bool) -> int:
    """How many instants to read at a time."""
    seconds = _PIPE_CHUNK_SECONDS if is_live else _FILE_CHUNK_SECONDS
    return max(1, min(int(seconds * rate), CHUNK_VALUES // channels))


def settle_rate(name: str, stated: float | None, given: float | None) -> float:
    """The rate from the file's own and that of `--rate`, either of which may be missing."""
    if stated is None:
        if given is None:
            raise CabsigError(f"{name}: states no sample rate; give it with --rate HZ")
        return given
    if given is not None and not math.isclose(stated, given, rel_tol=_RATE_TOLERANCE):
        raise CabsigError(
            f"{name}: states a rate of {stated:.10g} Hz, which --rate {given:.10g} contradicts; "
            "leave --rate out, as it is for files that state none"
        )
    return stated
