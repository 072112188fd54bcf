"""Opens a recording of any format, told by its content, to be read in chunks at its own rate."""

import math
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import check_distinct, reading
from cabsig.sim.formats.recording import Chunk, RecordingInput, wav
from cabsig.sim.formats.recording.clipping import ClipFinder, ClippedInterval
from cabsig.sim.formats.recording.pipe import replayed
from cabsig.sim.formats.recording.sound import SoundSource
from cabsig.sim.formats.recording.source import (
    MOST_CHANNELS,
    SampleSource,
    chunk_frames,
    settle_rate,
)
from cabsig.sim.formats.text import is_text

STANDARD_INPUT = "-"
HIGHEST_RATE = 1e12

_IN_MEMORY = "the array"
_LARGEST_VALUE = 1e30  # The resampler works in single precision.
_HEAD_BYTES = 512


class Recording:
    """An open recording. A file may be read any number of times, a pipe once.

    `cut_short`, `remarks` and `clipped` tell what reading has found so far.
    """

    def __init__(self, name: str, source: SampleSource, *, is_live: bool) -> None:
        if not 0 < source.rate <= HIGHEST_RATE:
            raise CabsigError(
                f"{name}: has a rate of {source.rate:g} Hz; "
                f"it must be above 0 and at most {HIGHEST_RATE:g} Hz"
            )
        if source.channels > MOST_CHANNELS:
            raise CabsigError(
                f"{name}: has {source.channels} channels; at most {MOST_CHANNELS} are read"
            )
        self.name = name
        self.is_live = is_live
        self.rate = int(source.rate) if source.rate == int(source.rate) else float(source.rate)
        self.channels = source.channels
        self.channel_names = source.channel_names
        self.frames = source.frames  # The true count, once a pass has ended.
        self.frames_read = 0
        self._source = source
        self._finders: dict[int, ClipFinder] = {}
        self._unfinished: dict[int, ClipFinder] = {}

    @property
    def cut_short(self) -> bool:
        return self._source.cut_short

    @property
    def remarks(self) -> Sequence[str]:
        return self._source.remarks

    @property
    def clipped(self) -> dict[int, list[ClippedInterval]]:
        finders = self._unfinished | self._finders
        return {column: f.stretches for column, f in finders.items() if f.stretches}

    def chunks(self, columns: Sequence[int]) -> Iterator[Chunk]:
        """The channels `columns`, counted from 0, with 1.0 for full scale if there is one."""
        self.frames_read = 0
        self._unfinished = unseen = {
            column: ClipFinder(self.rate, has_full_scale=self._source.has_full_scale)
            for column in set(columns) - self._finders.keys()
        }
        # A long chunk at a low rate would swell in the resampler.
        size = chunk_frames(self.rate, self.channels, is_live=False)
        with reading(self.name):
            for whole in self._source.chunks():
                for start in range(0, len(whole), size):
                    chunk = np.ascontiguousarray(whole[start : start + size, columns])
                    for values, column in zip(chunk.T, columns, strict=True):
                        self._check(values, column)
                        if column in unseen:
                            unseen[column].feed(values)
                    self.frames_read += len(chunk)
                    yield chunk
        if not self.frames_read:
            raise CabsigError(f"{self.name}: holds no samples")
        self.frames = self.frames_read
        self._finders |= unseen

    def _check(self, values: Chunk, column: int) -> None:
        if values.min() > -_LARGEST_VALUE and values.max() < _LARGEST_VALUE:
            return
        index = int(np.argmin(np.abs(values) < _LARGEST_VALUE))
        value = "NaN" if math.isnan(values[index]) else f"{values[index]:g}"
        otherwise = ", or pick another channel with --channel" if self.channels > 1 else ""
        raise CabsigError(
            f"{self.name}: channel {column + 1} holds {value} at "
            f"{(self.frames_read + index) / self.rate:.3f} s, which is not a sample; "
            f"mend or cut out that part{otherwise}"
        )


@contextmanager
def open_recording(
    path: RecordingInput, *, rate: float | None = None, spool: bool = False
) -> Iterator[Recording]:
    """Opens a file, an array in memory, a named pipe, or standard input for `-`.

    `rate` is for files that state none. With `spool` a pipe is copied, and then read as a file.
    """
    if rate is not None and not 0 < rate <= HIGHEST_RATE:
        raise CabsigError(f"--rate {rate:g} must be above 0 and at most {HIGHEST_RATE:g} Hz")
    if isinstance(path, np.ndarray):
        from cabsig.sim.formats.recording.arrays import memory_source

        yield Recording(_IN_MEMORY, memory_source(_IN_MEMORY, path, rate=rate), is_live=False)
        return
    name = os.fspath(path)
    with ExitStack() as stack:
        if name == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise CabsigError("standard input: nothing is piped in; pipe a recording to it")
            name, file = "standard input", sys.stdin.buffer
        else:
            with reading(name):
                file = stack.enter_context(Path(name).open("rb"))
        with reading(name):
            source, is_live = _open_source(name, file, rate, spool, stack)
        stack.callback(source.close)
        yield Recording(name, source, is_live=is_live)


def _open_source(
    name: str, file: BinaryIO, rate: float | None, spool: bool, stack: ExitStack
) -> tuple[SampleSource, bool]:
    head = file.read(4)
    is_sound = head in (*wav.SIGNATURES, b"fLaC")
    holds_array = False
    if not is_sound:
        # Imported on demand, so that a sound file does not wait for their libraries.
        from cabsig.sim.formats.recording.arrays import open_array
        from cabsig.sim.formats.recording.variables import is_array

        head += file.read(_HEAD_BYTES - len(head))
        holds_array = is_array(head)
        if not head:
            raise CabsigError(f"{name}: is empty")
        # Parsers of other formats, Ogg for one, would search for the end of a pipe for ever.
        if not (file.seekable() or holds_array or is_text(head)):
            raise CabsigError(f"{name}: does not begin as a table, an array, WAV or FLAC does")

    if file.seekable():
        file.seek(0)
    elif spool or holds_array:
        copy = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
        shutil.copyfileobj(replayed(head, file), copy)
        file = copy
        file.seek(0)
    else:
        file = replayed(head, file)

    source: SampleSource
    if holds_array:
        source = open_array(name, file, rate=rate)
    elif not is_sound and is_text(head):
        from cabsig.sim.formats.recording.table.reader import open_table

        source = open_table(name, file, rate=rate)
    else:
        source = wav.open_wav(name, file) if head in wav.SIGNATURES else SoundSource(name, file)
        source.rate = settle_rate(name, source.rate or None, rate)
    return source, not file.seekable()


def check_output(flag: str, output: Path, recording: RecordingInput, *others: Path | None) -> None:
    """Refuses to replace the recording, even one redirected to standard input, or `others`."""
    with suppress(OSError, ValueError, AttributeError):
        if not isinstance(recording, np.ndarray):
            piped = os.fspath(recording) == STANDARD_INPUT
            source = os.fstat(sys.stdin.fileno()) if piped else Path(recording).stat()
            if os.path.samestat(output.stat(), source):
                raise CabsigError(f"{output}: is the recording itself; give {flag} another name")
    check_distinct(output, others, f"is named twice; give {flag} another name")
