"""Pipes whose beginning can be read twice."""

import io
import os
from typing import Any, BinaryIO

_KEPT_BYTES = 1 << 20
_CLAIMED_BYTES = 1 << 60


class _Replay(io.RawIOBase):
    def __init__(self, head: bytes, pipe: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        # `read` would wait for a full buffer.
        self._read = getattr(pipe, "read1", pipe.read)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def replayed(head: bytes, pipe: BinaryIO) -> BinaryIO:
    """The pipe as it was before `head` was read from it."""
    return io.BufferedReader(_Replay(head, pipe))


class RewindablePipe:
    """A pipe dressed as a file, because libsndfile reads FLAC only from something it can seek in.

    What lies beyond the bytes that have arrived reads as the end of the file. A parser that
    jumps over the samples to look for more headers so comes back without waiting for them.
    """

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._head = bytearray()
        self._position = 0
        self._received = 0
        # An exception cannot cross the C library that calls `read`, so it waits here.
        self._failure: BaseException | None = None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, _CLAIMED_BYTES)[whence]
        return self._position

    def read(self, count: int) -> bytes:
        data = bytes(self._head[self._position : self._position + count])
        if self._position + len(data) == self._received and self._failure is None:
            try:
                data += self._receive(count - len(data))
            except (KeyboardInterrupt, OSError) as failure:
                self._failure = failure
        self._position += len(data)
        return data

    def raise_failure(self) -> None:
        """Raises what interrupted a read, if anything did."""
        if self._failure is not None:
            raise self._failure

    def _receive(self, count: int) -> bytes:
        data = self._pipe.read(count)
        self._head += data[: _KEPT_BYTES - len(self._head)]
        self._received += len(data)
        return data
