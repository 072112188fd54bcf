"""The stopwatch, which measures ALSN pulses and gaps."""

from amaranth.hdl import Module, Mux

from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsn.streams import ELEMENT, KEYED, LENGTH_MAX


class Stopwatch(Stage):
    """A pulse-width counter: counts the ticks of each pulse and gap, and marks its end."""

    def __init__(self) -> None:
        super().__init__(struct(KEYED), struct(ELEMENT))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        element = self.o.p
        pulse = element.pulse ^ element.fresh
        with m.If(self.one_for_one(m)):
            m.d.sync += [
                element.ticks.eq(Mux(element.fresh, 1, count_up(element.ticks, LENGTH_MAX))),
                element.pulse.eq(pulse),
                element.fresh.eq(self.i.p.on != pulse),
                element.blurred.eq(self.i.p.blurred),
            ]
        return m
