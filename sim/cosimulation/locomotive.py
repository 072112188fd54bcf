"""One train with all its equipment: coils, receiver, CAN bus, sensors, onboard unit and driver.

A trip has one, and a line has several that share one `Signalling`:

    with Locomotive(trip, table, signalling, engine="model", seed=1) as locomotive:
        locomotive.warm_up()
        while ...:
            signalling.update(t, [(locomotive.train.tail_m, locomotive.train.position_m), ...])
            locomotive.step(inputs_from_radio, tail_ahead_m=...)

A line takes the three parts of `step` one by one, so that its receivers can run side by side.
"""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from math import ceil, cos, degrees, inf, sin
from pathlib import Path

import can
import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.driver import Driver
from cabsig.models.physics.signalling import Signalling
from cabsig.models.physics.track.coil import Coil
from cabsig.models.physics.track.pickup import Pickup
from cabsig.models.physics.train import FULL_SERVICE_DROP_KPA, RUNNING_PIPE_KPA, Controls, Odometer
from cabsig.models.position.locator import shared_locator
from cabsig.models.sampling import STEP_SECONDS, Samples
from cabsig.sim.control.consumer import Health, can_message
from cabsig.sim.control.onboard.frames import BusEnd, odometer_frame, position_frame
from cabsig.sim.control.onboard.ports import Display, Inputs, LineMap, TrainData, UnitEvent
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.unit import OnboardUnit
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.ideal_receiver import IdealReceiver
from cabsig.sim.engines import Engine, check_simulated, open_engine
from cabsig.sim.formats.can_log import CanLog
from cabsig.sim.scenario import Trip

# In place of an engine's name: the ideal cab signal. Whatever shows its results must say so.
NO_RECEIVER = "no receiver"
# The equipment is switched on this long before the start, with the train held in its place, so
# that a train which starts at speed has its aspect. The unit's own clock counts from then.
LEAD_IN_SECONDS = 10.0
LEAD_IN_STEPS = int(LEAD_IN_SECONDS / STEP_SECONDS)
_FIRST_SAMPLE_S = -LEAD_IN_STEPS * STEP_SECONDS
_NO_ORDERS = Inputs()

_FIX_SECONDS = 1.0
_FIX_ERROR_M = 1.0
_POST_SPACING_M = 500
_EARTH_RADIUS_M = 6_371_000
_ORIGIN = (48.0, 30.0)
# The line's bearing swings by this many radians either side of east, once in each wavelength.
_SWING = 0.3
_WAVELENGTH_M = 12_000


def survey(length_m: float) -> tuple[tuple[float, float, float], ...]:
    """Posts (metres, latitude, longitude) along a made-up, gently winding line, and beyond it."""
    (lat, lon), posts = _ORIGIN, []
    stride = degrees(_POST_SPACING_M / _EARTH_RADIUS_M)
    for number in range(-2, ceil(length_m / _POST_SPACING_M) + 3):
        metres = float(number * _POST_SPACING_M)
        posts.append((metres, lat, lon))
        bearing = _SWING * sin(2 * np.pi * metres / _WAVELENGTH_M)
        lat += stride * sin(bearing)
        lon += stride * cos(bearing) / cos(np.radians(lat))
    return tuple(posts)


class TrainSensors:
    """A train's odometers, sent at every step, and once a second a fix, off along the track."""

    def __init__(self, posts: tuple[tuple[float, float, float], ...], rng: np.random.Generator):
        self._locator = shared_locator(posts)
        self._rng = rng
        self._last_fix = -inf

    def frames(
        self, t: float, position_m: float, odometers: tuple[Odometer, Odometer]
    ) -> list[can.Message]:
        frames = [
            odometer_frame(number, t, kmh=kmh, metres=metres)
            for number, (kmh, metres) in enumerate(odometers)
        ]
        if t - self._last_fix >= _FIX_SECONDS:
            self._last_fix = t
            point = self._locator.point(position_m + self._rng.normal(0, _FIX_ERROR_M))
            frames.append(position_frame(t, *(point or (None, None))))
        return frames


def check_engine(engine: str, vcd: Path | None) -> None:
    if engine != NO_RECEIVER:
        check_simulated(engine)
    elif vcd:
        raise CabsigError("with no receiver there are no waveforms")


class Locomotive(ExitStack):
    """The train, driver, rails and interference that `trip` describes. Use it in a `with` block.

    `engine` is rtl, model or `NO_RECEIVER`. `design` may name fewer channels than all, which is
    faster. `train_data` and `line_map` take the place of those that follow from the trip; a map's
    posts must be those of `survey`. The first step begins at `start_s` on the caller's clock.

    After each step, `t` is the time at its end and `clock` the same instant on the unit's clock.
    `display`, `controls`, `samples` (none without a receiver), `heard` (the receiver's events, each
    with its time) and `events` (the unit's) are those of that step, on the caller's clock.
    """

    def __init__(
        self,
        trip: Trip,
        table: AlsenTable,
        signalling: Signalling,
        *,
        engine: str,
        seed: int = 0,
        design: Design | None = None,
        start_s: float = 0.0,
        train_data: TrainData | None = None,
        line_map: LineMap | None = None,
        without: Iterable[str] = (),
        recorder: Recorder | None = None,
        can_log: CanLog | None = None,
        vcd: Path | None = None,
    ) -> None:
        super().__init__()
        check_engine(engine, vcd)
        self.train = train = world.train_of(trip)
        train.t = start_s  # An odometer slips by the caller's clock.
        self.driver = Driver(
            train.stock, world.conduct_of(trip), start_m=train.position_m, seed=seed
        )
        self.t, self.clock = start_s, 0.0
        self.display, self.controls = Display(), Controls()
        self.samples: Samples = np.zeros(0, np.int16)
        self.heard: list[tuple[float, Event]] = []
        self.events: list[UnitEvent] = []
        self._signalling = signalling
        self._signals = trip.line.signals
        self._train_class = kind = trip.train.kind
        self._start_s = start_s
        self._steps = -LEAD_IN_STEPS
        # A train that starts at speed was driven up to it, and is not rolling away.
        self._flying_start = trip.train.kmh > 0
        train_data = train_data or world.train_data_of(trip, train, signalling)
        self._protected = train_data.protected

        rails_rng, sensors_rng = np.random.default_rng(seed).spawn(2)
        posts = survey(trip.line.length_m)
        self._sensors = TrainSensors(posts, sensors_rng)
        design = design or Design()
        settings = Settings(alsn_carrier=trip.line.alsn_carrier, cdma_row=trip.line.cdma_row)
        with ExitStack() as resources:
            self._bus = resources.enter_context(BusEnd())
            inside = resources.enter_context(BusEnd(self._bus))
            self.engine: Engine | None = None
            if engine == NO_RECEIVER:
                self._ideal = IdealReceiver(design, settings, table, kind)
                self._broken = world.broken_rails_of(trip)
            else:
                sources = world.sources_of(trip, -_FIRST_SAMPLE_S - start_s)
                self._pickup = Pickup(world.rails_of(trip), sources, Coil(), rails_rng)
                self.engine = resources.enter_context(
                    open_engine(engine, design, settings, vcd=vcd, table=table, train_class=kind)
                )
            self.unit = OnboardUnit(
                inside,
                table,
                train_data,
                line_map or world.map_of(trip, posts),
                without=without,
                can_log=can_log,
                recorder=recorder,
            )
            self.push(resources.pop_all())

    @property
    def signal_amperes(self) -> float:
        """The code's current under the coils; zero without a receiver."""
        return self._pickup.signal_amperes if self.engine else 0.0

    @property
    def receiver_health(self) -> Health | None:
        return self.unit.receiver_health(self.clock)

    def warm_up(
        self, after_step: Callable[[], None] = lambda: None, *, tail_ahead_m: float = inf
    ) -> None:
        """Runs the equipment up to the start, under the signals as they stand."""
        for _ in range(LEAD_IN_STEPS):
            self.lead_in(tail_ahead_m=tail_ahead_m)
            after_step()

    def lead_in(self, orders: Inputs = _NO_ORDERS, *, tail_ahead_m: float = inf) -> None:
        """One of the `LEAD_IN_STEPS` of `warm_up`, for a caller with a radio to run meanwhile."""
        self.stand(orders, tail_ahead_m=tail_ahead_m)
        self.listen()
        self.decide()

    def step(
        self, orders: Inputs = _NO_ORDERS, *, tail_ahead_m: float = inf, emergency: bool = False
    ) -> Display:
        """Moves on by `STEP_SECONDS`. `orders` is what the radio says; the cab's wires are added.

        No code gets past `tail_ahead_m`, the tail of whatever is next ahead, from the far end of
        the same block. `emergency` vents the brake pipe, whatever the unit and the driver do.
        """
        self.move(orders, tail_ahead_m=tail_ahead_m, emergency=emergency)
        self.listen()
        return self.decide()

    def stand(self, orders: Inputs, *, tail_ahead_m: float) -> None:
        """The first part of `lead_in`."""
        place_m = self.train.position_m
        self._pick_up(place_m, tail_ahead_m)
        self._odometers = (Odometer(0.0, place_m),) * 2
        self._steps += 1
        self._inputs = orders._replace(rb=self.display.vigilance and self._steps % 2 == 0)
        if self._protected:
            held_kpa = RUNNING_PIPE_KPA - FULL_SERVICE_DROP_KPA
            self._inputs = self._inputs._replace(brake_pipe_kpa=held_kpa)

    def move(self, orders: Inputs, *, tail_ahead_m: float, emergency: bool) -> None:
        """The first part of `step`: driver, train and rails."""
        train, start_m = self.train, self.train.position_m
        sighting = self._signalling.sighting(start_m, self._train_class)
        may_pass = orders.pass_red and orders.pass_signal in (None, self._next_signal())
        self.controls = controls = self.driver.step(
            self.t, self.display, train.speed_kmh, sighting, may_pass_red=may_pass
        )
        train.step(STEP_SECONDS, controls, self.display.emergency_brake or emergency)
        self._pick_up(start_m, tail_ahead_m)
        self._odometers = train.odometers
        self._inputs = orders._replace(
            rb=controls.rb,
            rbs=controls.rbs,
            reverser=controls.reverser,
            traction=controls.traction > 0 or (self._flying_start and not self._steps),
            brake_pipe_kpa=train.brake_pipe_kpa,
            signal_open=self._protected and self.driver.signal_open,
        )
        self._steps += 1

    def listen(self) -> None:
        """The second part: the receiver makes frames, which is all that the unit gets of the code.

        It touches nothing that another train has, so trains may listen in threads of their own.
        """
        if self.engine:
            events, frames = self.engine.feed(self.samples), self.engine.take_frames()
        else:
            events, frames = self._ideal.step(self._feed)
        self.heard = [(event.t + _FIRST_SAMPLE_S + self._start_s, event) for event in events]
        for frame in frames:
            clock = _unit_clock(frame.t + _FIRST_SAMPLE_S)
            self._bus.send(can_message(frame.identifier, frame.data, clock))

    def decide(self) -> Display:
        """The last part: sensors and onboard unit."""
        unit, bus, since_start = self.unit, self._bus, self._steps * STEP_SECONDS
        self.t, self.clock = self._start_s + since_start, _unit_clock(since_start)
        for frame in self._sensors.frames(self.clock, self.train.position_m, self._odometers):
            bus.send(frame)
        self.display = unit.step(self.clock, self._inputs)
        while bus.recv(0) is not None:
            pass  # The unit's own frames would otherwise pile up at this end.
        self.events = [event._replace(t=self.t) for event in unit.events]
        unit.events.clear()
        return self.display

    def _next_signal(self) -> str | None:
        head_m = self.train.position_m
        return next((signal.name for signal in self._signals if signal.at_m > head_m), None)

    def _pick_up(self, start_m: float, tail_ahead_m: float) -> None:
        head_m = self.train.position_m
        if self.engine:
            # As seen from off the line: it is for the rails to say what gets past a train ahead.
            feeds = self._signalling.feeds(-inf)
            self.samples = self._pickup.samples(start_m, head_m, feeds, tail_ahead_m=tail_ahead_m)
        else:
            cut_m = (
                min((m for m in self._broken if m > head_m), default=inf) if self._broken else inf
            )
            self._feed = self._signalling.feed_at(head_m, min(tail_ahead_m, cut_m))


def _unit_clock(since_start: float) -> float:
    return round(since_start + LEAD_IN_SECONDS, 6)
