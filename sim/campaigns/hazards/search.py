"""The campaign: random draws, which give rates, and then climbs from the nearest misses."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import FULL_SCALE_AMPERES, SAMPLE_MIN, SAMPLE_RATE, Samples, quantise
from cabsig.sim.campaigns.hazards.channels import SEARCHED, more_permissive
from cabsig.sim.campaigns.hazards.families import FAMILIES, Genes, draw_mixture, mutated
from cabsig.sim.campaigns.hazards.mixture import HazardSignal
from cabsig.sim.campaigns.sweep.plan import LONGEST_SECONDS, check_names
from cabsig.sim.campaigns.sweep.receivers import TWINS, Shown
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE, message_of
from cabsig.sim.campaigns.tasks import batches, run_tasks
from cabsig.sim.campaigns.workers import Workers
from cabsig.sim.front_end.current import rail_current

_SHORTEST_SECONDS = 2
_BATCH_SECONDS = 1500  # Of signal: about a second of work.


class Target(NamedTuple):
    """One family of hazard against one decider. Run `number` is the same for every decider."""

    channel: str
    decider: str
    family: str
    seconds: float
    seed: int

    def rng(self, purpose: str, number: int) -> np.random.Generator:
        name = f"{purpose} {self.channel} {self.family} {self.seed} {number}"
        return np.random.default_rng(list(name.encode()))

    def mixture(self, genes: Genes, rng: np.random.Generator) -> HazardSignal:
        return draw_mixture(self.channel, self.family, self.seconds, genes, rng)

    def genes(self, number: int) -> Genes:
        genes: Genes = {}
        self.mixture(genes, self.rng("draw", number))
        return genes


class HazardTrial(NamedTuple):
    """One run: how near it came to a wrong message, and the numbers of those that it showed."""

    nearness: float
    wrong: list[int]


@dataclass(frozen=True)
class Find:
    """A run with a wrong message: draw `number` itself, or the end of a climb from it."""

    target: Target
    number: int
    climbed: bool
    mixture: HazardSignal
    wrong: list[int]

    def messages(self, numbers: Sequence[int]) -> list[Any]:
        channel = self.target.channel
        hz = SEARCHED[channel].carriers[self.mixture.setting]
        return [message_of(channel, number, hz) for number in numbers]

    @property
    def permissive(self) -> bool:
        channel = self.target.channel
        sent = self.messages(self.mixture.sent(channel))
        return any(more_permissive(channel, shown, sent) for shown in self.messages(self.wrong))


@dataclass
class SearchResult:
    """What the search made of one target. Only the finds that were not climbed give a rate."""

    target: Target
    runs: int
    climbs: int = 0
    finds: list[Find] = field(default_factory=list)


def plan_search(
    *,
    channels: Sequence[str] = tuple(SEARCHED),
    deciders: Sequence[str] | None = None,
    families: Sequence[str] = tuple(FAMILIES),
    seconds: float = 15,
    seed: int = 0,
) -> list[Target]:
    """The targets. Without `deciders`, those are taken that the gateware has."""
    check_names("channel", channels, SEARCHED)
    check_names("family", families, FAMILIES)
    if deciders is not None:
        check_names("decider", deciders, [d for c in channels for d in SEARCHED[c].deciders])
    if not _SHORTEST_SECONDS <= seconds <= LONGEST_SECONDS:
        raise CabsigError(
            f"--seconds is from {_SHORTEST_SECONDS} to {LONGEST_SECONDS}, not {seconds:g}"
        )
    return [
        Target(channel, decider, family, float(seconds), seed)
        for channel in dict.fromkeys(channels)
        for decider, options in SEARCHED[channel].deciders.items()
        if (options is not None if deciders is None else decider in deciders)
        for family in dict.fromkeys(families)
    ]


def as_decoded(recording: Samples) -> Samples:
    """What `cabsig decode` feeds the receiver from this recording, so that a find repeats there."""
    chunks = rail_current([recording[:, None] / -SAMPLE_MIN], SAMPLE_RATE, "current")
    return quantise(np.concatenate(list(chunks))[:, 0] * FULL_SCALE_AMPERES)


def receive(target: Target, mixture: HazardSignal) -> tuple[Shown, HazardTrial]:
    """The message at each report, and what the search makes of the run."""
    channel, sent = TWINS[target.channel], mixture.sent(target.channel)
    twin = channel.make(target.decider, mixture.setting)
    shown = channel.shown(twin, as_decoded(mixture.recording(target.seconds)))
    wrong = sorted(set(shown.tolist()) - {NO_MESSAGE, *sent})
    return shown, HazardTrial(SEARCHED[target.channel].nearness(twin.streams, sent), wrong)


def draw_batch(task: tuple[Target, range]) -> list[HazardTrial]:
    target, numbers = task
    return [receive(target, target.mixture({}, target.rng("draw", n)))[1] for n in numbers]


def climb(task: tuple[Target, int, float, int]) -> tuple[Genes, list[int]]:
    """Mutates a draw, keeping what is no further from a wrong message, until it shows one."""
    target, number, nearness, steps = task
    best, rng = target.genes(number), target.rng("climb", number)
    for _ in range(steps):
        genes = mutated(best, rng)
        _, trial = receive(target, target.mixture(genes, rng))
        if trial.wrong:
            return genes, trial.wrong
        if trial.nearness >= nearness:
            best, nearness = genes, trial.nearness
    return best, []


def run_search(
    targets: Sequence[Target],
    *,
    runs: int,
    climbs: int,
    steps: int,
    workers: Workers,
    on_progress: Progress = no_progress,
    on_resume: Progress = no_progress,
) -> Iterator[SearchResult]:
    """For each target, `runs` draws and then `climbs` climbs of at most `steps` runs each."""
    tasks = [
        (target, numbers)
        for target in targets
        for numbers in batches(range(runs), max(int(_BATCH_SECONDS / target.seconds), 1))
    ]
    total = len(tasks) + len(targets) * min(climbs, runs)

    def run(work: Any, some: Sequence[Any], before: int) -> Any:
        def update(done: float, _: float | None) -> None:
            on_progress(before + done, total)

        return closing(run_tasks(work, some, workers, on_progress=update, on_resume=on_resume))

    def add_find(target: Target, number: int, climbed: bool, genes: Genes, wrong: Any) -> None:
        mixture = target.mixture(genes, target.rng("draw", number))
        outcomes[target].finds.append(Find(target, number, climbed, mixture, wrong))

    outcomes = {target: SearchResult(target, runs) for target in targets}
    misses: dict[Target, list[tuple[float, int]]] = {target: [] for target in targets}
    with run(draw_batch, tasks, 0) as drawing:
        # Not read to its end until the climbs are over, so that a kill does not lose the draws.
        for (target, numbers), trials in islice(drawing, len(tasks)):
            for number, (nearness, wrong) in zip(numbers, trials, strict=True):
                if wrong:
                    add_find(target, number, False, {}, wrong)
                else:
                    misses[target].append((nearness, number))
        starts = {target: sorted(misses[target], reverse=True)[:climbs] for target in targets}
        ascents = [(t, n, nearness, steps) for t in targets for nearness, n in starts[t]]
        with run(climb, ascents, len(tasks)) as climbing:
            for target, outcome in outcomes.items():
                outcome.climbs = len(starts[target])
                for (_, number, *_), (genes, wrong) in islice(climbing, outcome.climbs):
                    if wrong:
                        add_find(target, number, True, genes, wrong)
                yield outcome
            next(climbing, None)
        next(drawing, None)
