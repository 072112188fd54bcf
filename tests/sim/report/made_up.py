"""A made-up trip whose every value follows from the time, so that tests know what to expect.

It repeats every 200 s, in which the train slows evenly from 80 km/h to a stand.
"""

from dataclasses import replace

import numpy as np

from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.records.trip import (
    ASPECTS,
    ROUTES,
    STEP,
    Feature,
    Outcome,
    RecordedLimit,
    RecordedSignal,
    Spectrogram,
    TripEvent,
    TripRecord,
)

# From each second of the cycle: the aspect, free blocks, permitted and target speed.
PHASES = [
    (0, "green", 6, 90, np.nan),
    (20, "green", 4, 90, 80),
    (50, "yellow", 1, 80, 60),
    (90, "red-yellow", 0, 60, 0),
    (130, "white", 0, 40, 40),
    (150, "flashing-white", 0, 20, 20),
    (170, "red", 0, 20, 0),
]
DECODING_SECONDS = 3


def made_up_steps(seconds):
    steps = np.zeros(round(seconds / STEP_SECONDS), STEP)
    t = steps["t"] = (1 + np.arange(len(steps))) * STEP_SECONDS
    cycle = t % 200
    steps["speed_kmh"] = steps["cab_speed_kmh"] = 80 - 0.4 * cycle
    steps["position_m"] = (t // 200 * 8000 + 80 * cycle - 0.2 * cycle**2) / 3.6
    steps["rail_amperes"] = 0.5 * np.exp(steps["position_m"] % 600 / 300)
    for start, aspect, blocks, permitted, target in PHASES:
        for where, delay in (("sent", 0), ("decoded", DECODING_SECONDS), ("cab", DECODING_SECONDS)):
            now = cycle >= start + delay
            steps[f"{where}_aspect"][now] = ASPECTS.index(aspect)
            steps[f"{where}_blocks"][now] = blocks
        steps["permitted_kmh"][now], steps["target_kmh"][now] = permitted, target
    steps["route"] = np.where(cycle < 50, ROUTES.index("straight"), ROUTES.index("diverging"))
    steps["route"][cycle > 130] = ROUTES.index("unknown")
    steps["next_object"] = np.where(cycle < 130, 0, -1)
    steps["next_object_m"] = np.where(cycle < 130, 2000 - steps["position_m"] % 2000, np.nan)
    steps["brake"] = cycle > 10
    steps["vigilance"] = (cycle > 93) & (cycle < 105)
    steps["whistle"] = (cycle > 99) & (cycle < 105)
    steps["handle"] = (cycle > 104) & (cycle < 105)
    steps["emergency"] = steps["reverse"] = cycle > 180
    steps["lanes_shut_out"] = np.where(t > 60, 0b100, 0)
    steps["halves_shut_out"] = np.where(t > 120, 0b0011, 0)
    return steps


def made_up_trip(seconds=199, **changed):
    steps = made_up_steps(seconds)
    line_m = float(steps["position_m"][-1]) + 300
    columns, hz = min(len(steps), 1500), np.arange(256) * 4.0
    decibels = np.random.default_rng(1).normal(-60, 4, (columns, len(hz))).astype("f4")
    decibels[:, 44] = 0
    record = TripRecord(
        name="made-up",
        description="A train slows under every aspect in turn.",
        engine="model",
        seed=1,
        notice="The ALS-EN table is an example, not a railway's.",
        facts=(("Weather", "wet"),),
        lanes=3,
        line_m=line_m,
        signals=tuple(
            RecordedSignal(
                name=f"S{number}", position_m=at, aspects=((0, "green"), (20 * number, "red"))
            )
            for number, at in enumerate(np.arange(600, line_m, 600), 1)
        ),
        limits=(
            RecordedLimit(start_m=0, end_m=line_m, kmh=90),
            RecordedLimit(start_m=900, end_m=1300, kmh=80),
        ),
        features=(Feature(kind="power-line", label="power line", start_m=700, end_m=760),),
        object_names=("Level crossing",),
        steps=steps,
        spectrogram=Spectrogram(t=np.linspace(0, seconds, columns), hz=hz, decibels=decibels),
        events=tuple(
            TripEvent(
                t=start + DECODING_SECONDS + 0.01,
                position_m=float(np.interp(start, steps["t"], steps["position_m"])),
                source="unit",
                kind="aspect",
                text=f"the cab shows {aspect}",
            )
            for start, aspect, *_ in PHASES
        ),
        outcomes=(Outcome(expectation="the train stops", met=True, found="it stood at 2222 m"),),
    )
    return replace(record, **changed)
