"""The headline figure of each channel, and what release 0.1.0 gave for it."""

from collections.abc import Sequence
from typing import NamedTuple

from cabsig.sim.campaigns.sweep.figures import Figures, least_ratio
from cabsig.sim.campaigns.sweep.plan import SweepPoint, check_names, plan_sweep

RELEASE = "0.1.0"


class Baseline(NamedTuple):
    """The points that give a figure, for our receiver and a reference, and its recorded value."""

    title: str
    axis: str
    values: tuple[float, ...]
    receiver: str
    reference: str
    recorded: float
    runs: int = 200

    def figure(self, rows: Sequence[Figures], receiver: str) -> float | None:
        """One receiver's, from this channel's rows. None if its curve does not cross 99 %."""
        curve = [row for row in rows if row.receiver == receiver]
        if self.axis == "noise":
            return least_ratio(curve)
        return round(100 * curve[0].held_runs / curve[0].runs, 2)


BASELINES = {
    "alsen": Baseline(
        "Es/N0 for 99 % availability, dB",
        "noise",
        (2, 2.3, 3, 4, 5, 6, 7),
        "evidence",
        "ideal",
        6.1,
    ),
    "alsn": Baseline(
        "Signal to noise for 99 % availability, dB",
        "noise",
        (7, 8, 9, 10, 11, 12, 13),
        "time-selective",
        "spectrum",
        12.2,
    ),
    "cdma": Baseline(
        "Runs held under full AC traction, %",
        "traction",
        (1,),
        "default",
        "published-notches",
        94.8,
        runs=1000,
    ),
}


def plan_baselines(channels: Sequence[str]) -> list[tuple[list[SweepPoint], int]]:
    """The points that give each channel's figure, and the runs that they need."""
    check_names("channel", channels, BASELINES)
    parts = []
    for channel in dict.fromkeys(channels):
        b = BASELINES[channel]
        receivers = [b.receiver, b.reference]
        points = plan_sweep(channels=[channel], axes=[b.axis], values=b.values, receivers=receivers)
        parts.append((points, b.runs))
    return parts
