"""The shipped day of 3000 wagons on the model engine, for the seeds given or for 0, 1 and 2.

Exits 1 if a day fails an expectation or an audit.
"""

import sys
import time

from cabsig.models.physics.yard.retarders import MOST_COUPLING_SPEED
from cabsig.sim.scenario import load_scenario
from cabsig.sim.yard.loop import run_yard

SEEDS = (0, 1, 2)


def figures(record, cpu):
    wagons = record.wagons
    astray = [wagon for wagon in wagons if wagon.track != wagon.planned_track]
    by_cut = {wagon.cut: wagon.coupling_speed for wagon in wagons}
    speeds = [speed for speed in by_cut.values() if speed is not None]
    return {
        "Seed": record.seed,
        "Hours": f"{record.seconds / 3600:.1f}",
        "Cuts": len(by_cut),
        "Throws": (record.points["value"] == 0).sum(),
        "Misrouted": len(astray),
        "Track not named": sum(wagon.reported_track is None for wagon in wagons),
        "Stop short": len(by_cut) - len(speeds),
        f"Above {MOST_COUPLING_SPEED} m/s": sum(speed > MOST_COUPLING_SPEED for speed in speeds),
        "Fastest, m/s": f"{max(speeds):.2f}",
        "Audits": "met" if record.passed else "FAILED",
        "CPU s": f"{cpu:.0f}",
    }


def main(seeds):
    # So that loading or compiling the kernels is not timed.
    run_yard(load_scenario("catch-up"), engine="model")
    failures = []
    for number, seed in enumerate(seeds):
        began = time.process_time()
        record = run_yard(load_scenario("hump-day"), engine="model", seed=seed)
        row = figures(record, time.process_time() - began)
        if not number:
            print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
        print(f"| {' | '.join(map(str, row.values()))} |", flush=True)
        failures += [(seed, outcome) for outcome in record.outcomes if not outcome.met]
    for seed, outcome in failures:
        print(f"seed {seed}: FAILED {outcome.expectation}: {outcome.found}")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main([int(seed) for seed in sys.argv[1:]] or SEEDS))
