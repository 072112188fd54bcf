"""How often, and how soon, the twin holds an ALSN code, and whether it ever gives a wrong one."""

import itertools
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.alsn.signals import (
    HERTZ,
    LEAST,
    MESSAGES,
    TICK,
    held_from,
    messages_in,
    showing,
    verdicts_of,
)
from tests.models.twins.alsn import impostors, trials
from tests.scoring import HELD

RUNS = 480
NOISE_WIDTHS_HZ = (1, 2, 3, 5, 10, 40)
NOISE_AMPERES = (0.6, 1, 2, 20)
rng = np.random.default_rng(1)
cases = list(itertools.islice(itertools.cycle(itertools.product(MESSAGES, HERTZ)), RUNS))


def row(name, since, trial):
    """`trial` gives the verdicts from the signal's start, and any message that came before."""
    held, wrong, firsts = 0, 0, []
    for message, carrier in cases:
        verdicts, earlier = trial(message, carrier)
        held += showing(verdicts, message)[round(since / TICK) :].mean() >= HELD
        wrong += bool(messages_in(verdicts) - {message, earlier})
        firsts.append(held_from(verdicts, message))
    times = f"{np.median(firsts):.1f} s | {max(firsts):.1f} s"
    print(f"| {name} | {since} s | {held} | {times} | {wrong} |", flush=True)


def after_joint(message, carrier):
    old, at = trials.pick(rng, [m for m in MESSAGES if m != message]), rng.uniform(5, 7)
    verdicts = trials.joint(rng, old, message, carrier, at, (25, LEAST[carrier]))
    return verdicts[round(at / TICK) :], old


def with_damage(kinds, message, carrier):
    return trials.damaged(rng, message, carrier, rng.uniform(5, 7), kinds), None


print(f"| Condition | From | Held, of {RUNS} | Unbroken from, median | Latest | Wrong |")
for name, (make, since) in trials.CONDITIONS.items():
    row(name, since, lambda m, c, make=make: (verdicts_of(make(rng, m, c), c), None))
row("Least current after another code at 25 A", 6, after_joint)
row("One hole or extra pulse of up to 0.6 s", 6, partial(with_damage, ["hole", "pulse"]))
row("1.6 s of another code's keying", 6, partial(with_damage, ["chatter"]))

lingering = []
for message, carrier in cases:
    at = rng.uniform(6, 8)
    lingering.append(
        np.flatnonzero(trials.ending(rng, message, carrier, at)["code"])[-1] * TICK - at
    )
print(f"Dropped at most {max(lingering):.1f} s after the signal's end")

for name, make in impostors.ALL.items():
    given = sum(verdicts_of(make(rng, carrier), carrier)["code"].any() for _, carrier in cases)
    print(f"{name}: a message in {given} of {RUNS}", flush=True)

noises = list(itertools.product(HERTZ, NOISE_WIDTHS_HZ, NOISE_AMPERES))
false = 0
for carrier, width_hz, amperes in noises:
    code = trials.noise_verdicts(rng, carrier, 3600, width_hz, amperes)["code"]
    false += np.count_nonzero((code[1:] != code[:-1]) & (code[1:] != 0))
print(f"{false} messages in {len(noises)} hours of noise")
