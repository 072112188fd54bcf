"""The wayside: the radio block centre with its dispatcher, its sensors and the trains' links."""

from collections.abc import Iterable
from math import inf

from cabsig.models.common.quantities import GRAVITY
from cabsig.models.physics.sensors import LengthSensor, relays_down, tag_reads
from cabsig.models.physics.signalling.codes import Coding, cdma_ladder
from cabsig.models.protocol.radio.safe_link import TIMEOUT_S
from cabsig.models.protocol.radio.wayside_messages import Booking, Brakes
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.block_centre.centre import DispatcherCommands, RadioBlockCentre
from cabsig.sim.line.link import Link
from cabsig.sim.line.train import SimulatedTrain
from cabsig.sim.scenario.radio_line import RadioLine, concerning

_LEAST_RATE = 0.05
# Where a train was measured, behind its tail, on a line that has no length sensor of its own.
_JUST_BEHIND_M = 1.0


class Wayside:
    """Stands between the simulated trains and the centre, which gets only messages from it."""

    def __init__(self, line: RadioLine, *, margins: bool) -> None:
        track, radio = line.line, line.radio
        self._line = line
        self._ends = [signal.at_m for signal in track.signals]
        self._numbers = {signal.name: number for number, signal in enumerate(track.signals)}
        self.centre = RadioBlockCentre(
            list(zip(self._numbers, self._ends, strict=True)),
            cdma_ladder(Coding(sequence=track.sequence, line_kmh=track.limit_kmh)),
            level=radio.level,
            guard_m=radio.guard_m,
            margins=margins,
        )
        self._sensor_m = radio.length_sensor_m
        self._fall = max([0.0, *(-each.per_mille / 1000 for each in track.gradients)])
        self._measuring: dict[str, LengthSensor] = {}
        self._limits: tuple[tuple[float, float, float], ...] = ()

    def admit(self, t: float, train: SimulatedTrain) -> None:
        """The sensors are shown the run that brought the train to where it starts."""
        name, data, (body, *_) = train.name, train.train_data, train.parts
        rate = max(data.deceleration - GRAVITY * self._fall, _LEAST_RATE)
        booking = Booking(data.max_kmh, Brakes(rate, data.brake_delay_s + TIMEOUT_S))
        self.centre.take_on(name, t, booking, tag_reads(self._ends, body.tail_m, body.head_m))
        if train.entry.measured:
            at_m = body.tail_m - _JUST_BEHIND_M if self._sensor_m is None else self._sensor_m
            sensor = LengthSensor(at_m, STEP_SECONDS, train.radar_error)
            if reading := sensor.approach(t, body):
                self.centre.take_length(name, reading)
            else:
                self._measuring[name] = sensor

    def measure(self, t: float, train: SimulatedTrain) -> float | None:
        """Call it when a train has moved up to `t`. Gives its length, if that is now read."""
        sensor = self._measuring.get(train.name)
        if sensor and (reading := sensor.sample(t, train.parts)):
            del self._measuring[train.name]
            self.centre.take_length(train.name, reading)
            return reading.length_m
        return None

    def see_off(self, train: SimulatedTrain) -> None:
        """A train that has left passes the last reader at once, but for any wagons it has lost."""
        self._measuring.pop(train.name, None)
        self.centre.let_go(train.name, tag_reads(self._ends, train.rear_m, inf))

    def survey(
        self, t: float, extents: Iterable[tuple[float, float]], broken: Iterable[int]
    ) -> None:
        """Gives the centre the track relays and the dispatcher's orders."""
        line, closed = self._line, []
        limits = [
            (each.from_m, min(each.to_m, self._ends[-1]), each.kmh)
            for each in line.temporary_limit
            if each.holds_at(t)
        ]
        call_on = []
        for order in line.order:
            if order.holds_at(t):
                signal = self._numbers[order.signal]
                if order.kind == "diverging":
                    limits.append((self._ends[signal], self._ends[signal], order.kmh))
                else:
                    closed.append(signal)
                    call_on += [signal] * (order.kind == "call-on")
        self._limits = tuple(dict.fromkeys(limits))
        self.centre.survey(t, relays_down(self._ends, extents, broken), closed, call_on)

    def talk(self, t: float, train: SimulatedTrain, link: Link, *, on_air: bool) -> None:
        """Hears the train at every step, and has both ends send when `on_air`."""
        for report in link.reports(t):
            self.centre.hear(train.name, report)
        if on_air:
            link.send_report(t, train.head_m, train.locomotive.display)
            orders = self.centre.orders(train.name, t, self._commands(t, train))
            link.send_orders(t, train.head_m, orders)

    def _commands(self, t: float, train: SimulatedTrain) -> DispatcherCommands:
        commands = [c for c in concerning(train.name, self._line.command) if c.holds_at(t)]
        return DispatcherCommands(
            stop=any(command.kind == "stop" for command in commands),
            pass_red=sorted(self._numbers[each.signal] for each in commands if each.signal),
            limits=self._limits,
        )
