"""False messages an hour in white noise by calculation, and the formulas against counts."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.models.analysis.false_rates import alsen, alsn, cdma
from tests.models.analysis.false_rates.loosened import (
    alsen_counts,
    alsn_counts,
    cdma_counts,
    noise_stream,
)

HOURS = 20
LOUD = 30  # Amperes rms in 4 kHz: far above every channel's threshold, and seldom clipped.
OTHER_LEVELS = {"alsen": (1, 1.5, 2, 3, 100), "alsn": (8, 10, 14, 100)}
FORMULAS = {"alsen": alsen.false_per_hour, "alsn": alsn.false_per_hour}


def row(loosened, calculated, found):
    print(f"| {loosened} | {calculated:.4g} | {found} |", flush=True)


def rates(channel, loud):
    print(f"{channel} at {LOUD} A: {FORMULAS[channel](loud):.2g} an hour")
    for amperes in OTHER_LEVELS[channel]:
        rate = FORMULAS[channel](noise_stream(channel, amperes, 2))
        print(f"{channel} at {amperes} A: {rate:.2g} an hour", flush=True)


print(f"| Loosened to | Calculated in {HOURS} hours | Counted |")
steps = noise_stream("alsen", LOUD, HOURS)
for trust in 1, 2, 3, 4, 5, 6:
    row(f"ALS-EN, trust {trust}", *alsen_counts(steps, HOURS, trust, trust, 1))
for streak in 1, 2, 3:
    row(f"ALS-EN, {streak} clean steps", *alsen_counts(steps, HOURS, 24, 0, streak))
rates("alsen", steps)

elements = noise_stream("alsn", LOUD, HOURS)
for lengths in range(3, 7):
    row(f"ALSN, {lengths} lengths", *alsn_counts(elements, HOURS, lengths))
rates("alsn", elements)

chips = noise_stream("cdma", LOUD, HOURS)
for usual, latest, frames in (14, 28, 1), (11, 28, 1), (9, 28, 1), (16, 22, 2), (16, 22, 3):
    name = f"CDMA, {usual} and {latest} wrong chips, {frames} of 4 frames"
    row(name, *cdma_counts(chips, HOURS, usual, latest, frames))
print(f"cdma at any level: {cdma.false_per_hour():.2g} an hour")
