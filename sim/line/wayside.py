"""The centre with what surrounds it: the dispatcher, the length sensor and the trains' links."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf

from cabsig.models.quantities import GRAVITY
from cabsig.models.radio.centre import Brakes, Centre, Wishes
from cabsig.models.radio.safe_link import TIMEOUT_S
from cabsig.models.signalling.codes import Coding, cdma_ladder
from cabsig.sim.line.link import Link
from cabsig.sim.line.runner import Runner
from cabsig.sim.scenario.radio_line import RadioLine, concerning

_LEAST_RATE = 0.05


class Wayside:
    def __init__(self, line: RadioLine, *, margins: bool) -> None:
        track, radio = line.line, line.radio
        self._line = line
        self._ends = [signal.at_m for signal in track.signals]
        self._numbers = {signal.name: number for number, signal in enumerate(track.signals)}
        self.centre = Centre(
            list(zip(self._numbers, self._ends, strict=True)),
            cdma_ladder(Coding(sequence=track.sequence, line_kmh=track.limit_kmh)),
            level=radio.level,
            guard_m=radio.guard_m,
            margins=margins,
        )
        self._sensor_m = -inf if radio.length_sensor_m is None else radio.length_sensor_m
        self._fall = max([0.0, *(-each.per_mille / 1000 for each in track.gradients)])
        self._unmeasured: set[str] = set()
        self._limits: tuple[tuple[float, float, float], ...] = ()

    def admit(self, t: float, runner: Runner) -> None:
        train, data = runner.train, runner.train_data
        blocks = bisect_right(self._ends, train.tail_m), bisect_right(self._ends, train.position_m)
        rate = max(data.deceleration - GRAVITY * self._fall, _LEAST_RATE)
        brakes = Brakes(rate, data.brake_delay_s + TIMEOUT_S)
        self.centre.admit(runner.name, t, blocks=blocks, kmh=train.speed_kmh, brakes=brakes)
        if runner.entry.measured and train.tail_m >= self._sensor_m:
            self.centre.measured(runner.name, runner.sensed_length_m)
        elif runner.entry.measured:
            self._unmeasured.add(runner.name)

    def survey(self, t: float, occupied: set[int], runners: Sequence[Runner]) -> None:
        for runner in runners:
            past = runner.running and runner.train.tail_m >= self._sensor_m
            if past and runner.name in self._unmeasured:
                self._unmeasured.remove(runner.name)
                self.centre.measured(runner.name, runner.sensed_length_m)
                runner.log.add(t, "track", "measured", f"measured: {runner.sensed_length_m:.0f} m")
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
        self.centre.survey(t, occupied, closed, call_on)

    def talk(self, t: float, runner: Runner, link: Link, *, on_air: bool) -> None:
        """Hears the train at every step, and has both ends send when `on_air`."""
        for report in link.reports(t):
            self.centre.hear(runner.name, report)
        if on_air:
            head_m = runner.train.position_m
            link.send_report(t, head_m, runner.locomotive.display)
            orders = self.centre.orders(runner.name, t, self._wishes(t, runner))
            link.send_orders(t, head_m, orders)

    def _wishes(self, t: float, runner: Runner) -> Wishes:
        commands = [c for c in concerning(runner.name, self._line.command) if c.holds_at(t)]
        return Wishes(
            stop=any(command.kind == "stop" for command in commands),
            pass_red=sorted(self._numbers[each.signal] for each in commands if each.signal),
            limits=self._limits,
        )
