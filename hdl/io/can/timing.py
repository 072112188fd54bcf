"""When a CAN bit begins, and when it is read."""

from amaranth.hdl import Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

# An answer from another node passes two synchronisers, and must be here by the sample point.
_LEAST_CLOCKS = 8
# Most of what the bus tolerates is left to the oscillators.
_RATE_TOLERANCE = 0.001


def clocks_per_bit(clock_hz: float, bit_rate: float) -> int:
    clocks = round(clock_hz / bit_rate) if bit_rate > 0 else 0
    if clocks < _LEAST_CLOCKS or abs(clock_hz / clocks / bit_rate - 1) > _RATE_TOLERANCE:
        raise ValueError(
            f"a clock of {clock_hz:.10g} Hz cannot make {bit_rate:.10g} bit/s: "
            f"a CAN bit must be a whole number of clocks, {_LEAST_CLOCKS} or more"
        )
    return clocks


class BitTimer(wiring.Component):
    """CAN bit timing: pulses `launch` when a bit is due on `tx`, and `sample` to read `level`.

    The sample point is at three quarters of the bit. One falling edge between two sample points
    moves the bit's start towards itself, by a quarter of a bit at most, or all the way if `hard`. A
    node that is sending a dominant bit does not follow its own echo.
    """

    def __init__(self, clocks: int) -> None:
        self._clocks = clocks
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": In(1, init=1),
                "hard": In(1),
                "level": Out(1, init=1),
                "sample": Out(1),
                "launch": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.rx, self.level, init=1)
        jump = self._clocks // 4
        phase = Signal(range(self._clocks))
        sampled = Signal()
        armed = Signal()
        edge = Signal()
        pulled_back = Signal(range(-jump, self._clocks))
        m.d.comb += [edge.eq(armed & ~self.level & self.tx), pulled_back.eq(phase - (jump - 1))]

        m.d.sync += phase.eq(phase + 1)
        with m.If(edge):
            m.d.comb += self.launch.eq(sampled)
            m.d.sync += [armed.eq(0), sampled.eq(0), phase.eq(1)]
            with m.If(~self.hard & ~sampled & (phase >= jump)):
                m.d.sync += phase.eq(pulled_back)
        with m.Elif(phase == self._clocks - jump - 1):
            m.d.comb += self.sample.eq(1)
            m.d.sync += [armed.eq(self.level), sampled.eq(1)]
        with m.Elif(phase == self._clocks - 1):
            m.d.comb += self.launch.eq(1)
            m.d.sync += [sampled.eq(0), phase.eq(0)]
        return m
