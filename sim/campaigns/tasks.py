"""Long campaigns, cut into tasks that run on any worker and outlive a kill."""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, as_completed
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self, TypeVar

import cabsig.hdl
import cabsig.models
import cabsig.sim
from cabsig.hdl.cache import cache_root
from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.sim.campaigns.workers import Workers

Task = TypeVar("Task")

FORMAT = 1  # Of the journal.
_SOURCES = (".py", ".cpp", ".dbc", ".toml", ".json")


@cache
def fingerprint() -> str:
    """A hash of all that results depend on: our sources, and the versions of NumPy and SciPy."""
    digest = hashlib.sha256(f"{version('numpy')} {version('scipy')}".encode())
    for package in cabsig.models, cabsig.hdl, cabsig.sim:
        for file in sorted(Path(package.__path__[0]).rglob("[!.]*")):
            if file.suffix in _SOURCES:
                digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


class ResultJournal:
    """The results of an unfinished campaign, in the user's cache.

    Each finished task has a line: a checksum, then its number and result as JSON. The file is
    named by a hash of the format and of `identity`, so no other campaign finds it. A damaged line
    is passed over, and its task is done again. Two runs of one campaign may share the file, since
    they write the same results.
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


def run_tasks(
    work: Callable[[Task], Any],
    tasks: Sequence[Task],
    workers: Workers,
    *,
    on_progress: Progress = no_progress,
    on_resume: Progress = no_progress,
) -> Iterator[tuple[Task, Any]]:
    """Each task with what `work` makes of it, in order, however many workers there are.

    A result must depend on its task alone and survive JSON, and a task's `repr` must say all
    about it. Results are kept as they come. The same call after a kill tells `on_resume` how
    many it found, and works out only the rest.
    """
    version = fingerprint()
    with ResultJournal([version, work.__module__, work.__name__, *map(repr, tasks)]) as journal:
        results = journal.results
        if results:
            on_resume(len(results), len(tasks))
        with workers.open() as executor:
            waiting: dict[Future[Any], int] = {
                executor.submit(_checked, version, work, task): number
                for number, task in enumerate(tasks)
                if number not in results
            }
            finished = as_completed(waiting)
            for number, task in enumerate(tasks):
                while number not in results:
                    future = next(finished)
                    journal.add(waiting[future], _result(future))
                    on_progress(len(results), len(tasks))
                yield task, results[number]
        journal.discard()


def batches(numbers: range, size: int) -> list[range]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def _checked(version: str, work: Callable[[Task], Any], task: Task) -> Any:
    if fingerprint() != version:
        raise CabsigError(
            "a worker has another version of cabsig, NumPy or SciPy, so its results could differ; "
            "install the same on every worker, and restart them"
        )
    return work(task)


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except BrokenExecutor as error:
        raise CabsigError(
            "a worker was killed, perhaps for want of memory; the same command goes on from here"
        ) from error
