"""Reliability and safety of each architecture, as a continuous-time Markov chain in hours.

The rates lie many orders of magnitude apart. A generator's diagonal is a sum in which 1e-9 beside
1e3 keeps four digits, and `expm` or `solve` then subtract the large part away again. Here no rates
are subtracted to find a small one, so a small result is as exact as a large one.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.redundancy import READMISSIONS, find_architecture

# The rate from each state to each other. A state with no row is never left.
Rates = Mapping[str, Mapping[str, float]]

_TAYLOR_TERMS = 30  # Enough for a step of under one jump, along the longest path of a small chain.
_LEAST, _MOST = 1e-12, 1e12


def occupancy(rates: Rates, start: str, time: float) -> dict[str, float]:
    """The chance of each state at `time`."""
    states = sorted({start, *rates, *(state for row in rates.values() for state in row)})
    flow = np.array([[rates.get(a, {}).get(b, 0.0) for b in states] for a in states], float)
    leaving = flow.sum(axis=1)
    squarings = max(math.frexp(leaving.max() * time)[1], 0)
    # Raising the diagonal until nothing is negative only scales the exponential.
    step = (flow + np.diag(leaving.max() - leaving)) * math.ldexp(time, -squarings)
    chances = term = np.eye(len(states))
    for order in range(1, _TAYLOR_TERMS):
        term = term @ step / order
        chances = chances + term
    chances /= chances.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        chances = chances @ chances
        # Left alone, the rounding error in a row's sum would double each time.
        chances /= chances.sum(axis=1, keepdims=True)
    return dict(zip(states, chances[states.index(start)].tolist(), strict=True))


def mean_time(rates: Rates, start: str, ends: Collection[str]) -> float:
    """The mean time to reach any of `ends`; infinite if they may never be reached.

    States are taken out one by one, each passing its exits and its time to those that enter it.
    """
    states = {start, *rates, *(state for row in rates.values() for state in row)} - set(ends)
    rows = {state: dict(rates.get(state, {})) for state in sorted(states)}
    spent = dict.fromkeys(rows, 1.0)

    def stay(state: str, row: Mapping[str, float]) -> float:
        return spent[state] / sum(row.values()) if any(row.values()) else math.inf

    for gone in sorted(states - {start}):
        exits = rows.pop(gone)
        for state, row in rows.items():
            if entering := row.pop(gone, 0.0):
                spent[state] += entering * stay(gone, exits)
                for target, rate in exits.items():
                    if rate and target != state:
                        row[target] = row.get(target, 0.0) + entering * rate / sum(exits.values())
    return stay(start, rows[start])


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """What a prediction rests on. The defaults are round figures; none is a measurement.

    Each lane has `lane_rate` faults an hour, of which the share `common_cause` strikes all lanes
    alike. Any other stays unseen for `latent_hours`, and a second one meanwhile gives the same
    wrong word with the chance `same_word`. Where lanes are readmitted, the share `transient` is
    cured in `restart_hours`. All else waits `repair_hours`, which is infinite for no repair.
    """

    lane_rate: float = 1e-5
    transient: float = 0.9
    repair_hours: float = 24.0
    restart_hours: float = 0.003
    latent_hours: float = 1.0
    same_word: float = 0.01
    common_cause: float = 0.02

    def __post_init__(self) -> None:
        _check("the lane rate per hour", self.lane_rate, _LEAST, _MOST)
        _check("the restart time in hours", self.restart_hours, _LEAST, _MOST)
        _check("the latent time in hours", self.latent_hours, _LEAST, _MOST)
        if self.repair_hours != math.inf:
            _check("the repair time in hours, unless inf,", self.repair_hours, _LEAST, _MOST)
        _check("the transient share", self.transient, 0, 1)
        _check("the chance of the same word", self.same_word, 0, 1)
        _check("the common-cause share", self.common_cause, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """One architecture's predicted reliability and safety.

    A failure is the first stop or wrong word. Only a wrong word is dangerous, and for those figures
    a stopped receiver is repaired and runs on.
    """

    reliability: float
    unreliability: float  # 1 - `reliability`, with its digits kept when it is tiny.
    mean_hours_to_failure: float
    dangerous_probability: float
    mean_hours_to_dangerous: float


def predict(redundancy: str, assumptions: Assumptions, *, hours: float) -> Prediction:
    """The figures after `hours` of running, for a receiver that starts with no fault."""
    _check("the running time in hours", hours, 0, _MOST)
    rates = _chain(redundancy, assumptions)
    failures = ("stopped", "dangerous")
    first = occupancy({s: row for s, row in rates.items() if s not in failures}, "sound", hours)
    return Prediction(
        reliability=min(sum(p for state, p in first.items() if state not in failures), 1.0),
        unreliability=min(sum(p for state, p in first.items() if state in failures), 1.0),
        mean_hours_to_failure=mean_time(rates, "sound", failures),
        dangerous_probability=occupancy(rates, "sound", hours)["dangerous"],
        mean_hours_to_dangerous=mean_time(rates, "sound", ["dangerous"]),
    )


def _chain(redundancy: str, given: Assumptions) -> Rates:
    own = given.lane_rate * (1 - given.common_cause)
    same, other = own * given.same_word, own * (1 - given.same_word)
    shows, repair, restart = 1 / given.latent_hours, 1 / given.repair_hours, 1 / given.restart_hours
    last_pair = {"dangerous": same, "stopped": shows + other}

    # The lane manager restarts a lane with a lasting fault too, and readmits it while the fault is
    # latent. At worst it has all its readmissions left and passes every trial. Each spell is one
    # trial and then a vote until the fault shows again.
    spell = given.restart_hours + given.latent_hours
    readmitted, kept_out = given.latent_hours / spell, given.restart_hours / spell
    spells = [*(f"spell {number + 1}" for number in range(READMISSIONS)), "degraded"]
    in_a_spell = {
        "sound": repair,
        "degraded, latent": 2 * (other + same * kept_out),
        "dangerous": 2 * same * readmitted,
    }

    chains: dict[str, Rates] = {
        "1oo1": {"sound": {"dangerous": own}},
        "2oo2": {"sound": {"latent": 2 * own}, "latent": last_pair},
        "2oo3": {
            "sound": {"latent": 3 * own},
            "latent": {
                "restarting": shows * given.transient,
                spells[0]: shows * (1 - given.transient),
                "dangerous": 2 * same,
                "stopped": 2 * other,
            },
            "restarting": {"sound": restart, "restarting, latent": 2 * own},
            "restarting, latent": {"latent": restart, **last_pair},
            **{state: {**in_a_spell, then: 1 / spell} for state, then in pairwise(spells)},
            "degraded": {"sound": repair, "degraded, latent": 2 * own},
            "degraded, latent": {"latent": repair, **last_pair},
        },
        "2oo4": {
            "sound": {"latent": 4 * own},
            # A pair that agrees on a wrong word contradicts the sound pair, and the voter stops.
            # So it does when like faults, one in each pair, show together.
            "latent": {"degraded": shows + other, "both latent": 2 * other, "stopped": 3 * same},
            "both latent": {"degraded, latent": 2 * (shows + other), "dangerous": 2 * same},
            "degraded": {"sound": repair, "degraded, latent": 2 * own},
            "degraded, latent": {"latent": repair, **last_pair},
        },
    }
    common = given.lane_rate * given.common_cause
    running = {
        state: {**row, "dangerous": row.get("dangerous", 0.0) + common}
        for state, row in chains[find_architecture(redundancy).name].items()
    }
    return {**running, "stopped": {"sound": repair}}


def _check(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise CabsigError(f"{what} must be from {least:g} to {most:g}, not {value}")
