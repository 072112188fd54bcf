"""A file that is only ever added to."""

import os
import stat
from typing import Self

from cabsig.models.errors import CabsigError
from cabsig.sim.files import writing


class GrowingFile:
    """Unbuffered, so that a killed process loses nothing that it had written.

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
