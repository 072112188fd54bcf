"""Seeded random runs at a red signal: how near reckless drivers get, and where careful ones stop.

Run from the checkout: python -m benchmarks.red_safety [--runs 1000] [--format 1]
Exits 1 if a train passes the signal, or if the curve brakes a careful driver.
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np

from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from tests.red_runs import random_ride

ENGINES = {"ideal": NO_RECEIVER, "model": "model", "rtl": "rtl"}
# A train that starts nearer than this shows nothing about how near the unit lets it come.
RUN_UP_M = 200


def campaign(seeds: range, careful: bool, format: int, engine: str) -> bool:
    start = time.process_time()
    runs = {
        seed: random_ride(seed, careful=careful, format=format, engine=engine) for seed in seeds
    }
    print(f"{len(runs)} {'careful' if careful else 'reckless'} drivers, format {format}")
    passed = [seed for seed, (_, ride) in runs.items() if ride.short_m <= 0]
    print(f"  passed the signal: {len(passed)} {passed[:10]}")
    afar = [(drawn, ride) for drawn, ride in runs.values() if drawn["start_m"] > RUN_UP_M]
    least_m = min((ride.short_m for _, ride in afar), default=np.nan)
    print(f"  least distance after a run-up: {least_m:.1f} m")
    braked = Counter(
        (cause, drawn["trouble"]) for drawn, ride in runs.values() for cause in ride.brakes[:1]
    )
    tripped = [seed for seed, (_, ride) in runs.items() if "authority" in ride.brakes[:1]]
    if careful:
        print(f"  first braked for (cause, trouble): {dict(braked)}; by the curve: {tripped}")
        for trouble in sorted({drawn["trouble"] for drawn, _ in afar}):
            stops = [r.short_m for drawn, r in afar if drawn["trouble"] == trouble and r.standing]
            spread = np.percentile(stops or [np.nan], [0, 50, 95, 100]).round().tolist()
            print(f"  trouble {trouble}: {len(stops)} stop; least, median, 95 %, most m: {spread}")
    print(f"  {time.process_time() - start:.0f} CPU s", flush=True)
    return not passed and not (careful and tripped)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="and 0.3 times as many careful")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--format", type=int, choices=(1, 2), default=2)
    parser.add_argument("--engine", choices=ENGINES, default="ideal")
    options = parser.parse_args()
    if options.runs < 1 or options.first < 0:
        parser.error("--runs is 1 or more, and --first 0 or more")
    first, engine = options.first, ENGINES[options.engine]
    counts = {False: options.runs, True: options.runs * 3 // 10}
    good = [
        campaign(range(first, first + count), careful, options.format, engine)
        for careful, count in counts.items()
    ]
    return 0 if all(good) else 1


if __name__ == "__main__":
    sys.exit(main())
