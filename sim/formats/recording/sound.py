"""FLAC, and whatever else takes one of libsndfile's codecs."""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import soundfile

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording import Chunk
from cabsig.sim.formats.recording.pipe import RewindablePipe
from cabsig.sim.formats.recording.source import SampleSource, chunk_frames

# Lengths that a program writes when it cannot go back to fill in the true one.
_UNKNOWN_BYTES = 0x7FFF0000
_UNKNOWN_FRAMES = 1 << 40
# libsndfile shortens a file to what is there, and says so only in its log.
_STATED_BYTES = re.compile(r"^ *(?:data|SSND|riff|Riff size) : (\d+) \(should be (\d+)\)", re.M)


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile otherwise seeks after each read, which fails near the end of a cut FLAC."""
        return False


class SoundSource(SampleSource):
    """A sound file or pipe that libsndfile decodes."""

    has_full_scale = True

    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name = name
        self._file = file
        self._pipe = None if file.seekable() else RewindablePipe(file)
        self._sound = self._open()
        self._is_used = False
        self.rate = self._sound.samplerate
        self.channels = self._sound.channels
        self.frames = self._stated_frames()

    def chunks(self) -> Iterator[Chunk]:
        if self._is_used:
            self._sound.close()
            self._sound = self._open()
        self._is_used = True
        size = chunk_frames(self.rate, self.channels, is_live=self._pipe is not None)
        damaged, done = False, 0
        while not damaged:
            # A read that fails does not say how far it came, but the NaNs left over do.
            chunk = np.full((size, self.channels), np.nan)
            try:
                chunk = self._sound.read(out=chunk)
            except soundfile.LibsndfileError:
                chunk, damaged = chunk[~np.isnan(chunk[:, 0])], True
            if self._pipe:
                self._pipe.raise_failure()
            if not len(chunk):
                break
            done += len(chunk)
            yield chunk
        self.cut_short = damaged or done < (self.frames or 0) or self._was_shortened()

    def close(self) -> None:
        self._sound.close()

    def _open(self) -> _Sound:
        try:
            if self._pipe:
                return _Sound(self._pipe)
            # By descriptor, so that the content decides the format and the name does not.
            os.lseek(self._file.fileno(), 0, os.SEEK_SET)
            return _Sound(os.dup(self._file.fileno()))
        except soundfile.LibsndfileError as error:
            if self._pipe:
                self._pipe.raise_failure()
            raise CabsigError(
                f"{self._name}: is no table or array, and cannot be read as WAV or FLAC: "
                f"{error.error_string.rstrip('.')}"
            ) from None

    def _stated_frames(self) -> int | None:
        sizes = re.findall(r"^data : (\d+)", self._sound.extra_info, re.M)
        unknown = self._pipe and any(int(size) >= _UNKNOWN_BYTES for size in sizes)
        return None if unknown or self._sound.frames >= _UNKNOWN_FRAMES else self._sound.frames

    def _was_shortened(self) -> bool:
        for stated, found in _STATED_BYTES.findall(self._sound.extra_info):
            if int(found) < int(stated) < _UNKNOWN_BYTES:
                return True
        return False
