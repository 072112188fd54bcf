"""A sweep's points, run on any number of workers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cabsig.models.common.progress import Progress, no_progress
from cabsig.sim.campaigns.sweep.figures import Figures, Score, figures_of, score
from cabsig.sim.campaigns.sweep.plan import SWEPT, SweepPoint
from cabsig.sim.campaigns.sweep.receivers import receive
from cabsig.sim.campaigns.sweep.signals import make_run
from cabsig.sim.campaigns.tasks import batches, run_tasks
from cabsig.sim.campaigns.workers import Workers

_BATCH_SECONDS = 600  # Of signal: about a second of work, which is all that a kill can cost.


class RunBatch(NamedTuple):
    """The runs of one point that make one task for a worker."""

    point: SweepPoint
    seed: int
    numbers: range


def score_batch(batch: RunBatch) -> list[list[Score]]:
    """By run and receiver. Every receiver gets the same current."""
    point, settling = batch.point, SWEPT[batch.point.channel].settling
    runs = (make_run(point, batch.seed, number) for number in batch.numbers)
    return [
        [score(receive(point.channel, r, run), run.message, settling) for r in point.receivers]
        for run in runs
    ]


def run_sweep(
    points: Sequence[SweepPoint],
    *,
    runs: int,
    seed: int,
    workers: Workers,
    on_progress: Progress = no_progress,
    on_resume: Progress = no_progress,
) -> Iterator[Figures]:
    """The figures of each point's receivers, in order."""
    tasks = [
        RunBatch(point, seed, numbers)
        for point in points
        for numbers in batches(range(runs), max(int(_BATCH_SECONDS / point.seconds), 1))
    ]
    scores: list[list[list[float]]] = []
    done = run_tasks(score_batch, tasks, workers, on_progress=on_progress, on_resume=on_resume)
    for task, result in done:
        scores += result
        if task.numbers.stop == runs:
            for place, receiver in enumerate(task.point.receivers):
                yield figures_of(task.point, receiver, [Score._make(run[place]) for run in scores])
            scores = []
