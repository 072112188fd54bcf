"""WAV files of plain samples, read to their true end whatever length the header states.

libsndfile believes the header: it reads nothing where that says 0, and stops at 4 GiB.
"""

import io
import os
import re
import struct
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording import Chunk
from cabsig.sim.formats.recording.pipe import replayed
from cabsig.sim.formats.recording.sound import SoundSource
from cabsig.sim.formats.recording.source import SampleSource, chunk_frames

SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"BW64")

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_WIDTHS = {_PCM: range(1, 9), _FLOAT: (4, 8), _A_LAW: (1,), _MU_LAW: (1,)}
_WRAP = 1 << 32
_MOST_CHUNKS = 10_000
_KEPT_BYTES = 1 << 20
# Fewer bytes than this after the stated end are padding, and not samples that the header missed.
_SLACK_BYTES = 4096
_CHUNK_ID = re.compile(rb"[A-Za-z_][\w ]{3}")
_LARGEST_TRAILER = 1 << 24


class _Format(NamedTuple):
    codec: int
    channels: int
    rate: int
    width: int  # Of one sample, in bytes.


def _is_left_open(size: int) -> bool:
    """Whether this is what a program writes when it cannot go back to fill in the length."""
    return size == 0 or any(abs(size - mark) <= 1 << 16 for mark in (1 << 31, _WRAP))


class _WavHeader:
    """Reads up to the first sample. `format` stays None if that takes a codec."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name, self._file = name, file
        self.seen = b""
        self.format: _Format | None = None
        self.order = ">" if self._take(12).startswith(b"RIFX") else "<"
        long_size, carried = None, b""
        for _ in range(_MOST_CHUNKS):
            kind, size = struct.unpack(f"{self.order}4sI", carried + self._take(8 - len(carried)))
            if kind == b"data":
                self.size: int = size if long_size is None or size != _WRAP - 1 else long_size
                if self.size >> 62:
                    self.size = 0
                return
            body = self._take(min(size, 64))
            self._skip(size - len(body))
            # Some writers leave out the zero that should follow a chunk of odd length.
            carried = self._take(size % 2).strip(b"\0")
            if kind == b"ds64" and size >= 16:
                (long_size,) = struct.unpack_from("<Q", body, 8)
            elif kind == b"fmt " and size >= 16:
                self.format = self._parse_format(body)
                if self.format is None:
                    return
        raise self._refusal(f"has no samples in its first {_MOST_CHUNKS} chunks")

    def _parse_format(self, body: bytes) -> _Format | None:
        codec, channels, rate, _, block, bits = struct.unpack_from(f"{self.order}HHIIHH", body)
        if codec == _EXTENSIBLE and len(body) >= 28:
            # Big-endian writers disagree on which half of the GUID's first field holds it.
            codec = max(struct.unpack_from(f"{self.order}HH", body, 24))
        if not channels:
            raise self._refusal("states 0 channels")
        width = -(-bits // 8)
        if block % channels == 0:
            width = max(width, block // channels)
        return _Format(codec, channels, rate, width) if width in _WIDTHS.get(codec, ()) else None

    def _take(self, count: int) -> bytes:
        data = self._file.read(count)
        if len(data) < count:
            raise self._refusal("ends before its first sample")
        if len(self.seen) < _KEPT_BYTES:
            self.seen += data
        return data

    def _skip(self, count: int) -> None:
        if self._file.seekable():
            self._file.seek(count, os.SEEK_CUR)
            return
        for done in range(0, count, _KEPT_BYTES):
            self._take(min(_KEPT_BYTES, count - done))

    def _refusal(self, cause: str) -> CabsigError:
        return CabsigError(f"{self._name}: cannot be read as WAV or FLAC: it {cause}")


class _WavSource(SampleSource):
    has_full_scale = True

    def __init__(self, file: BinaryIO, header: _WavHeader, form: _Format) -> None:
        self._file, self._format, self._order, self._stated = file, form, header.order, header.size
        self.rate, self.channels = form.rate, form.channels
        self._frame_bytes = form.width * form.channels
        self._is_open = _is_left_open(self._stated)
        if file.seekable():
            self._start = file.tell()
            self._length = self._measure()
            self.frames = self._length // self._frame_bytes

    def chunks(self) -> Iterator[Chunk]:
        is_live = not self._file.seekable()
        size = chunk_frames(self.rate, self.channels, is_live=is_live) * self._frame_bytes
        rest, total = b"", 0
        for data in self._pipe_bytes(size) if is_live else self._file_bytes(size):
            total += len(data)
            data = rest + data
            whole = len(data) - len(data) % self._frame_bytes
            data, rest = data[:whole], data[whole:]
            if data:
                yield _values(data, self._format, self._order).reshape(-1, self.channels)
        self.cut_short = total < self._stated and not self._is_open

    def _measure(self) -> int:
        """The bytes of samples in a file. The stated length may have wrapped at 4 GiB."""
        available = self._file.seek(0, os.SEEK_END) - self._start
        for end in range(self._stated, available + 1, _WRAP):
            self._file.seek(self._start + end)
            if self._ends_at(end, self._file.read(_SLACK_BYTES), available - end):
                return end
        return available

    def _file_bytes(self, size: int) -> Iterator[bytes]:
        self._file.seek(self._start)
        for done in range(0, self._length, size):
            yield self._file.read(min(size, self._length - done))

    def _pipe_bytes(self, size: int) -> Iterator[bytes]:
        done, end = 0, self._stated
        while True:
            if done == end:
                data = self._file.read(9 if self._is_open else _SLACK_BYTES)
                if self._ends_at(end, data, _LARGEST_TRAILER):
                    return
                end += _WRAP
            elif not (data := self._file.read(min(size, end - done))):
                return
            done += len(data)
            yield data

    def _ends_at(self, end: int, following: bytes, room: int) -> bool:
        """Whether the samples end here, to judge by the bytes `following`, of `room` in all."""
        for after in {following, following[end % 2 :]}:
            if after.startswith(SIGNATURES) and after[8:12] == b"WAVE":
                self.remarks = ["another recording follows the first, and is not read"]
                return True
            is_named = len(after) >= 8 and _CHUNK_ID.match(after)
            if is_named and struct.unpack_from(f"{self._order}I", after, 4)[0] <= room:
                return True
            if after.startswith((b"ID3\2", b"ID3\3", b"ID3\4")):
                return True
        if self._is_open:
            return False
        if len(following) < _SLACK_BYTES:
            return True
        seconds = self._stated / self._frame_bytes / max(self.rate, 1)
        self.remarks = [f"its header states {seconds:.2f} s, but more follows and is read too"]
        return False


def _values(data: bytes, form: _Format, order: str) -> NDArray[np.float64]:
    octets, width = np.frombuffer(data, np.uint8), form.width
    if form.codec == _FLOAT:
        with np.errstate(invalid="ignore"):  # A signalling NaN is refused like any other.
            return np.frombuffer(data, f"{order}f{width}").astype(np.float64)
    if form.codec != _PCM:
        return _expansion("ULAW" if form.codec == _MU_LAW else "ALAW")[octets]
    if width == 1:
        return octets / 128 - 1
    if width in (2, 4, 8):
        return np.frombuffer(data, f"{order}i{width}") * 2.0 ** (1 - 8 * width)
    padded = np.zeros((len(octets) // width, 8), np.uint8)
    padded[:, :width] = octets.reshape(-1, width)[:, :: 1 if order == ">" else -1]
    return padded.view(">i8")[:, 0] * 2.0**-63


@cache
def _expansion(law: str) -> NDArray[np.float64]:
    codes = io.BytesIO(bytes(range(256)))
    return soundfile.read(codes, format="RAW", subtype=law, channels=1, samplerate=1)[0]


def open_wav(name: str, file: BinaryIO) -> SampleSource:
    header = _WavHeader(name, file)
    if header.format:
        return _WavSource(file, header, header.format)
    return SoundSource(name, file if file.seekable() else replayed(header.seen, file))
