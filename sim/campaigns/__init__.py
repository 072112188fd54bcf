"""Long campaigns, cut into tasks that run on any worker and outlive a kill."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, as_completed
from typing import Any, TypeVar

from cabsig.models.errors import CabsigError
from cabsig.models.progress import Progress, no_progress
from cabsig.sim.campaigns.fingerprint import fingerprint
from cabsig.sim.campaigns.journal import Journal
from cabsig.sim.campaigns.workers import Workers

Task = TypeVar("Task")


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
    with Journal([version, work.__module__, work.__name__, *map(repr, tasks)]) as journal:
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
