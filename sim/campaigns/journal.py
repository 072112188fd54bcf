"""The results of an unfinished campaign, in the user's cache."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from typing import Any, Self

from cabsig.boards.cache import cache_root
from cabsig.models.errors import CabsigError

FORMAT = 1


class Journal:
    """A line for each finished task: a checksum, then its number and result as JSON.

    The file is named by a hash of the format and of `identity`, so no other campaign finds it. A
    damaged line is passed over, and its task is done again. Two runs of one campaign may share
    the file, since they write the same results.
    """

    def __init__(self, identity: Iterable[str]) -> None:
        digest = hashlib.sha256("\0".join([str(FORMAT), *identity]).encode()).hexdigest()
        self.path = cache_root() / "campaigns" / f"{digest[:32]}.log"
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise CabsigError(
                f"{self.path.parent}: cannot keep a campaign's progress here ({error.strerror}); "
                "set CABSIG_CACHE to a folder that you can write"
            ) from error
        self._file.seek(0)
        lines = (line.partition(b" ") for line in self._file.read().split(b"\n"))
        self.results: dict[int, Any] = dict(
            json.loads(entry) for checksum, _, entry in lines if checksum == _checksum(entry)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()
        if not self.results:
            self.discard()

    def add(self, number: int, result: Any) -> None:
        entry = json.dumps([number, result]).encode()
        # The line break comes first, to end whatever a kill left half written.
        self._file.write(b"\n" + _checksum(entry) + b" " + entry)
        # Read back, so that a fresh result and a resumed one are of the same types.
        self.results[number] = json.loads(entry)[1]

    def discard(self) -> None:
        self._file.close()
        self.path.unlink(missing_ok=True)


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)
