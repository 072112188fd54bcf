"""The source of the self-test's signal."""

from itertools import product

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out
from amaranth.utils import exact_log2

from cabsig.hdl.streams import SAMPLE
from cabsig.hdl.transmit.chip_timer import time_chips
from cabsig.models.protocol.alsen import FRAME_SYMBOLS, PERIODS_PER_SYMBOL
from cabsig.models.twins.transmit import known_signal as known


class KnownSignal(wiring.Component):
    """A square-wave generator: always offers a sample, and says when its time has `expired`.

    It shares nothing with the transmitters, and needs neither memory nor multiplier.
    """

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._channels = channels
        super().__init__({"o": Out(stream.Signature(SAMPLE)), "expired": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(known.PHASE_BITS)
        period = Signal(exact_log2(PERIODS_PER_SYMBOL))
        symbol = Signal(range(FRAME_SYMBOLS))
        frame = Signal(range(known.FRAMES + 1))
        time = Cat(phase, period, symbol, frame)
        with m.If(self.o.ready):
            m.d.sync += time.eq(time + known.ALSEN_STEP)

        handed_over = Cat(symbol, frame) >= known.HANDOVER_SYMBOL
        sounding = {
            "alsen": ~handed_over | ("cdma" not in self._channels),
            "alsn": symbol < known.PULSE_SYMBOLS,
            "cdma": handed_over | ("alsen" not in self._channels),
        }
        negative = {
            "alsen": lambda: (phase[-2:] + _turns_so_far(Cat(symbol, frame[:2])))[1],
            "alsn": lambda: self._alsn_carrier(m),
            "cdma": lambda: self._cdma_carrier(m),
        }
        # So few levels are smaller as a table than as a sum.
        waves = Cat(Cat(negative[name](), sounding[name]) for name in reversed(self._channels))
        levels = [(0, 0, known.LEVELS[name], -known.LEVELS[name]) for name in self._channels]
        m.d.comb += [
            self.o.payload.eq(Array(map(sum, product(*levels)))[waves]),
            self.o.valid.eq(1),
            self.expired.eq(frame >= known.FRAMES),
        ]
        return m

    def _alsn_carrier(self, m: Module) -> Value:
        count = Signal(range(known.ALSN_HALF_PERIOD))
        negative = Signal()
        last = count == known.ALSN_HALF_PERIOD - 1
        with m.If(self.o.ready):
            m.d.sync += [count.eq(Mux(last, 0, count + 1)), negative.eq(negative ^ last)]
        return negative

    def _cdma_carrier(self, m: Module) -> Value:
        phase = Signal(known.PHASE_BITS)
        chip = Signal(range(len(known.CHIPS)))
        reversed_ = Signal()
        chip_ends = time_chips(m, self.o.ready)
        with m.If(self.o.ready):
            m.d.sync += phase.eq(phase + known.CDMA_STEP)
            with m.If(chip_ends):
                m.d.sync += [chip.eq(chip + 1), reversed_.eq(reversed_ ^ ~Array(known.CHIPS)[chip])]
        return phase[-1] ^ reversed_


def _turns_so_far(symbols: Value) -> Value:
    """Quarter turns, from a count of symbols over four frames, after which any phase repeats."""
    steps = known.STEPS * 4
    return Array(sum(steps[:count]) % 4 for count in range(len(steps)))[symbols]
