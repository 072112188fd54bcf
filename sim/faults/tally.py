"""Counts of a campaign's outcomes."""

from collections import Counter

from cabsig.sim.faults.sites import Sites, part_of
from cabsig.sim.faults.trials import Trial
from cabsig.sim.faults.verdict import OUTCOMES

WHOLE = "all"


class Tally:
    """Outcomes by part. A trial with two faults counts under the part of its first."""

    def __init__(self, sites: Sites) -> None:
        self._bits = {part: sum(store.bits for store in own) for part, own in sites.parts.items()}
        self._bits[WHOLE] = sum(self._bits.values())
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, trial: Trial) -> None:
        for part in (part_of(trial.faults[0].store), WHOLE):
            self._counts[part, trial.verdict.outcome] += 1

    def rows(self) -> dict[str, dict[str, int]]:
        """For each part and lastly the whole: its stored bits, its trials and their outcomes."""
        rows = {}
        for part, bits in self._bits.items():
            outcomes = {outcome: self._counts[part, outcome] for outcome in OUTCOMES}
            rows[part] = {"bits": bits, "trials": sum(outcomes.values()), **outcomes}
        return rows
