"""Many trials on each of several designs, each trial with its own faults."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache
from threading import Lock
from typing import NamedTuple

from cabsig.models.interface import Design
from cabsig.models.progress import Progress, no_progress
from cabsig.sim.campaigns import batches, run_tasks
from cabsig.sim.campaigns.workers import Workers
from cabsig.sim.faults.campaign import Campaign
from cabsig.sim.faults.sites import Fault
from cabsig.sim.faults.verdict import Verdict

_BATCH_TRIALS = 10

_building = Lock()
_build = cache(Campaign)


@dataclass(frozen=True, kw_only=True)
class Trial:
    design: Design
    number: int
    faults: tuple[Fault, ...]
    verdict: Verdict


class Batch(NamedTuple):
    design: Design
    mode: str
    seed: int
    numbers: range


def campaign_of(design: Design) -> Campaign:
    """Built once in a process, and shared by its threads."""
    with _building:
        return _build(design)


def judge_batch(batch: Batch) -> list[tuple[str, ...]]:
    campaign = campaign_of(batch.design)
    drawn = (campaign.sites.draw(batch.mode, batch.seed, number) for number in batch.numbers)
    return [astuple(campaign.judge(faults)) for faults in drawn]


def run_trials(
    designs: Sequence[Design],
    mode: str,
    seed: int,
    numbers: range,
    workers: Workers,
    *,
    on_progress: Progress = no_progress,
    on_resume: Progress = no_progress,
) -> Iterator[Trial]:
    """The trials with these numbers, in order, design by design."""
    parts = batches(numbers, _BATCH_TRIALS)
    tasks = [Batch(design, mode, seed, part) for design in designs for part in parts]
    done = run_tasks(judge_batch, tasks, workers, on_progress=on_progress, on_resume=on_resume)
    for batch, verdicts in done:
        sites = campaign_of(batch.design).sites
        for number, verdict in zip(batch.numbers, verdicts, strict=True):
            faults = sites.draw(mode, seed, number)
            yield Trial(
                design=batch.design, number=number, faults=faults, verdict=Verdict(*verdict)
            )
