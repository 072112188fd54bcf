"""Averaging of ALS-EN symbols over the frame's repetitions, for a signal in noise."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from cabsig.hdl.dsp.arithmetic import clamp, count_up, fits, magnitude, saturate
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen import averager as twin
from cabsig.models.twins.alsen.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsen.streams import (
    AVERAGE,
    FINE_BITS,
    LEVEL_BITS,
    PHASE_BITS,
    READINGS_PER_SYMBOL,
    TIMED_READING,
)


class FrameAverager(Stage):
    """A recursive comb filter on each symbol's phase and level, with its own symbol timing loop.

    Of about eight readings, only the one at a symbol's centre comes out as fresh. While the signal
    stands clear of the noise, that is the one marked `centre`, unchanged. Otherwise it is averaged
    with those at its place in earlier frames, and the averages steer the timing.
    """

    def __init__(self) -> None:
        super().__init__(struct(TIMED_READING), struct(AVERAGE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        centre = self._follow_timing(m, self.on_fresh(m))
        self._average(m, centre, *self._judge_noise(m, centre))
        return m

    def _follow_timing(self, m: Module, fresh: Value) -> Value:
        """The strobe of a symbol's centre."""
        item, average = self.i.p, self.o.p
        # Readings between the last centre and this one.
        between = Signal(range(READINGS_PER_SYMBOL + 1), init=READINGS_PER_SYMBOL - 1)
        midway, early, late = Signal(FINE_BITS), Signal(), Signal()
        timing = Signal(twin.TIMING_BITS + 1)
        rate = Signal(range(-twin.RATE_MAX, twin.RATE_MAX + 1))
        total, centre = Signal(signed(twin.TIMING_BITS + 3)), Signal()

        with m.If(fresh):
            usual = READINGS_PER_SYMBOL - 1
            own = Mux(late, between == usual - 1, ~early & (between == usual))
            marked = item.centre & (between >= twin.MIDWAY - 1)
            m.d.comb += centre.eq(Mux(average.noisy, own, marked) | (between > usual))
            m.d.sync += between.eq(Mux(centre, 0, between + 1))

            apart = (midway - average.lag[twin.COARSE :])[:FINE_BITS].as_signed()
            distance = magnitude(apart).shift_left(1)
            m.d.comb += total.eq(timing + Mux(between == 0, rate - distance, distance))
            with m.If(between == twin.MIDWAY - 1):
                m.d.sync += midway.eq(item.lag[twin.COARSE :])
            with m.If(~average.noisy):
                m.d.sync += [timing.eq(1 << (twin.TIMING_BITS - 1)), Cat(rate, early, late).eq(0)]
            with m.Elif(between == twin.MIDWAY):
                m.d.sync += timing.eq(total)
            with m.Elif(between == 0):
                under, over = total[-1], ~total[-1] & total[twin.TIMING_BITS :].any()
                m.d.sync += [timing.eq(total[: twin.TIMING_BITS]), early.eq(under), late.eq(over)]
                with m.If(over & (rate != twin.RATE_MAX) | under & (rate != -twin.RATE_MAX)):
                    m.d.sync += rate.eq(rate + Mux(over, 1, -1))
        return centre

    def _judge_noise(self, m: Module, centre: Value) -> tuple[Value, Value, Value]:
        """Whether this symbol is to be averaged, and whether it is then faint or buried."""
        item, average = self.i.p, self.o.p
        count, following = (Signal(range(twin.NOISY_COUNT + 1)) for _ in range(2))
        noisy, faint, buried = Signal(), Signal(), Signal()
        shortfall = Signal(twin.SHORTFALL_BITS)
        m.d.comb += average.faded.eq(shortfall[-1])
        with m.If(centre):
            margin = item.level - item.noise
            with m.If(margin < twin.NOISY_MARGIN):
                m.d.comb += following.eq(count_up(count, twin.NOISY_COUNT))
            with m.Elif((margin < twin.CLEAR_MARGIN) & (count != 0)):
                m.d.comb += following.eq(count - 1)
            m.d.comb += [
                noisy.eq(Mux(average.noisy, following != 0, following == twin.NOISY_COUNT)),
                faint.eq(noisy & ((margin < twin.FAINT_MARGIN) | (item.level < FLOOR_LEVEL))),
                buried.eq(noisy & (margin < twin.STRONG_MARGIN)),
            ]
            loud = item.noise > twin.FADED_LEVEL - twin.FADED_MARGIN
            lack = Mux(loud, item.noise + twin.FADED_MARGIN, twin.FADED_LEVEL) - item.level
            m.d.sync += [
                shortfall.eq(Mux(noisy, clamp(shortfall + lack, len(shortfall)), 0)),
                count.eq(following),
                average.noisy.eq(noisy),
                average.faint.eq(faint),
                average.buried.eq(buried),
            ]
        return noisy, faint, buried

    def _average(self, m: Module, centre: Value, noisy: Value, faint: Value, buried: Value) -> None:
        item, average = self.i.p, self.o.p
        lag, level = Signal(PHASE_BITS), Signal(LEVEL_BITS)
        weight = Signal(range(twin.WEIGHT_MAX + 1))
        place, rotation = Signal(range(FRAME_SYMBOLS)), Signal(PHASE_BITS + twin.ROTATION_FRACTION)
        error, pull = Signal(signed(PHASE_BITS)), Signal(signed(PHASE_BITS))

        # A reset does not clear the memories, but every place is written before averaging starts.
        kept = []
        for name, word in ("lags", lag), ("levels", Cat(level, weight)):
            m.submodules[name] = store = Memory(
                shape=len(word), depth=FRAME_SYMBOLS, init=[], attrs={"no_rw_check": 1}
            )
            read, write = store.read_port(), store.write_port()
            m.d.comb += [read.addr.eq(place), write.addr.eq(place)]
            m.d.comb += [write.data.eq(word), write.en.eq(centre)]
            kept.append(read.data)
        kept_lag, kept_level, kept_weight = kept[0], kept[1][:LEVEL_BITS], kept[1][LEVEL_BITS:]

        with m.If(centre):
            expected = kept_lag + rotation[twin.ROTATION_FRACTION :]
            # Without noise there is no weight, so the pull is the whole error.
            with m.If(noisy & fits(error, PHASE_BITS - 1)):
                m.d.comb += weight.eq(count_up(kept_weight, twin.WEIGHT_MAX))
            with m.Elif(noisy & (kept_weight != 0)):
                m.d.comb += weight.eq(kept_weight - 1)
            with m.Switch((weight != 0) + (weight >= twin.WEIGHT_SETTLED) + faint + buried):
                for halvings in 1, 2, 3:
                    with m.Case(halvings + 1):
                        m.d.comb += pull.eq(saturate(error, PHASE_BITS - 1) >> halvings)
                with m.Default():
                    m.d.comb += pull.eq(error)
            rise = item.level - kept_level
            averaged = kept_level + Mux(rise[-1], rise >> twin.FALL_SHIFT, rise >> twin.RISE_SHIFT)
            m.d.comb += [
                error.eq(item.lag - expected),
                lag.eq(expected + pull),
                level.eq(Mux(noisy, averaged, item.level)),
            ]
            m.d.sync += [
                place.eq(place + 1),
                rotation.eq(Mux(noisy, rotation + pull, 0)),
                average.fresh.eq(1),
                average.lag.eq(lag),
                average.level.eq(level),
                average.residual.eq(lag[twin.COARSE :] - item.lag[twin.COARSE :]),
            ]
