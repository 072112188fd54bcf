"""A line whose every figure follows from a formula, with nothing simulated.

Train n is 400 m long, with its head at 20 m/s * (t - 100 s * n) and 1500 m of authority.
The second one has no radio from 200 to 260 s, and works by fixed blocks meanwhile.
"""

import numpy as np

from cabsig.sim.records.line import (
    MODES,
    SAMPLE,
    WAGONS_SAMPLE,
    LineEvent,
    LineRecord,
    Outage,
    TemporaryLimit,
    TrainRecord,
    Wagons,
)
from cabsig.sim.records.trip import ASPECTS, Outcome, RecordedSignal


def made_up_train(number, seconds, name=None):
    t = np.arange(100 * number, seconds + 1)
    lost = (number == 1) & (t >= 200) & (t < 260)
    samples = np.zeros(len(t), SAMPLE)
    samples["t"] = t
    samples["head_m"] = 20 * (t - 100 * number)
    samples["tail_m"] = samples["head_m"] - 400
    samples["speed_kmh"] = 72
    samples["permitted_kmh"] = np.where(lost, 80, 120)
    samples["authority_m"] = np.where(lost, np.nan, samples["head_m"] + 1500)
    samples["gap_m"] = 1600 if number else np.nan
    samples["mode"] = np.where(lost, MODES.index("fixed-block"), MODES.index("moving-block"))
    samples["link_alive"] = ~lost
    samples["aspect"] = ASPECTS.index("yellow")
    refusals = (("forged", 3), ("late", 0), ("repeated", 2)) if number else ()
    name = name or f"T{number}"
    return TrainRecord(name=name, description=name, samples=samples, refusals=refusals)


def made_up_line(seconds=400, count=2, **changes):
    wagons = np.array([(t, 300, 100) for t in range(350, seconds + 1)], WAGONS_SAMPLE)
    line_m = 20 * seconds + 2000
    fields = {
        "name": "made-up",
        "description": "",
        "engine": "model",
        "seed": 0,
        "notice": "",
        "facts": (),
        "level": 2,
        "seconds": seconds,
        "line_m": line_m,
        "signals": tuple(
            RecordedSignal(
                name=f"S{m}", position_m=m, aspects=((0, "green"), (50, "red"), (90, "yellow"))
            )
            for m in range(2000, line_m + 1, 2000)
        ),
        "limits": (),
        "features": (),
        "stations_m": (2500, 8000),
        "coverage": ((0, 5000), (6000, line_m)),
        "outages": (Outage(start_m=1000, end_m=4000, from_s=195, until_s=255),),
        "temporary_limits": (
            TemporaryLimit(start_m=7000, end_m=7500, kmh=40, from_s=10, until_s=120),
        ),
        "trains": tuple(made_up_train(number, seconds) for number in range(count)),
        "wagons": (Wagons(train="T1", samples=wagons),),
        "events": (
            LineEvent(t=200, position_m=2000, source="radio", kind="x", text="lost", train="T1"),
        ),
        "outcomes": (Outcome(expectation="no collision", met=True, found="none"),),
    }
    return LineRecord(**fields | changes)
