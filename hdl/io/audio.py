"""Line in and line out at exactly the sample rate, through a Digilent Pmod I2S2."""

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from cabsig.hdl.dsp.arithmetic import saturate
from cabsig.hdl.io.i2s import PINS, I2s
from cabsig.hdl.streams import SAMPLE, pass_on
from cabsig.models.sampling import SAMPLE_BITS, SAMPLE_MIN
from cabsig.models.twins.io import audio as twin


class Audio(wiring.Component):
    """The left channel of line in and of line out, as streams of samples.

    `o` offers a sample in each sample period and holds it until it is taken. Those that fall
    due meanwhile are lost. None is offered while `adc_alive` is low: from reset until the ADC's
    word first changes, and whenever it has stood still for DEAD_SAMPLES.

    `i` is ready for one clock in each sample period, whatever `valid` does, and up to a quarter
    of a frame late. If nothing is offered in that clock, the period is silent.
    """

    def __init__(self, *, clock_hz: float, sensor: str = "current") -> None:
        if sensor not in twin.SENSORS:
            raise ValueError(f"no sensor named {sensor!r}; choose from {', '.join(twin.SENSORS)}")
        self._timing = twin.AudioTiming.of(clock_hz)
        self._sensor = sensor
        samples = stream.Signature(SAMPLE)
        super().__init__({**PINS, "i": In(samples), "o": Out(samples), "adc_alive": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.i2s = i2s = I2s(frame_clocks=self._timing.frame_clocks)
        m.d.comb += [*pass_on(i2s, self, "mclk", "sclk", "lrck", "sdout"), i2s.sdin.eq(self.sdin)]

        sample, tick = _convert_rate(m, i2s.heard, self._timing)
        if self._sensor == "coil":
            sample, tick = _integrate(m, sample, tick)

        # The top bit stops the count, and is set from reset.
        still = Signal(exact_log2(twin.DEAD_SAMPLES) + 1, init=twin.DEAD_SAMPLES)
        m.d.comb += self.adc_alive.eq(~still[-1])
        with m.If(i2s.changed):
            m.d.sync += still.eq(0)
        with m.Elif(tick & self.adc_alive):
            m.d.sync += still.eq(still + 1)

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(tick & (self.o.ready | ~self.o.valid)):
            m.d.sync += [self.o.payload.eq(sample), self.o.valid.eq(self.adc_alive)]

        m.d.sync += i2s.i.valid.eq(tick | (i2s.i.valid & ~i2s.i.ready))
        m.d.comb += [
            self.i.ready.eq(i2s.i.valid & i2s.i.ready),
            i2s.i.payload.eq(Mux(self.i.valid, self.i.payload, 0)),
        ]
        return m


def _convert_rate(m: Module, heard: Value, timing: twin.AudioTiming) -> tuple[Value, Value]:
    """The mean of `heard` over each sample period, and the one clock in which it is good."""
    gap = timing.instant_clocks
    last_gap = timing.sample_clocks - (twin.INSTANTS - 1) * gap
    # Counts down to -1, so that its sign marks an instant.
    timer = Signal(range(-1, max(gap, last_gap) - 1), init=-1)
    instant = Signal(twin.INSTANT_BITS)
    total = Signal(signed(SAMPLE_BITS + twin.INSTANT_BITS), init=twin.INSTANTS // 2)
    tick = Signal()

    m.d.sync += [timer.eq(timer - 1), tick.eq(timer[-1] & instant.all())]
    with m.If(timer[-1]):
        m.d.sync += [
            timer.eq(Mux(instant.all(), last_gap - 2, gap - 2)),
            instant.eq(instant + 1),
            total.eq(total + heard),
        ]
    with m.If(tick):
        m.d.sync += total.eq(total.init)
    return total.shift_right(twin.INSTANT_BITS), tick


def _integrate(m: Module, sample: Value, tick: Value) -> tuple[Value, Value]:
    """A leaky integral, one clock later. The leak bounds the total, and the result saturates."""
    bound = -SAMPLE_MIN * twin.COIL_GAIN << twin.COIL_LEAK_BITS
    total = Signal(range(-bound, bound), name="integral")
    integrated = Signal()
    m.d.sync += integrated.eq(tick)
    with m.If(tick):
        gained = sample + sample.shift_left(twin.COIL_GAIN_SHIFT)
        m.d.sync += total.eq(total + (gained - total.shift_right(twin.COIL_LEAK_BITS)))
    return saturate(total.shift_right(twin.COIL_FRACTION_BITS), SAMPLE_BITS), integrated
