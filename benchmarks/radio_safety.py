"""Seeded random runs of the radio block, and the same runs with the safety margin taken out.

Run from the checkout: python benchmarks/radio_safety.py [--runs 1000] [--engine model]
Exits 1 if a run with the margin has a violation, or if none without it has a collision.
"""

import argparse
import sys
import time
from collections import Counter

from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from cabsig.sim.line.random_runs import VIOLATIONS, Findings, random_run

ENGINES = {"ideal": NO_RECEIVER, "model": "model", "rtl": "rtl"}


def campaign(seeds: range, engine: str, without: list[str], format: int = 1) -> list[Findings]:
    print(f"{len(seeds)} runs, {engine} cab signal, without: {', '.join(without) or 'nothing'}")
    start = time.process_time()
    runs = []
    for seed in seeds:
        runs.append(run := random_run(seed, engine=ENGINES[engine], without=without, format=format))
        if run.violations and not without:
            print(f"  seed {seed}: {', '.join(sorted(run.violations))}", flush=True)
    for kind in VIOLATIONS:
        found = [run.seed for run in runs if kind in run.violations]
        print(f"  {kind}: {len(found)}" + f", first in seeds {found[:8]}" * bool(found))
    loose = {run.seed: sorted(run.unsupervised) for run in runs if run.unsupervised}
    print(f"  by a driver who breaks the rules, with no radio: {len(loose)} {loose}")
    closest = min(runs, key=lambda run: run.gap_m)
    print(f"  least gap: {closest.gap_m:.1f} m, in seed {closest.seed}")
    for name, count in Counter(name for run in runs for name in sorted(run.seen)).most_common():
        print(f"  {name}: {count}")
    print(f"  {time.process_time() - start:.0f} CPU s", flush=True)
    return runs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--engine", choices=ENGINES, default="ideal")
    parser.add_argument("--margin", choices=("in", "out", "both"), default="both")
    parser.add_argument("--format", type=int, choices=(1, 2), default=1, help="of the scenarios")
    options = parser.parse_args()
    if options.runs < 1 or options.first < 0:
        parser.error("--runs is 1 or more, and --first 0 or more")
    seeds, good = range(options.first, options.first + options.runs), True
    if options.margin != "out":
        good &= not any(
            run.violations for run in campaign(seeds, options.engine, [], options.format)
        )
    if options.margin != "in":
        runs = campaign(seeds, options.engine, ["safety-margin"], options.format)
        good &= any("collision" in run.violations for run in runs)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
