"""The centre with what surrounds it: the dispatcher, the sensors and the trains' links."""

from collections.abc import Iterable
from math import inf

from cabsig.models.common.quantities import GRAVITY
from cabsig.models.physics.sensors import LengthSensor, relays_down, tag_reads
from cabsig.models.physics.signalling.codes import Coding, cdma_ladder
from cabsig.models.physics.track.pickup import STEP_SECONDS
from cabsig.models.protocol.radio.safe_link import TIMEOUT_S
from cabsig.models.protocol.radio.wayside_messages import Booking, Brakes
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

    def admit(self, t: float, runner: SimulatedTrain) -> None:
        """The sensors are shown the run that brought the train to where it starts."""
        name, data, (train, *_) = runner.name, runner.train_data, runner.parts
        rate = max(data.deceleration - GRAVITY * self._fall, _LEAST_RATE)
        booking = Booking(data.max_kmh, Brakes(rate, data.brake_delay_s + TIMEOUT_S))
        self.centre.take_on(name, t, booking, tag_reads(self._ends, train.tail_m, train.head_m))
        if runner.entry.measured:
            at_m = train.tail_m - _JUST_BEHIND_M if self._sensor_m is None else self._sensor_m
            sensor = LengthSensor(at_m, STEP_SECONDS, runner.radar_error)
            if reading := sensor.approach(t, train):
                self.centre.take_length(name, reading)
            else:
                self._measuring[name] = sensor

    def measure(self, t: float, runner: SimulatedTrain) -> None:
        """Call it after each step of a train, which ended at `t`."""
        sensor = self._measuring.get(runner.name)
        if sensor and (reading := sensor.sample(t, runner.parts)):
            del self._measuring[runner.name]
            self.centre.take_length(runner.name, reading)
            runner.log.add(t, "track", "measured", f"measured: {reading.length_m:.0f} m")

    def see_off(self, runner: SimulatedTrain) -> None:
        """A train that has left passes the last reader at once, but for any wagons it has lost."""
        self._measuring.pop(runner.name, None)
        self.centre.let_go(runner.name, tag_reads(self._ends, runner.rear_m, inf))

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

    def talk(self, t: float, runner: SimulatedTrain, link: Link, *, on_air: bool) -> None:
        """Hears the train at every step, and has both ends send when `on_air`."""
        for report in link.reports(t):
            self.centre.hear(runner.name, report)
        if on_air:
            head_m = runner.train.position_m
            link.send_report(t, head_m, runner.locomotive.display)
            orders = self.centre.orders(runner.name, t, self._wishes(t, runner))
            link.send_orders(t, head_m, orders)

    def _wishes(self, t: float, runner: SimulatedTrain) -> DispatcherCommands:
        commands = [c for c in concerning(runner.name, self._line.command) if c.holds_at(t)]
        return DispatcherCommands(
            stop=any(command.kind == "stop" for command in commands),
            pass_red=sorted(self._numbers[each.signal] for each in commands if each.signal),
            limits=self._limits,
        )
