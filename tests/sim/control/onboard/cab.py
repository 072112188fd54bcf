"""A unit on a bus, fed by the reporter's twin and two odometers."""

from contextlib import ExitStack

from cabsig.models.interface import ALSN_CODES, WORD, Design, Settings
from cabsig.models.twins.io.reporter import ReporterTwin
from cabsig.sim.control.consumer import can_message
from cabsig.sim.control.onboard.frames import odometer_frame, open_buses
from cabsig.sim.control.onboard.ports import Inputs, LineMap, TrainData
from cabsig.sim.control.onboard.unit import OnboardUnit
from cabsig.sim.formats.alsen_table import load_table

TABLE = load_table()
STEP = 0.128
RED_YELLOW, CALL_ON, YELLOW, TWO_FREE, FOUR_FREE = 1, 2, 5, 7, 11


class Cab(ExitStack):
    """Set `kk`, `sg`, `alsn`, `cdma`, `kmh` or `inputs`, then run.

    An `alert` driver answers at once. `slip` is how much more the second odometer reads.
    """

    def __init__(self, line_map=None, train=None, *, kmh=0, kk=None, alert=True, **options):
        super().__init__()
        train = train or TrainData(max_kmh=160, start_m=0)
        with ExitStack() as stack:
            self.bus, inside = stack.enter_context(open_buses())
            self.unit = OnboardUnit(inside, TABLE, train, line_map or LineMap(), **options)
            self.push(stack.pop_all())
        self.kk, self.sg, self.alsn, self.cdma = kk, 0, None, None
        self.kmh, self.slip, self.alert = kmh, 0, alert
        self.inputs = Inputs(traction=True)
        self.t = self.metres = 0.0
        self.counting = True
        self.display = None
        self._reporter = ReporterTwin(Design(), TABLE)
        self._pressed = False

    def run(self, seconds=STEP, **changes):
        return list(self.steps(seconds, **changes))[-1]

    def steps(self, seconds, **changes):
        for name, value in changes.items():
            if name in Inputs._fields:
                self.inputs = self.inputs._replace(**{name: value})
            else:
                assert hasattr(self, name)
                setattr(self, name, value)
        frames = self._frames(steps := round(seconds / STEP))
        for _ in range(steps):
            self.t = round(self.t + STEP, 3)
            while frames and frames[0].t <= self.t + 1e-6:
                frame = frames.pop(0)
                self.bus.send(can_message(frame.identifier, frame.data, frame.t))
            self.metres += self.kmh / 3.6 * STEP * self.counting
            self.bus.send(odometer_frame(0, self.t, kmh=self.kmh, metres=self.metres))
            self.bus.send(odometer_frame(1, self.t, kmh=self.kmh + self.slip, metres=self.metres))
            asked = self.alert and self.display and self.display.vigilance
            self._pressed = bool(asked and not self._pressed)
            inputs = self.inputs._replace(rb=True) if self._pressed else self.inputs
            self.display = self.unit.step(self.t, inputs)
            yield self.display

    def times(self, kind, detail=None):
        return [e.t for e in self.unit.events if e.kind == kind and detail in (None, e.detail)]

    def details(self, kind):
        return [event.detail for event in self.unit.events if event.kind == kind]

    def _frames(self, steps):
        words = WORD.zeros(16 * steps)
        if self.kk is not None:
            words["alsen"] = (1, self.kk, self.sg)
        if self.alsn:
            words["alsn"] = (ALSN_CODES.index(self.alsn), 1, 1, 0)
        if self.cdma is not None:
            words["cdma"] = (1, 5, self.cdma)
        return self._reporter.feed_words(words, Settings())
