"""What the yard's bitstream holds: the node at the crest, with its converter and its lamps."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import pass_on
from cabsig.hdl.yard.counter import SENSORS
from cabsig.hdl.yard.node import YardNode
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.protocol.yard.interface import BUSES, NODE_CIRCUITS, SENSOR_BITS, SENSOR_RATE
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.yard.counter import ARCHITECTURE

PINS = {"adc_select": Out(1), "adc_clock": Out(1, init=1), "adc_copi": Out(1), "adc_cipo": In(1)}
# Held for long, the lowest level is to the counter a wheel going backwards, and so implausible.
NO_READING = -(1 << SENSOR_BITS - 1)

_WORD_BITS = 16
_BIT_CLOCKS = 4
_WORD_CLOCKS = (_WORD_BITS + 2) * _BIT_CLOCKS
# Words for the mode control register: every register to its default, which is unipolar and
# single-ended; or one conversion of a channel, whose number then heads the next reply.
_RESET = 0x0040
_CONVERT = 0x0804
_CHANNEL_AT = 7
_WORDS = 4


class WheelAdc(wiring.Component):
    """An SPI master that reads both wheel sensors through the MAX1112x converter of a ULX3S.

    It offers a pair of samples, from inputs 0 and 1, at `SENSOR_RATE`. Half the range is zero. The
    line is SPI mode 3 at a quarter of the clock. `alive` says that both replies bore the number of
    their channel. If not, both samples are `NO_READING` and the converter is reset; the samples
    still come, because a node counts its time in them. One that is not taken is lost.
    """

    def __init__(self, *, clock_hz: float) -> None:
        self._period, rest = divmod(round(clock_hz), SENSOR_RATE)
        if rest or self._period <= (_WORDS + 1) * _WORD_CLOCKS:
            raise ValueError(
                f"a clock of {clock_hz:.10g} Hz cannot read {SENSOR_RATE} pairs a second"
            )
        super().__init__({**PINS, "o": Out(stream.Signature(SENSORS)), "alive": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, word = Signal(range(self._period)), Signal(range(_WORDS + 1))
        clocks, shifted = Signal(range(_WORD_CLOCKS)), Signal(_WORD_BITS)
        first = Signal(_WORD_BITS)
        slot, phase = clocks // _BIT_CLOCKS, clocks % _BIT_CLOCKS

        m.d.sync += timer.eq(timer + 1)
        with m.If(timer == self._period - 1):
            m.d.sync += [timer.eq(0), word.eq(0)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(word != _WORDS):
            m.d.sync += clocks.eq(clocks + 1)

        with m.If((word != _WORDS) & (clocks == 0)):
            convert = _CONVERT | (word == 2) << _CHANNEL_AT
            m.d.sync += shifted.eq(Mux((word == 0) & ~self.alive, _RESET, convert))
            m.d.sync += self.adc_select.eq(1)
        with m.Elif((slot > 0) & (slot <= _WORD_BITS)):
            with m.If(phase == 0):
                m.d.sync += [self.adc_clock.eq(0), self.adc_copi.eq(shifted[-1])]
            with m.If(phase == _BIT_CLOCKS // 2):
                m.d.sync += [self.adc_clock.eq(1), shifted.eq(Cat(self.adc_cipo, shifted))]
        with m.Elif(slot > _WORD_BITS):
            m.d.sync += self.adc_select.eq(0)

        with m.If(clocks == _WORD_CLOCKS - 1):
            m.d.sync += [clocks.eq(0), word.eq(word + 1), first.eq(shifted)]
            with m.If((word == _WORDS - 1) & (self.o.ready | ~self.o.valid)):
                good = (first[SENSOR_BITS:] == 0) & (shifted[SENSOR_BITS:] == 1)
                m.d.sync += [self.alive.eq(good), self.o.valid.eq(1)]
                for sample, reply in ((self.o.p.first, first), (self.o.p.second, shifted)):
                    m.d.sync += sample.eq(Mux(good, reply[:SENSOR_BITS] + NO_READING, NO_READING))
        return m


def controller_lanes(points: int) -> dict[str, int]:
    """How many lanes each controller has, by the name of its module."""
    pairs = ("circuits", *(f"point{number}" for number in range(points)))
    return {"counter": ARCHITECTURE.lanes, **dict.fromkeys(pairs, ARCHITECTURES["2oo2"].lanes)}


class YardDevice(wiring.Component):
    """Node 0 of a yard. Every port is a pin; those of the points have a bit for each."""

    def __init__(self, *, points: int, clock_hz: float, bit_rate: float = BIT_RATE) -> None:
        self._adc = WheelAdc(clock_hz=clock_hz)
        self._node = YardNode(0, points=points, counter=True, clock_hz=clock_hz, bit_rate=bit_rate)
        super().__init__(
            {
                **PINS,
                **{"can_rx": In(len(BUSES), init=0b11), "can_tx": Out(len(BUSES), init=0b11)},
                **{"test": Out(2), "returns": In(NODE_CIRCUITS)},
                **{"lies_left": In(points), "lies_right": In(points), "overcurrent": In(points)},
                **{"motor_left": Out(points), "motor_right": Out(points), "adc_lamp": Out(1)},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.adc = adc = self._adc
        m.submodules.node = node = self._node
        wiring.connect(m, adc.o, node.i)
        m.d.comb += [
            *pass_on(adc, self, "adc_select", "adc_clock", "adc_copi"),
            adc.adc_cipo.eq(self.adc_cipo),
            self.adc_lamp.eq(adc.alive),
            node.rx.eq(self.can_rx),
            self.can_tx.eq(node.tx),
            self.test.eq(node.test),
        ]
        # Once for both lanes of a pair, which could otherwise read an edge differently.
        m.submodules.returns = FFSynchronizer(self.returns, node.returns)
        for n in range(len(self.motor_left)):
            machine = Cat(self.lies_left[n], self.lies_right[n], self.overcurrent[n])
            m.submodules[f"machine{n}"] = FFSynchronizer(machine, node.machines[n])
            m.d.comb += Cat(self.motor_left[n], self.motor_right[n]).eq(node.motors[n])
        return m
