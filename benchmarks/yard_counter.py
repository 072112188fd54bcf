"""How often the crest counter's twin is right, doubtful or wrong, and how well it places axles."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.yard import crest
from cabsig.models.physics.yard.wheel_sensor import SensorDisturbance

RUNS = 5000
rng = np.random.default_rng(1)


def steady(axles):
    return crest.passage(axles, *np.exp(rng.uniform(np.log(0.2), np.log(crest.TOP_SPEED), 2)), rng)


def released_from(speed):
    def levels(axles):
        pushed = rng.uniform(0, crest.run_of(axles))
        free = crest.run_of(axles) - pushed
        last = np.sqrt(speed**2 + 2 * rng.uniform(0.1, 0.45) * free)
        return crest.levels_of(axles, crest.path((pushed, speed, speed), (free, speed, last)), rng)

    return levels


def fault():
    """The sensors that it strikes, and the cut's first and last speeds."""
    return [[0], [1], [0, 1]][rng.integers(3)], *rng.uniform(3, crest.TOP_SPEED, 2)


def started_late(axles):
    levels = crest.passage(axles, *rng.uniform(1, crest.TOP_SPEED, 2), rng)
    return levels[rng.integers(len(levels) // 10) * 10 :]


def row(name, levels_of):
    results = Counter()
    for _ in range(RUNS):
        wagons = rng.integers(1, 5)
        axles = crest.random_axles(rng, wagons)
        cuts = crest.count(levels_of(axles), crest.silence(20), start=rng.integers(60_000))
        doubted = any(cut.wagons is None for cut in cuts)
        right = cuts == [crest.Counted(wagons, len(axles))]
        results[
            "right" if right else "implausible" if doubted else "wrong" if cuts else "none"
        ] += 1
    print(f"{name}: {dict(results)}")


row("steady acceleration", steady)
row("released at 1.25 m/s", released_from(1.25))
row("released at 0.8 m/s", released_from(0.8))
row("missed axle", lambda a: crest.without(a, rng.integers(len(a)), *fault()))
row("extra axle", lambda a: crest.with_extra(a, rng.uniform(0, a[-1]), *fault()))
row("stop", lambda a: crest.stopping(a, rng.uniform(1, a[-1] + 8), rng.uniform(0, 30)))
row("started in mid-cut", started_late)
for spikes in (0, SensorDisturbance().spikes_per_second):
    loop = SensorDisturbance(spikes_per_second=spikes).loop(2)
    speeds = rng.uniform(0.2, crest.TOP_SPEED, (1000, 2))
    errors = np.abs([crest.place_errors(crest.axles_of(4, 8, 6), *v, rng, loop) for v in speeds])
    print(
        f"{spikes} spikes a second: {errors.size} axles, worst {1000 * errors.max():.1f} mm,",
        f"{np.count_nonzero(errors > 0.010)} beyond 10 mm",
    )
