"""Seeded hostile runs of the hump, with the supervisor's record judged on the world's truth.

python benchmarks/yard_hostile.py [RUNS [FIRST_SEED]]
"""

import random
import sys
from collections import Counter
from typing import Any

from cabsig.models.railway.yard_plan import build_plan
from cabsig.sim.scenario import Yard
from cabsig.sim.yard.loop import run_yard

WAGONS = 40
RUNS = 100


def hostile_yard(seed: int) -> Yard:
    """One train, pushed at up to twice the usual speed, with up to six faults."""
    rng = random.Random(seed)
    plan = build_plan(rng.choice([3, 8, 25, 25, 25]))
    push_mps = rng.choice([1.25, 1.25, 1.6, 2.0, 2.5])
    cuts: list[dict[str, Any]] = []
    while sum(len(cut["axles"]) for cut in cuts) < WAGONS:
        cuts.append(
            {
                "track": rng.randint(1, plan.tracks),
                "axles": rng.choices([4, 6, 8], [6, 1, 1], k=rng.choice([1, 1, 1, 1, 2, 2, 3, 6])),
                "runner": rng.choice(["good", "average", "bad"]),
            }
        )

    def spell(*lengths_s: float) -> dict[str, float]:
        start_s = round(rng.uniform(0, WAGONS * 14 / push_mps), 1)
        return {"from_s": start_s, "until_s": start_s + rng.choice(lengths_s)}

    def near_crest() -> float:
        return rng.random() ** 2

    def draw_faults() -> list[dict[str, Any]]:
        points = sorted(plan.points, key=lambda point: point.toe_m)
        sections = sorted(plan.sections, key=lambda section: section.start_m)
        point = {"point": points[int(near_crest() * len(points))].name, **spell(5, 60, 400)}
        wire = {"section": sections[int(near_crest() * len(sections))].name, **spell(1, 30, 400)}
        outage = spell(0.5, 1.1, 2, 6, 40)
        dragging = [{"kind": "dragging-brake", "cut": rng.randint(1, len(cuts))}]
        return rng.choice(
            [
                [{"kind": rng.choice(["jammed-point", "overcurrent"]), **point}],
                [{"kind": rng.choice(["open-wire", "shorted-wire"]), **wire}],
                [{"kind": "dead-bus", "bus": rng.choice("ab"), **spell(1, 100)}],
                [{"kind": "dead-bus", "bus": bus, **outage} for bus in "ab"],
                [{"kind": "counter-lane", "lane": 1, **spell(100)}],
                [
                    {
                        "kind": rng.choice(["computer-dead", "computer-wrong"]),
                        "computer": 2,
                        **outage,
                    }
                ],
                [{"kind": "retarders-out", **spell(30, 400)}],
                dragging,
                dragging,
            ]
        )

    faults = [fault for _ in range(rng.randint(0, 5)) for fault in draw_faults()]
    if rng.random() < 0.3:
        cut = rng.randrange(len(cuts) - 3)
        planned = len(cuts[cut]["axles"])
        wagons = rng.choice([n for n in (planned - 1, planned + 1, planned + 2) if n])
        faults.append({"kind": "wrong-uncoupling", "cut": cut + 1, "wagons": wagons})
    hump = {"tracks": plan.tracks, "push_mps": push_mps}
    return Yard.model_validate({"yard": hump, "cut": cuts, "fault": faults})


def main(runs: int = RUNS, first_seed: int = 0) -> int:
    totals: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + runs):
        record = run_yard(hostile_yard(seed), engine="model", seed=seed)
        for wagon in record.wagons:
            totals["wagons"] += 1
            totals["not on their planned track"] += wagon.track != wagon.planned_track
            totals["reported as unsure"] += wagon.reported_track is None
            totals["recorded on a wrong track"] += wagon.reported_track not in (None, wagon.track)
        kinds = Counter(event.kind for event in record.events)
        totals.update({kind: kinds[kind] for kind in ("collision", "moved-under", "open-under")})
        for outcome in record.outcomes:
            if not outcome.met:
                totals["failed checks"] += 1
                print(f"seed {seed}: {outcome.expectation}: {outcome.found}", flush=True)
    for name, total in totals.items():
        print(f"{total:7} {name}")
    return int(totals["failed checks"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
