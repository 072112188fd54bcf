"""The signal quality monitor."""

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed

from cabsig.hdl.dsp.arithmetic import clamp, count_up, fits, magnitude, saturate
from cabsig.hdl.shapes import struct
from cabsig.hdl.stage import Stage
from cabsig.models.alsen import quality
from cabsig.models.alsen.streams import (
    LEVEL_BITS,
    OBSERVATION,
    OFFSET_BITS,
    PHASE_BITS,
    READINGS_PER_SYMBOL,
)
from cabsig.models.interface import ALSEN_VERDICT

_HALF_SYMBOL = READINGS_PER_SYMBOL // 2
# An item's clocks. The middle two are used only at a symbol's centre.
_READING, _EXPECTING, _JUDGING, _DECIDING = range(4)


class QualityMonitor(Stage):
    """Passes on the confirmer's message only if one transmitter, on frequency, explains the signal.

    It sums the error vector that the noise does not excuse, which tells of a second code or a tone,
    and the slope of the phase at each symbol's centre, which tells of a carrier that is off. An
    item stays on offer at `i` for the four clocks that this takes.
    """

    def __init__(self) -> None:
        super().__init__(struct(OBSERVATION), struct(ALSEN_VERDICT))
        self._clock = Signal(range(4), name="clock")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item, message = self.i.p, self.o.p
        with m.If(self.i.valid & ~self.o.valid):
            m.d.sync += self._clock.eq(self._clock + 1)

        last_level, level, change = (Signal(LEVEL_BITS) for _ in range(3))
        rise = item.level - last_level
        m.d.comb += [level.eq(Mux(rise[-1], last_level, item.level)), change.eq(abs(rise))]
        with m.If(self._at_centre(_JUDGING)):
            m.d.sync += last_level.eq(item.level)
        on_frequency, strayed, far_off = self._follow_carrier(m, level, change)
        suspicion, lasted = self._weigh_error(m, level, change, strayed, far_off)

        same = message.valid & (message.kk == item.kk) & (message.sg == item.sg)
        stands = same & (suspicion < quality.SUSPICION_DROPPED)
        good = lasted & on_frequency & (suspicion < quality.SUSPICION_ACCEPTED)
        m.d.comb += self.i.ready.eq(self._clock == _DECIDING)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(0)]
            with m.If(item.valid & (stands | item.sure & good)):
                m.d.sync += [message.valid.eq(1), message.kk.eq(item.kk), message.sg.eq(item.sg)]
        return m

    def _at_centre(self, clock: int) -> Value:
        return self.i.p.fresh & self.i.p.centre & (self._clock == clock)

    def _follow_carrier(self, m: Module, level: Value, change: Value) -> tuple[Value, ...]:
        """Whether the drift is small, and while judging whether it strays or saturates."""
        item = self.i.p
        last_lag, bend = Signal(PHASE_BITS), Signal(signed(quality.BEND_BITS))
        place, steady_run = Signal(range(_HALF_SYMBOL + 1)), Signal(range(quality.STEADY_RUN + 1))
        drift = Signal(signed(quality.DRIFT_BITS + 1))
        advance, term = Signal(signed(quality.ADVANCE_BITS)), Signal(signed(6))
        turned = (last_lag - item.lag)[:PHASE_BITS].as_signed()
        m.d.comb += advance.eq(saturate(turned, quality.ADVANCE_BITS))

        run = Mux(change <= quality.STEADY_LEVELS, count_up(steady_run, quality.STEADY_RUN), 0)
        quiet = level - item.noise >= quality.QUIET_LEVELS
        bent = (item.step == 0) & (magnitude(bend) >= quality.BEND_ALLOWED)
        feeds, steady = quiet & bent, quiet & (run == quality.STEADY_RUN)

        # One adder takes the slope, then what is expected of it, and then the leak.
        total = (drift + term)[: len(drift)].as_signed()
        with m.If(self.i.valid & ~self.o.valid & item.fresh & (self._clock == _READING)):
            m.d.comb += term.eq(Mux(item.centre | (place == 0), advance, 0))
            m.d.sync += [
                drift.eq(total),
                bend.eq(bend + Mux(place == _HALF_SYMBOL, -advance, advance)),
                last_lag.eq(item.lag),
                place.eq(count_up(place, _HALF_SYMBOL)),
            ]
        with m.If(self._at_centre(_EXPECTING)):
            m.d.comb += term.eq(
                Array(-each for each in quality.SLOPES)[Cat(item.offset[1:], item.step)]
            )
            m.d.sync += drift.eq(total)
        with m.If(self._at_centre(_JUDGING)):
            leaks = quality.DRIFT_LEAK, quality.DRIFT_LEAK_STEADY, *2 * [quality.DRIFT_LEAK_BENT]
            terms = Array([*(-leak for leak in leaks), *leaks])
            m.d.comb += term.eq(terms[Cat(steady, feeds, drift[-1])])
            crossed = total[-1] != drift[-1]
            m.d.sync += [
                drift.eq(Mux(crossed, 0, saturate(total, quality.DRIFT_BITS))),
                steady_run.eq(run),
                place.eq(0),
                bend.eq(0),
            ]
        on_frequency, small = Signal(), crossed | (magnitude(total) < quality.DRIFT_ACCEPTED)
        with m.If(self._at_centre(_JUDGING)):
            m.d.sync += on_frequency.eq(small)
        return on_frequency, quiet & ~small, ~fits(total, quality.DRIFT_BITS)

    def _weigh_error(
        self, m: Module, level: Value, change: Value, strayed: Value, far_off: Value
    ) -> tuple[Value, Value]:
        """The suspicion, and whether a message has lasted long enough to be accepted."""
        item = self.i.p
        last_offset = Signal(OFFSET_BITS)
        suspicion = Signal(range(quality.SUSPICION_MAX + 1))
        good_run, fair_run = (
            Signal(range(quality.GOOD_RUN + 1)),
            Signal(range(quality.FAIR_RUN + 1)),
        )

        error = change + abs(item.offset - last_offset)
        noise = Mux(item.noise < quality.NOISE_FLOOR, quality.NOISE_FLOOR, item.noise)
        beyond_noise = error + level - noise

        def exceeds(limit: int, units: int = 0) -> Value:
            excused = quality.ERROR_GOOD + quality.NOISE_MARGIN
            return (error > limit + units) & (beyond_noise > excused + units)

        bad, worse = far_off | exceeds(quality.ERROR_FAIR), far_off | exceeds(quality.ERROR_FAIR, 1)
        rise = Mux(bad, Array(quality.SUSPICION_RISES)[worse], -1)
        with m.If(self._at_centre(_JUDGING)):
            m.d.sync += [
                last_offset.eq(item.offset),
                suspicion.eq(clamp(suspicion + rise, len(suspicion))),
                good_run.eq(
                    Mux(
                        far_off | strayed | exceeds(quality.ERROR_GOOD),
                        0,
                        count_up(good_run, quality.GOOD_RUN),
                    )
                ),
                fair_run.eq(
                    Mux(bad | strayed | ~item.valid, 0, count_up(fair_run, quality.FAIR_RUN))
                ),
            ]
        return suspicion, (good_run == quality.GOOD_RUN) | (fair_run == quality.FAIR_RUN)
