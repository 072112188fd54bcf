"""Many fault trials on each of several designs, and the count of their outcomes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache
from threading import Lock
from typing import NamedTuple

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.interface import Design
from cabsig.sim.campaigns.faults.campaign import Campaign
from cabsig.sim.campaigns.faults.sites import Fault, Sites, part_of
from cabsig.sim.campaigns.faults.verdict import OUTCOMES, FaultVerdict
from cabsig.sim.campaigns.tasks import batches, run_tasks
from cabsig.sim.campaigns.workers import Workers

WHOLE = "all"  # The last row of a tally.
_BATCH_TRIALS = 10

_building = Lock()
_build = cache(Campaign)


@dataclass(frozen=True, kw_only=True)
class FaultTrial:
    """One finished trial: its faults, and what came of them."""

    design: Design
    number: int
    faults: tuple[Fault, ...]
    verdict: FaultVerdict


class TrialBatch(NamedTuple):
    """The trials on one design that make one task for a worker."""

    design: Design
    mode: str
    seed: int
    numbers: range


def campaign_of(design: Design) -> Campaign:
    """Built once in a process, and shared by its threads."""
    with _building:
        return _build(design)


def judge_batch(batch: TrialBatch) -> list[tuple[str, ...]]:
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
) -> Iterator[FaultTrial]:
    """The trials with these numbers, in order, design by design."""
    parts = batches(numbers, _BATCH_TRIALS)
    tasks = [TrialBatch(design, mode, seed, part) for design in designs for part in parts]
    done = run_tasks(judge_batch, tasks, workers, on_progress=on_progress, on_resume=on_resume)
    for batch, verdicts in done:
        sites = campaign_of(batch.design).sites
        for number, verdict in zip(batch.numbers, verdicts, strict=True):
            faults = sites.draw(mode, seed, number)
            yield FaultTrial(
                design=batch.design, number=number, faults=faults, verdict=FaultVerdict(*verdict)
            )


class Tally:
    """A count of outcomes by part. A trial with two faults counts under the part of its first."""

    def __init__(self, sites: Sites) -> None:
        self._bits = {part: sum(store.bits for store in own) for part, own in sites.parts.items()}
        self._bits[WHOLE] = sum(self._bits.values())
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, trial: FaultTrial) -> None:
        for part in (part_of(trial.faults[0].store), WHOLE):
            self._counts[part, trial.verdict.outcome] += 1

    def rows(self) -> dict[str, dict[str, int]]:
        """For each part and lastly the whole: its stored bits, its trials and their outcomes."""
        rows = {}
        for part, bits in self._bits.items():
            outcomes = {outcome: self._counts[part, outcome] for outcome in OUTCOMES}
            rows[part] = {"bits": bits, "trials": sum(outcomes.values()), **outcomes}
        return rows
