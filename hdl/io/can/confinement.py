"""The error counters, which take a faulty node off the bus by stages."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

# What the sequencer has seen, each for one clock and never two at once.
VERDICTS = wiring.Signature(
    {"transmitter": Out(1), "add_one": Out(1), "add_eight": Out(1), "success": Out(1)}
)


class ErrorCounters(wiring.Component):
    """CAN fault confinement: books each verdict to the transmit or the receive count, by role.

    The receive count stops once it is over 127, where its value no longer matters. In bus-off it
    starts from zero and counts the idle periods, and the 128th clears both counts.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "verdicts": In(VERDICTS),
                "transmit_errors": Out(9),
                "receive_errors": Out(8),
                "error_passive": Out(1),
                "bus_off": Out(1),
                "recovered": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        verdicts, sent, received = self.verdicts, self.transmit_errors, self.receive_errors
        m.d.comb += [
            self.bus_off.eq(sent[8]),
            self.error_passive.eq((sent[7] | received[7]) & ~self.bus_off),
            self.recovered.eq(self.bus_off & received[7]),
        ]

        step = Signal(9)
        m.d.comb += step.eq(Mux(verdicts.success, -1, Mux(verdicts.add_eight, 8, 1)))
        with m.If(self.recovered):
            m.d.sync += [sent.eq(0), received.eq(0)]
        with m.Elif(verdicts.transmitter):
            with m.If(verdicts.add_eight | verdicts.success & sent.any()):
                m.d.sync += sent.eq(sent + step)
            with m.If(verdicts.add_eight & sent[3:8].all()):
                m.d.sync += received.eq(0)
        with m.Elif(received[7]):
            with m.If(verdicts.success):
                m.d.sync += received.eq(127)
        with m.Elif(verdicts.add_one | verdicts.add_eight | verdicts.success & received.any()):
            m.d.sync += received.eq(received + step)
        return m
