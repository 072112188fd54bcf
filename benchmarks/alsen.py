"""How often, and how soon, the twin holds an ALS-EN message under each receiving condition."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.alsen.signals import ALL_MESSAGES, message_current, noise_at
from cabsig.models.interface import Design
from cabsig.models.physics.interference import ac_traction, impulses
from cabsig.models.sampling import time_axis
from tests.scoring import HELD, events_of, share_of_time

RUNS = 512
rng = np.random.default_rng(1)


def another(t, amperes):
    return message_current(t, rng, ALL_MESSAGES[rng.integers(256)], amperes)


def row(name, since, interference, *, lead=0, decider="evidence"):
    """With `lead`, the interference is the block before, and ends after that many seconds."""
    t = time_axis(lead + 3 * since)
    held, wrong, firsts = 0, 0, []
    for run in range(RUNS):
        message = ALL_MESSAGES[run % 256]
        signal, other = message_current(t, rng, message), interference(t)
        current = np.where(t < lead, other, signal) if lead else signal + other
        events = events_of(current, Design(alsen_decider=decider))
        held += share_of_time(events, "alsen", message, lead + since, t[-1]) >= HELD
        wrong += sum(e.t > lead and e.message not in (None, message) for e in events)
        firsts.append(next((max(e.t - lead, 0) for e in events if e.message == message), np.inf))
    median, late = np.percentile(firsts, [50, 99], method="higher")
    print(f"| {name} | {since} s | {held} | {median:.1f} s | {late:.1f} s | {wrong} |", flush=True)


print(f"| Condition | From | Held, of {RUNS} | First message, median | 99th percentile | Wrong |")
row("Clean", 3.5, lambda t: 0)
row("After another message at 5 A", 3.5, lambda t: another(t, 5), lead=4)
row("AC traction", 6, lambda t: ac_traction(t, rng))
row("20 A impulses", 10, lambda t: impulses(t, rng, 20))
row("Another message at 0.05 A", 10, lambda t: another(t, 0.05))
for db in 8, 7, 6:
    row(f"Es/N0 = {db} dB", 10, lambda t, db=db: noise_at(t, rng, db))
for db in 16, 12:
    row(f"Classic, Es/N0 = {db} dB", 10, lambda t, db=db: noise_at(t, rng, db), decider="classic")
