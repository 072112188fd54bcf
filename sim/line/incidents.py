"""What befalls one train of a line: a sudden stop, a parting, or a doubt that it is whole."""

from collections.abc import Sequence
from dataclasses import replace

from cabsig.models.physics.train import Controls, Gradient, Train
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.cosimulation.schedule import Schedule, Tell, fault_event
from cabsig.sim.scenario.radio_line import IncidentEntry

_SUDDEN_STOPS = {"emergency-brake": "the brake pipe is vented", "dead-stop": "stops dead"}


class Incidents:
    """One train's incidents. `emergency` vents its brake pipe; a doubt silences its tail unit.

    The worst is made of a parting: the `wagons` brake at once, and the rest runs on unaware.
    """

    def __init__(
        self,
        incidents: Sequence[IncidentEntry],
        train: Train,
        gradients: Sequence[Gradient],
        tell: Tell,
    ) -> None:
        self.emergency, self.tail_unit_works = False, True
        self.wagons: Train | None = None
        self._schedule = Schedule(incidents)
        self._train = train
        self._gradients = gradients
        self._tell = tell
        self._kinds: set[str] = set()

    def step(self, t: float) -> None:
        """Call it before the train moves."""
        if (incidents := self._schedule.change(t)) is not None:
            self._change(t, incidents)
        if "dead-stop" in self._kinds:
            self._train.speed = 0.0

    def roll(self, wagons: Train, *, behind_m: float) -> None:
        """Wagons that catch up with the tail at `behind_m` stay against it."""
        wagons.step(STEP_SECONDS, Controls(), emergency=True)
        if wagons.position_m > behind_m:
            wagons.position_m, wagons.speed = behind_m, self._train.speed

    def _change(self, t: float, incidents: Sequence[IncidentEntry]) -> None:
        before, self._kinds = self._kinds, {incident.kind for incident in incidents}
        self.emergency = not self._kinds.isdisjoint(_SUDDEN_STOPS)
        self.tail_unit_works = "not-proved-whole" not in self._kinds
        for kind, words in _SUDDEN_STOPS.items():
            if kind in self._kinds - before:
                self._tell(t, "fault", "sudden-stop", f"sudden stop: {words}", kind)
        if (doubt := "not-proved-whole") in before ^ self._kinds:
            event = fault_event("not proved whole", begins=doubt in self._kinds)
            self._tell(t, "fault", *event, doubt)
        for incident in incidents:
            if incident.kind == "parted" and self.wagons is None:
                self._part(incident.wagons_m)
                words = f"parts, and leaves {incident.wagons_m:g} m of wagons behind"
                self._tell(t, "fault", "parted", words, "")

    def _part(self, wagons_m: float) -> None:
        train, stock = self._train, self._train.stock
        train.stock = replace(stock, length_m=stock.length_m - wagons_m)
        self.wagons = Train(
            replace(stock, length_m=wagons_m),
            position_m=train.tail_m,
            speed_kmh=train.speed_kmh,
            gradients=self._gradients,
            braked=not train.speed,
        )
