"""How the CDMA-ALS twin does under each receiving condition, what it refuses, and its speed."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.cdma.signals import (
    ALL_MESSAGES,
    HARDER,
    REPORT_SECONDS,
    REQUIRED,
    any_message,
    score,
    shown,
    signal,
)
from cabsig.models.physics.interference import ac_traction
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.cdma.channel import cdma_twin
from tests.scoring import HELD

rng = np.random.default_rng(1)


def row(name, since, current_of, *, lead=0):
    """`current_of` gives a current, and the message that it starts with if that is another."""
    t = time_axis(lead + since + 4)
    held, wrong, firsts = 0, 0, []
    for message in ALL_MESSAGES:
        current, earlier = current_of(t, message)
        share, first, others = score(current, message, lead + since)
        held += share >= HELD
        wrong += len(others - {earlier})
        firsts.append(first - lead)
    median, last = np.percentile(firsts, [50, 100], method="higher")
    print(f"| {name} | {since} s | {held} | {median:.1f} s | {last:.1f} s | {wrong} |", flush=True)


def change(t, message):
    earlier = (message[0], message[1] ^ int(rng.integers(1, 16)))
    start = rng.uniform(0, 64)
    old, new = signal(t, rng, earlier, 5, start=start), signal(t, rng, message, start=start)
    return np.where(t < 2, old, new), earlier


print("| Condition | From | Held, of 256 | First message, median | Latest | Wrong |")
row("0.15 A after another command at 5 A", 2.5, change, lead=2)
for name, (amperes, since, other) in (REQUIRED | HARDER).items():
    row(name, since, lambda t, m, a=amperes, f=other: (signal(t, rng, m, a) + f(t, rng), None))

t = time_axis(4)
for amperes in 0.04, 0.05, 0.06, 0.07, 0.09:
    read = sum(shown(signal(t, rng, message, amperes)).max() >= 0 for message in ALL_MESSAGES)
    print(f"Read at {amperes} A: {read} of 256")
ended = (shown(signal(t, rng, message, 5) * (t < 2)) for message in ALL_MESSAGES)
print(f"Dropped within {max(np.flatnonzero(r >= 0)[-1] for r in ended) * REPORT_SECONDS - 2:.2f} s")

t = time_axis(60)
samples = quantise(signal(t, rng, any_message(rng), 1) + ac_traction(t, rng))
twin, started = cdma_twin(), time.process_time()
for _ in range(10):
    twin.feed(samples)
print(f"Twin: {600 / (time.process_time() - started):.0f} times real time")
