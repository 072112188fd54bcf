"""The ALS-EN signal quality monitor."""

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed

from cabsig.hdl.dsp.arithmetic import among, count_up, fits, magnitude, saturate
from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.twins.alsen import quality as twin
from cabsig.models.twins.alsen.streams import (
    LEVEL_BITS,
    OBSERVATION,
    OFFSET_BITS,
    PHASE_BITS,
    READINGS_PER_SYMBOL,
)

_HALF_SYMBOL = READINGS_PER_SYMBOL // 2
# An item's clocks, which follow without a gap. The middle two matter only at a symbol's centre.
_READING, _EXPECTING, _JUDGING, _DECIDING = range(4)


def _sum(a: Value, b: Value, *, carry: Value) -> Value:
    """The sum of all three, in one adder."""
    return ((a.shift_left(1) | 1) + (b.shift_left(1) | carry)).shift_right(1)


class QualityMonitor(Stage):
    """A gate that passes a message only if one transmitter, on frequency, explains the signal.

    It runs two cumulative-sum (CUSUM) tests. It sums the error vector that the noise does not
    excuse, which tells of a second code or a tone, and the slope of the phase at each symbol's
    centre, which tells of a carrier that is off. An item stays on offer at `i` for the four clocks
    that this takes.
    """

    def __init__(self, good_run: int = twin.GOOD_RUN) -> None:
        self._good_run = good_run
        super().__init__(struct(OBSERVATION), struct(ALSEN_VERDICT))
        self._clock = Signal(range(4), name="clock")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item, message = self.i.p, self.o.p
        with m.If(self.i.valid & ~self.o.valid):
            m.d.sync += self._clock.eq(self._clock + 1)

        error, margin, steady, silent = self._compare_symbols(m)
        quiet, audible = Signal(), Signal()
        m.d.sync += [quiet.eq(margin >= twin.QUIET_LEVELS), audible.eq(margin >= 0)]
        drift, on_frequency, strayed, far_off = self._follow_carrier(m, quiet, steady)
        suspicion, lasted = self._weigh_error(m, error, margin, strayed, far_off & audible)
        with m.If(self._at_centre(_JUDGING) & silent):
            m.d.sync += [drift.eq(0), suspicion.eq(0)]

        same = message.valid & (message.kk == item.kk) & (message.sg == item.sg)
        stands = same & (suspicion < twin.SUSPICION_DROPPED)
        good = lasted & on_frequency & (suspicion < twin.SUSPICION_ACCEPTED)
        m.d.comb += self.i.ready.eq(self._clock == _DECIDING)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(0)]
            with m.If(item.valid & (stands | item.sure & good)):
                m.d.sync += [message.valid.eq(1), message.kk.eq(item.kk), message.sg.eq(item.sg)]
        return m

    def _at_reading(self) -> Value:
        return self.i.valid & ~self.o.valid & self.i.p.fresh & (self._clock == _READING)

    def _at_centre(self, clock: int) -> Value:
        return self.i.p.fresh & self.i.p.centre & (self._clock == clock)

    def _compare_symbols(self, m: Module) -> tuple[Value, ...]:
        """For judging: the error, the margin over the noise, and whether steady or silent."""
        item = self.i.p
        level, offset = Signal(LEVEL_BITS), Signal(OFFSET_BITS)
        fall, turn = level - item.level, offset - item.offset
        with m.If(self._at_reading() & item.centre & (fall < 0) | self._at_centre(_JUDGING)):
            # Until it has been judged, a symbol has the greater of its level and the last one's.
            m.d.sync += level.eq(item.level)
        with m.If(self._at_centre(_JUDGING)):
            m.d.sync += offset.eq(item.offset)

        # The first three hold a reading's values a clock after it, and `error` a clock later.
        change, rose, turned = Signal(LEVEL_BITS), Signal(), Signal(OFFSET_BITS)
        error = Signal(LEVEL_BITS + 1)
        judging = self._clock == _JUDGING
        noise = item.noise - Mux(judging & item.noisy, twin.NOISE_AVERAGED, 0)
        floored = judging & (noise < twin.NOISE_FLOOR)
        margin = level - Mux(floored, twin.NOISE_FLOOR, noise[:LEVEL_BITS])
        m.d.sync += [
            change.eq(magnitude(fall)),  # One short if the level rose.
            rose.eq(fall < 0),
            turned.eq(abs(turn)),
            error.eq(_sum(change, turned, carry=rose)),
        ]

        run = Signal(range(twin.STEADY_RUN + 1))
        held = Mux(rose, change < twin.STEADY_LEVELS, change <= twin.STEADY_LEVELS)
        with m.If(self._at_centre(_EXPECTING)):
            m.d.sync += run.eq(Mux(held, count_up(run, twin.STEADY_RUN), 0))
        return error, margin, run == twin.STEADY_RUN, level < twin.SILENT_LEVEL

    def _follow_carrier(self, m: Module, quiet: Value, steady: Value) -> tuple[Value, ...]:
        """The drift, whether on frequency, and while judging whether it strays or saturates."""
        item = self.i.p
        lag, bend = Signal(PHASE_BITS), Signal(signed(twin.BEND_BITS))
        place = Signal(range(_HALF_SYMBOL + 1))
        drift = Signal(signed(twin.DRIFT_BITS + 1))
        advance, term = Signal(signed(twin.ADVANCE_BITS)), Signal(signed(6))
        turned = (lag - item.lag)[:PHASE_BITS].as_signed()
        m.d.comb += advance.eq(saturate(turned, twin.ADVANCE_BITS))

        bent = (item.step == 0) & (magnitude(bend) >= twin.BEND_ALLOWED)
        late = place == _HALF_SYMBOL

        # One adder takes the slope, then what is expected of it, and then the leak.
        total = (drift + term)[: len(drift)].as_signed()
        with m.If(self._at_reading()):
            m.d.comb += term.eq(Mux(item.centre | (place == 0), advance, 0))
            m.d.sync += [
                drift.eq(total),
                bend.eq(_sum(bend, Mux(late, ~advance, advance), carry=late)),
                lag.eq(item.lag),
                place.eq(count_up(place, _HALF_SYMBOL)),
            ]
        with m.If(self._at_centre(_EXPECTING)):
            m.d.comb += term.eq(
                Array(-each for each in twin.SLOPES)[Cat(item.offset[1:], item.step)]
            )
            m.d.sync += drift.eq(total)
        with m.If(self._at_centre(_JUDGING)):
            leaks = twin.DRIFT_LEAK, twin.DRIFT_LEAK_STEADY, *2 * [twin.DRIFT_LEAK_BENT]
            terms = Array([*(-leak for leak in leaks), *leaks])
            m.d.comb += term.eq(terms[Cat(quiet & steady, quiet & bent, drift[-1])])
            crossed = total[-1] != drift[-1]
            m.d.sync += [
                drift.eq(Mux(crossed, 0, saturate(total, twin.DRIFT_BITS))),
                place.eq(0),
                bend.eq(0),
            ]
        on_frequency, small = Signal(), crossed | (magnitude(total) < twin.DRIFT_ACCEPTED)
        flat = self._sum_slope(m, term)
        with m.If(self._at_centre(_JUDGING)):
            m.d.sync += on_frequency.eq(Mux(item.noisy, flat, small))
        return drift, on_frequency, quiet & ~small, ~fits(total, twin.DRIFT_BITS)

    def _sum_slope(self, m: Module, term: Value) -> Value:
        """Sums the drift's terms with a leak of its own. While judging, tells if that is small."""
        # A symbol adds less than 64.
        slope = Signal(signed(7 + twin.SLOPE_LEAK_SHIFT))
        judging = self._at_centre(_JUDGING)
        total = slope + Mux(judging, -(slope >> twin.SLOPE_LEAK_SHIFT), term)
        with m.If(self._at_reading() | self._at_centre(_EXPECTING) | judging):
            m.d.sync += slope.eq(total)
        least, beyond = twin.SLOPE_ACCEPTED
        return fits(total, 9) & among(total[4:9], (n >> 4 & 31 for n in range(least, beyond, 16)))

    def _weigh_error(
        self, m: Module, error: Value, margin: Value, strayed: Value, far_off: Value
    ) -> tuple[Value, Value]:
        """The suspicion, and whether a message has lasted long enough to be accepted."""
        item = self.i.p
        suspicion = Signal(range(twin.SUSPICION_MAX + 1))
        good_run, fair_run = Signal(range(twin.GOOD_RUN_LONG + 1)), Signal(range(twin.FAIR_RUN + 1))

        beyond_noise = error + margin

        def exceeds(limit: int, units: int = 0) -> Value:
            excused = twin.ERROR_GOOD + twin.NOISE_MARGIN
            return (error > limit + units) & (beyond_noise > excused + units)

        bad, worse = far_off | exceeds(twin.ERROR_FAIR), far_off | exceeds(twin.ERROR_FAIR, 1)
        rise = Mux(bad, Array(twin.SUSPICION_RISES)[worse], -1)
        risen = (suspicion + rise)[: len(suspicion) + 1]
        with m.If(self._at_centre(_JUDGING)):
            with m.If(bad | ~risen[-1]):
                m.d.sync += suspicion.eq(Mux(risen[-1], twin.SUSPICION_MAX, risen))
            not_good = far_off | strayed | exceeds(twin.ERROR_GOOD)
            not_fair = bad | strayed | ~item.valid
            m.d.sync += good_run.eq(Mux(not_good, 0, count_up(good_run, twin.GOOD_RUN_LONG)))
            m.d.sync += fair_run.eq(Mux(not_fair, 0, count_up(fair_run, twin.FAIR_RUN)))
        needed = Mux(item.noisy, twin.GOOD_RUN_LONG, self._good_run)
        return suspicion, (good_run >= needed) | (fair_run == twin.FAIR_RUN)
