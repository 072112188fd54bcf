"""The unit's event log: an event for each change in what it hears or decides."""

from cabsig.sim.control.onboard.computer import Sensed
from cabsig.sim.control.onboard.pairs import PAIR_NAMES, ComputerPairs
from cabsig.sim.control.onboard.ports import Display, Inputs, UnitEvent


def _aspect(display: Display) -> str:
    if display.channel == "alsen" and display.aspect == "green":
        return f"green, {display.free_blocks} free blocks"
    return display.aspect


def _orders(inputs: Inputs) -> str:
    orders = ["stop order"] * inputs.stop_order + ["permission to pass red"] * inputs.pass_red
    if inputs.pass_signal is not None:
        orders[inputs.stop_order :] = [f"permission to pass {inputs.pass_signal} at red"]
    if inputs.cab_command is not None:
        orders.append(f"cab-signal command {inputs.cab_command}")
    for start_m, end_m, kmh in inputs.temporary_limits:
        orders.append(f"limit of {kmh:g} km/h from {start_m:g} m to {end_m:g} m")
    if inputs.radio_limit_kmh is not None:
        orders.append(f"limit of {inputs.radio_limit_kmh:g} km/h")
    return ", ".join(orders) or "no orders"


class UnitEventLog:
    def __init__(self) -> None:
        self._display = Display(aspect="", emergency_brake=False, brake_cause=None)
        self._inputs = Inputs()
        self._signal = False
        self._odometers = 0
        self._refusal: str | None = None
        self._check: str | None = None
        self._failures = 0

    def step(
        self,
        sensed: Sensed,
        inputs: Inputs,
        display: Display,
        pairs: ComputerPairs,
        no_signal: str | None,
    ) -> list[UnitEvent]:
        """`no_signal` is the reason why the receiver is not believed, if it is not."""
        news = self._of_sources(sensed, inputs, no_signal) + self._of_decisions(display, pairs)
        return [UnitEvent(sensed.t, kind, detail) for kind, detail in news]

    def _of_sources(
        self, sensed: Sensed, inputs: Inputs, no_signal: str | None
    ) -> list[tuple[str, str]]:
        news = []
        if self._signal and no_signal:
            news.append(("no-signal", no_signal))
        if sensed.motion.odometers < self._odometers:
            news.append(("odometer-lost", "one" if sensed.motion.odometers else "both"))
        if inputs != self._inputs and _orders(inputs) != _orders(self._inputs):
            news.append(("radio", _orders(inputs)))
        if inputs.link_alive != self._inputs.link_alive:
            news.append(("link", "up" if inputs.link_alive else "lost"))
        self._signal, self._odometers, self._inputs = not no_signal, sensed.motion.odometers, inputs
        return news

    def _of_decisions(self, display: Display, pairs: ComputerPairs) -> list[tuple[str, str]]:
        last, computer = self._display, pairs.in_charge
        refusal = computer.tuner.refusal if computer else None
        check = computer.vigilance.cause if computer else None
        news = [
            ("pair-failed", f"pair {PAIR_NAMES[pair]} {reason}")
            for pair, reason in list(pairs.failed.items())[self._failures :]
        ]
        if display.ready and not last.ready:
            news.append(("ready", ""))
        if refusal and refusal != self._refusal:
            news.append(("refused", refusal))
        if _aspect(display) != _aspect(last):
            news.append(("aspect", _aspect(display)))
        if display.mode != last.mode:
            news.append(("mode", display.mode))
        if check and not self._check:
            news.append(("check", check))
        if display.whistle and not last.whistle:
            news.append(("whistle", check or ""))
        if self._check and not check and not display.emergency_brake:
            news.append(("answered", self._check))
        if display.brake_cause != last.brake_cause:
            news.append(("brake", display.brake_cause) if display.brake_cause else ("released", ""))
        self._display, self._refusal, self._check = display, refusal, check
        self._failures = len(pairs.failed)
        return news
