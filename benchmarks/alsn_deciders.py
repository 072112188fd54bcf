"""The three ALSN deciders on the same model-labelled currents."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.alsn import signals as s
from cabsig.models.physics.interference import ac_traction, dc_traction, impulses, tone, white_noise
from cabsig.models.reference.alsn.receivers import ALSN_DECIDERS, alsn_receiver
from cabsig.models.sampling import time_axis
from tests.scoring import HELD

RUNS = 48
t = time_axis(20)
rng = np.random.default_rng(1)
CASES = [(s.MESSAGES[run % 6], list(s.LEAST)[run // 6 % 4]) for run in range(RUNS)]


def code(message, carrier, times_least=1.0, stretch=0.0):
    lengths = s.stretched(message, stretch, -stretch)
    return s.keyed(t, rng, lengths, carrier, times_least * s.LEAST[carrier])


def noise(carrier, db):
    """The least current is `db` above the noise in 25 Hz."""
    return white_noise(t, rng, s.LEAST[carrier] ** 2 / 25 / 10 ** (db / 10))


def traction(carrier):
    return (dc_traction if s.HERTZ[carrier] == 50 else ac_traction)(t, rng)


def punched(message, carrier):
    """0.12 s is cut out at one place in the eleventh or twelfth second."""
    return code(message, carrier, 2) * (abs(t - rng.uniform(10, 12)) > 0.06)


def verdicts(current, carrier):
    samples = s.slow_samples(current)
    return [alsn_receiver(decider, carrier).feed(samples) for decider in ALSN_DECIDERS]


def must(name, since, make):
    held, wrong, firsts = np.zeros((3, len(ALSN_DECIDERS), RUNS))
    for run, (message, carrier) in enumerate(CASES):
        for place, said in enumerate(verdicts(make(message, carrier), carrier)):
            right = s.showing(said, message)
            held[place, run] = right[round(since / s.TICK) :].mean() >= HELD
            wrong[place, run] = bool(s.messages_in(said) - {message})
            firsts[place, run] = right.argmax() * s.TICK if right.any() else np.inf
    medians = np.percentile(firsts, 50, axis=1, method="higher")
    cells = (
        f"{h:.0f} / {w:.0f} / " + (f"{first:.1f} s" if first < np.inf else "never")
        for h, w, first in zip(held.sum(axis=1), wrong.sum(axis=1), medians, strict=True)
    )
    print(f"| {name} | {since} s | {' | '.join(cells)} |", flush=True)


def never(name, make):
    spoke = [[said["code"].any() for said in verdicts(make(m, c), c)] for m, c in CASES]
    print(f"| {name} | {' | '.join(map(str, np.sum(spoke, axis=0)))} |", flush=True)


def keyed(lengths, carrier):
    return s.keyed(t, rng, lengths, carrier, 5)


def beating(carrier):
    hz = s.HERTZ[carrier]
    return tone(t, hz, 3) + tone(t, hz + rng.uniform(1, 1.3), rng.uniform(1, 3))


names = " | ".join(ALSN_DECIDERS)
print(f"Runs of {RUNS} held / runs with a wrong message / median time to the first right one")
print(f"| Condition | From | {names} |\n|---|---|---|---|---|")
must("Least current", 6, code)
must("25 A", 6, lambda m, c: code(m, c, 25 / s.LEAST[c]))
must("Pulses 0.04 s long", 6, lambda m, c: code(m, c, stretch=0.04))
must("Pulses 0.04 s short", 6, lambda m, c: code(m, c, stretch=-0.04))
must("Traction", 8, lambda m, c: code(m, c) + traction(c))
must("5 A impulses", 8, lambda m, c: code(m, c) + impulses(t, rng, 5))
must("One 0.12 s hole", 8, punched)
must("Level falls tenfold at 10 s", 8, lambda m, c: code(m, c) * np.where(t < 10, 10, 1))
for db in 14, 10, 7:
    must(f"Noise, {db} dB", 8, lambda m, c, db=db: code(m, c) + noise(c, db))

print(f"\nRuns of {RUNS} that gave any message\n| Input | {names} |\n|---|---|---|---|")
never("Half the least current", lambda m, c: code(m, c, 0.5))
never("Another carrier, 25 A", lambda m, c: code(m, "75" if c == "25" else "25", 25 / 1.4))
never("Noise, −20 to 10 dB", lambda m, c: noise(c, rng.uniform(-20, 10)))
never("AC traction", lambda m, c: ac_traction(t, rng))
never("Evenly keyed, 0.1 to 1 s", lambda m, c: keyed([rng.uniform(0.1, 1)] * 2, c))
never("Four pulses in 1.6 s", lambda m, c: keyed([0.16, 0.12] * 3 + [0.19, 0.57], c))
never("Four pulses in 1.86 s", lambda m, c: keyed([0.35] + [0.12, 0.2] * 3 + [0.55], c))
never(
    "Green with a pulse split in two",
    lambda m, c: keyed([0.13, 0.09, 0.13, *s.PUBLISHED[s.GREEN, m[1]][1:]], c),
)
never("Two tones beating at 1 to 1.3 Hz", lambda m, c: beating(c))
