"""A train to be sorted, foremost wagon first."""

from dataclasses import dataclass, replace

# Metres between neighbouring axles, by the number of axles. Typical values, not verified.
AXLE_SPACINGS_M = {
    4: (1.85, 6.8, 1.85),
    6: (1.75, 1.75, 6.94, 1.75, 1.75),
    8: (1.85, 1.35, 1.85, 7.07, 1.85, 1.35, 1.85),
}
OVERHANG_M = 1.71  # from an end axle to the coupler's face; our own figure
RUNNERS = ("good", "average", "bad")


@dataclass(frozen=True, kw_only=True)
class Wagon:
    """One wagon. The supervisor may know its `name`, which is the user's text, and `axles` only."""

    name: str
    axles: int = 4
    tonnes: float = 60.0
    runner: str = "average"

    @property
    def length_m(self) -> float:
        return sum(AXLE_SPACINGS_M[self.axles]) + 2 * OVERHANG_M


@dataclass(frozen=True, kw_only=True)
class Task:
    """One cut as planned. Tracks are numbered from 1."""

    track: int
    wagons: tuple[Wagon, ...]


Programme = tuple[Task, ...]


def as_listed(programme: Programme) -> Programme:
    """What the train's list says: tracks, names and axles, but not how any wagon will roll."""
    return tuple(
        replace(task, wagons=tuple(Wagon(name=each.name, axles=each.axles) for each in task.wagons))
        for task in programme
    )
