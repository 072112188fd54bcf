"""A day's humping with a signalman who sees the truth: intervals, coupling speeds and CPU time."""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

from cabsig.models.physics.yard.retarders import MOST_COUPLING_SPEED
from cabsig.models.physics.yard.world import PUSH_SPEED, World
from cabsig.models.protocol.yard.interface import STEP_SECONDS
from cabsig.models.railway.random_trains import random_trains
from cabsig.models.railway.yard_plan import build_plan
from tests.models.physics.yard.humping import Signalman

WAGONS = 3000
SEED = 1
# Tracks, push speed, and whether the retarders work.
CASES = [(tracks, PUSH_SPEED, True) for tracks in (25, 2, 8, 64)] + [
    (25, 1.8, True),
    (25, PUSH_SPEED, False),
]


def day(tracks, push_speed, retarding):
    world = World(build_plan(tracks), seed=SEED, push_speed=push_speed)
    world.retarding = retarding
    signalman = Signalman(world)
    world.step(signalman.drives, False)
    trains = random_trains(WAGONS, tracks=tracks, seed=SEED)
    began = time.process_time()
    fates = [fate for train in trains for fate in signalman.sort(train)]
    cpu = time.process_time() - began
    by_cut = {fate.cut: fate.coupling_speed for fate in fates}
    speeds = np.array([speed for speed in by_cut.values() if speed is not None])
    return {
        "Tracks": tracks,
        "Push, m/s": push_speed,
        "Retarders": "on" if retarding else "out",
        "Minutes a train": f"{world.t / 60 / len(trains):.1f}",
        "Least spare time, s": f"{min(signalman.spare):.1f}",
        "Cuts": len(by_cut),
        "Stop short": f"{100 * (1 - len(speeds) / len(by_cut)):.0f} %",
        "Coupling, m/s: median / 99 % / most": " / ".join(
            f"{speed:.2f}" for speed in np.percentile(speeds, (50, 99, 100))
        ),
        f"Cuts above {MOST_COUPLING_SPEED} m/s": (speeds > MOST_COUPLING_SPEED).sum(),
        "CPU µs a step": f"{1e6 * cpu * STEP_SECONDS / world.t:.0f}",
    }


if __name__ == "__main__":
    for number, case in enumerate(CASES):
        row = day(*case)
        if not number:
            print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
        print(f"| {' | '.join(map(str, row.values()))} |", flush=True)
