"""Seeded random lines that drive trains at one another, and what a run of one came to.

A run starts from a state that its trains can stop from. All that follows is left to chance.
"""

from collections.abc import Iterable
from math import inf, sqrt
from random import Random
from typing import Any, NamedTuple

import numpy as np

from cabsig.models.interface import CHANNELS
from cabsig.models.physics.driver import DRIVER_KINDS
from cabsig.models.physics.radio.bearer import FAULTS
from cabsig.models.physics.signalling import CDMA_SEQUENCES
from cabsig.models.physics.train import KMH, STOCK
from cabsig.sim.control.onboard.braking_curves import FIX_ERROR_M
from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from cabsig.sim.line.loop import run_line
from cabsig.sim.line.outcomes import VIOLATIONS
from cabsig.sim.records.line import MODES, LineRecord
from cabsig.sim.scenario.radio_line import RadioLine

SECONDS = 100.0
CLOSE_M = 200.0
# A train that starts on the move can stop at this rate, in m/s², well before its first signal.
_START_RATE = 0.2
_START_SPARE_M = 150.0
_STANDING_KMH = 0.1

_Table = dict[str, Any]


class Findings(NamedTuple):
    """What a run came to. `violations` are of `VIOLATIONS`, `seen` is what the run put to the test,
    and `gap_m` is the least from any head to the tail ahead. All come from true positions.

    `unsupervised` are the violations of a train that has no radio, and so in format 1 no curve
    to an end of authority, and whose driver breaks the rules. They are kept out of `violations`
    and `gap_m`.
    """

    seed: int
    violations: frozenset[str]
    unsupervised: frozenset[str]
    seen: frozenset[str]
    gap_m: float


def random_run(
    seed: int, *, engine: str = NO_RECEIVER, without: Iterable[str] = (), format: int = 1
) -> Findings:
    line = random_line(seed).model_copy(update={"format": format})
    return findings_of(line, run_line(line, engine=engine, seed=seed, without=without))


def random_line(seed: int) -> RadioLine:
    rng = Random(seed)
    level = 1 if rng.random() < 0.15 else 2
    ends = np.cumsum([round(rng.uniform(600, 1600)) for _ in range(8)]).tolist()
    trains = _trains(rng, ends, level)
    names = [train["name"] for train in trains]
    head_m = trains[0]["at_m"]
    edges = sorted(rng.sample(range(0, round(head_m) + 2000, 50), 4))
    return RadioLine.model_validate(
        {
            "name": f"random-{seed}",
            "seconds": SECONDS,
            "line": {
                "signals": [{"name": f"S{n}", "at_m": at_m} for n, at_m in enumerate(ends, 1)],
                "code": rng.choice(["alsen", *CHANNELS]),
                "sequence": rng.choice(list(CDMA_SEQUENCES)),
                "gradients": [
                    {"from_m": low, "to_m": high, "per_mille": rng.uniform(-20, 12)}
                    for low, high in (edges[:2], edges[2:])
                    if rng.random() < 0.7
                ],
            },
            "radio": {"level": level, "guard_m": rng.choice([20, 50, 100])},
            "train": trains,
            "incident": _incidents(rng, trains),
            "link_fault": [
                {"kind": kind, "rate": rng.uniform(0.02, 0.3)}
                for kind in rng.sample(FAULTS, rng.randint(1, 4))
            ],
            "outage": [
                {"train": rng.choice([None, *names]), **_spell(rng)}
                for _ in range(rng.choice([0, 0, 1, 1, 2]))
            ],
            "command": [{"kind": "stop", "train": rng.choice(names), **_spell(rng)}]
            * (rng.random() < 0.1),
            "fault": _faults(rng, names),
        }
    )


def findings_of(line: RadioLine, record: LineRecord) -> Findings:
    loose = {name for name, train in line.trains().items() if train.driver and not train.equipped}
    wrongs = [event for event in record.events if event.kind in VIOLATIONS]
    kinds = {event.kind for event in record.events}
    seen = {f"level {record.level}", *kinds & {"sudden-stop", "parted", "enters"}}
    least_m = inf
    for train in record.trains:
        samples = train.samples
        if train.name in loose or not len(samples):
            continue
        gap_m = np.nan_to_num(samples["gap_m"], nan=inf)
        least_m = min(least_m, float(gap_m.min()))
        moving_block = samples["mode"] == MODES.index("moving-block")
        had_it = np.logical_or.accumulate(moving_block)
        fell_back = np.logical_or.accumulate(had_it & ~moving_block)
        alive, moving = samples["link_alive"], samples["speed_kmh"] > _STANDING_KMH
        stopped = np.logical_or.accumulate(samples["speed_kmh"] > 10) & ~moving
        signals_m = [signal.position_m for signal in record.signals]
        block = np.searchsorted(signals_m, [samples["head_m"], samples["head_m"] + gap_m])
        tests = {
            "refused a message": bool(train.refusals),
            "lost the link": alive[:-1] & ~alive[1:],
            "moving block": moving_block,
            "fell back": fell_back,
            "recovered": fell_back & moving_block,
            "ran in an occupied block": moving & (block[0] == block[1]),
            "ran close": moving & (gap_m < CLOSE_M),
            "stopped close behind": stopped & (gap_m < CLOSE_M),
            "emergency brake": samples["emergency"],
        }
        seen.update(name for name, found in tests.items() if np.any(found))
    return Findings(
        record.seed,
        violations=frozenset(event.kind for event in wrongs if event.train not in loose),
        unsupervised=frozenset(event.kind for event in wrongs if event.train in loose),
        seen=frozenset(seen),
        gap_m=least_m,
    )


def _trains(rng: Random, ends: list[int], level: int) -> list[_Table]:
    """The foremost first. One with no room behind the others enters at 0 m.

    One that starts with no authority is at rest: behind a tail in its own block, where only a
    radio could have brought it, or too near a signal to tell which block's code it hears.
    """
    trains: list[_Table] = []
    head_m, tail_ahead_m = rng.uniform(1000, ends[4]), inf
    for name in "ABC"[: rng.choice([2, 2, 2, 3])]:
        kind = rng.choice(list(STOCK))
        length_m = round(STOCK[kind].length_m * rng.uniform(0.4, 1.2))
        head_m = max(head_m, 0.0)
        signal_m = next(at_m for at_m in ends if at_m > head_m)
        alone = signal_m < tail_ahead_m or not head_m
        located = not any(0 <= head_m - at_m < 2 * FIX_ERROR_M for at_m in ends)
        room_m = (signal_m - head_m - _START_SPARE_M) * (alone and located)
        kmh = min(sqrt(2 * _START_RATE * max(room_m, 0)) / KMH, STOCK[kind].top_kmh)
        train = {
            "name": name,
            "kind": kind,
            "length_m": length_m,
            "mass_t": STOCK[kind].mass_t * rng.uniform(0.4, 1.2),
            "brake_delay_s": STOCK[kind].brake_delay_s * rng.uniform(0.5, 2),
            "at_m": head_m,
            "kmh": kmh * rng.uniform(0.5, 1) * (kmh > 10),
            "equipped": rng.random() > 0.05 or not alone,
            "measured": rng.random() > 0.03,
        }
        if trains and rng.random() < 0.5:
            kind = rng.choice([*DRIVER_KINDS[1:], "speeds", "speeds"])
            train["driver"] = {"kind": kind, "from_s": rng.uniform(1, 40)}
        trains.append(train)
        tail_ahead_m = head_m - length_m
        head_m = tail_ahead_m - rng.uniform(100, 700 if level == 2 else 1400)
    return trains


def _incidents(rng: Random, trains: list[_Table]) -> list[_Table]:
    """The first train always stops without warning, or leaves wagons in the way."""
    incidents = []
    for train in trains:
        if train is trains[0] or rng.random() < 0.2:
            kind = rng.choice(["dead-stop", "dead-stop", "emergency-brake", "parted"])
            incident = {"kind": kind, "train": train["name"], "from_s": rng.uniform(3, 40)}
            if kind == "parted":
                incident["wagons_m"] = train["length_m"] * rng.uniform(0.1, 0.8)
            elif rng.random() < 0.2:
                incident["until_s"] = incident["from_s"] + rng.uniform(10, 60)
            incidents.append(incident)
        if rng.random() < 0.1:
            spell = _spell(rng)
            incidents.append({"kind": "not-proved-whole", "train": train["name"], **spell})
    return incidents


def _faults(rng: Random, names: list[str]) -> list[_Table]:
    """Of the sensors that a train finds its place by."""
    slip = {"odometer": rng.choice("ab"), "factor": rng.uniform(0.8, 1.2)}
    return [
        {**fault, "train": rng.choice(names), **_spell(rng)}
        for fault in ({"kind": "fixes-lost"}, {"kind": "odometer-slip", **slip})
        if rng.random() < 0.15
    ]


def _spell(rng: Random) -> _Table:
    from_s = rng.uniform(1, 70)
    return {"from_s": from_s, "until_s": from_s + rng.uniform(2, 40)}
