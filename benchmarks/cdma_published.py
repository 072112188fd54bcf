"""The published CDMA-ALS experiment, over every row and 24 phases of the interferer."""

import numpy as np

from cabsig.models.reference.cdma_published import (
    PUBLISHED_LIMITS,
    ROW,
    STRENGTHS,
    Described,
    Printed,
    strongest_survived,
)


def ratio(strength):
    if strength == 0:
        return "none"
    return f"1/{strength:g}" + ("+" if strength == STRENGTHS[-1] else "")


def spread(strengths):
    return ", ".join(map(ratio, np.percentile(strengths, [0, 50, 100], method="lower")))


def line(name, link, *, mains_hz=50.0, row_given=True):
    for nominal_hz, published in PUBLISHED_LIMITS.items():
        hz = nominal_hz * mains_hz / 50
        found = strongest_survived(link, hz, row_given=row_given)
        cells = ratio(found[ROW, 0]), spread(found[ROW]), spread(found)
        print(f"| {name} | {hz:g} | {' | '.join(cells)} | {np.mean(found >= published):.0%} |")


print("Lowest signal-to-interference ratio read; three figures are worst, median and best.")
print("Published:", ", ".join(f"{ratio(s)} at {hz} Hz" for hz, s in PUBLISHED_LIMITS.items()))
print("| Receiver | Hz | Row 11, phase 0 | Row 11 | All rows | Reach the published ratio |")
line("Program, 290 Hz carrier", Printed(carrier_hz=290))
line("Program, 275 Hz carrier", Printed())
line("Text", Described())
line("Text, row searched", Described(), row_given=False)
line("Text, limiter", Described(limit=2))
for mains_hz in 50.0, 50.2:
    line("Text, notches", Described(notches=True), mains_hz=mains_hz)
line("Text, limiter and notches", Described(limit=2, notches=True))
