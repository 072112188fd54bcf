"""Files that appear whole or not at all, and failures to read or write in words for the user."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self, TextIO

from cabsig.models.errors import CabsigError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which replaces `path` only if the block succeeds."""
    partial = _partial_beside(path)
    if partial is None:
        yield path
        return
    try:
        yield partial
        partial.replace(path.resolve())
    finally:
        partial.unlink(missing_ok=True)


def check_writable(*paths: Path | None) -> None:
    """Refuses, before long work, the output files that could not be written after it."""
    for place, path in enumerate(paths):
        if path and (partial := _partial_beside(path)):
            partial.unlink()
            check_distinct(path, paths[:place], "is named for two outputs")


def check_distinct(output: Path, others: Iterable[Path | str | None], complaint: str) -> None:
    """Refuses an output that is one of `others`, however it is spelt or linked to."""
    if os.path.realpath(output) in map(os.path.realpath, filter(None, others)):
        raise CabsigError(f"{output}: {complaint}")


def _partial_beside(path: Path) -> Path | None:
    """A new, empty file; or None for a device or a pipe, which must be written to, not replaced."""
    if path.is_dir():
        raise CabsigError(f"{path}: is a folder; name a file to write")
    if path.exists() and not path.is_file():
        return None
    target = path.resolve()
    partial = target.with_name(f".{target.stem[:100]}.{os.getpid()}.partial{target.suffix}")
    with writing(path):
        partial.touch()
    return partial


@contextmanager
def whole_text_file(path: Path) -> Iterator[TextIO]:
    """An open file that appears at `path` if the block succeeds."""
    with whole_file(path) as partial:
        with writing(path):
            # A save file names its VCD file, whose path may hold any bytes.
            file = partial.open("w", encoding="utf-8", errors="surrogateescape", newline="\n")
        try:
            yield file
            with writing(path):
                file.close()
        finally:
            with suppress(OSError):  # The first failure is the one to report.
                file.close()


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turns a failure to write, such as a full disk, into one clear error."""
    try:
        yield
    except OSError as error:
        raise CabsigError(f"{path}: cannot be written: {error.strerror}") from error


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turns a failure to read into one clear error."""
    try:
        yield
    except OSError as error:
        raise CabsigError(f"{path}: cannot be read: {error.strerror or error}") from None


class GrowingFile:
    """A file that is only added to, unbuffered so that a killed process loses nothing written.

    A file that already holds something is refused: it may be the only record of a trip.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        with writing(path):
            self._file = open(path, "ab", buffering=0)  # noqa: SIM115  Closed by `close`.
        status = os.fstat(self._file.fileno())
        self._on_disk = stat.S_ISREG(status.st_mode)
        if self._on_disk and status.st_size:
            self._file.close()
            raise CabsigError(f"{path}: already exists, and a record is never written over")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self._sync()

    def _append(self, data: bytes) -> None:
        with writing(self._path):
            while data:
                data = data[self._file.write(data) :]

    def _sync(self) -> None:
        if self._on_disk:
            os.fsync(self._file.fileno())
