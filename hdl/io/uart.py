"""A serial port: eight data bits, no parity, one stop bit."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import unstoppable

RECEIVED_BYTES = unstoppable(8)

# Half a bit must be whole clocks, with one to spare for finding the edge.
_LEAST_DIVISOR = 4
_BAUD_TOLERANCE = 0.01


def _divisor(clock_hz: float, baud: float) -> int:
    divisor = round(clock_hz / baud)
    if divisor < _LEAST_DIVISOR or abs(clock_hz / divisor / baud - 1) > _BAUD_TOLERANCE:
        raise ValueError(f"a clock of {clock_hz:g} Hz cannot make {baud:g} baud")
    return divisor


class UartReceiver(wiring.Component):
    """A UART receiver: reads each bit at its middle, timed from the start bit's falling edge.

    A byte is offered for one clock, in the middle of its stop bit: a serial line cannot be stalled.
    A glitch shorter than half a bit, a byte with no stop bit and a break give nothing. `rx` may be
    asynchronous.
    """

    def __init__(self, *, clock_hz: float, baud: float) -> None:
        self._divisor = _divisor(clock_hz, baud)
        super().__init__({"rx": In(1, init=1), "o": Out(RECEIVED_BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        before = Signal(init=1)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.rx, line, init=1)
        m.d.sync += before.eq(line)

        busy = Signal()
        timer = Signal(range(self._divisor), reset_less=True)
        # Filled with ones, so that the start bit reaching the far end counts the bits.
        shifter = Signal(9, reset_less=True)
        started = Signal(reset_less=True)
        m.d.comb += self.o.payload.eq(shifter[1:])

        m.d.sync += timer.eq(timer + 1)
        with m.If(~busy):
            m.d.sync += [
                busy.eq(before & ~line),
                timer.eq(self._divisor - self._divisor // 2),
                shifter.eq(-1),
                started.eq(0),
            ]
        with m.Elif(timer == self._divisor - 1):
            m.d.sync += [timer.eq(0), shifter.eq(Cat(shifter[1:], line)), started.eq(1)]
            with m.If(~started & line):
                m.d.sync += busy.eq(0)
            with m.If(~shifter[0]):
                m.d.comb += self.o.valid.eq(line)
                m.d.sync += busy.eq(0)
        return m


class UartTransmitter(wiring.Component):
    """A UART transmitter: sends bytes back to back if they come in time.

    It keeps no copy of a byte, and so takes it from the stream only as the stop bit begins.
    """

    def __init__(self, *, clock_hz: float, baud: float) -> None:
        self._divisor = _divisor(clock_hz, baud)
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        busy = Signal()
        bit = Signal(range(9))

        m.d.sync += timer.eq(timer + 1)
        with m.If(timer == self._divisor - 1):
            m.d.sync += timer.eq(0)
            with m.If(~busy):
                m.d.sync += [busy.eq(self.i.valid), self.tx.eq(~self.i.valid)]
            with m.Elif(bit[3]):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [busy.eq(0), bit.eq(0), self.tx.eq(1)]
            with m.Else():
                m.d.sync += [bit.eq(bit + 1), self.tx.eq(self.i.payload.bit_select(bit[:3], 1))]
        return m
