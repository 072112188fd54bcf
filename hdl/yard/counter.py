"""The crest counter: axles and wagons in each cut, from two wheel sensors."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from cabsig.hdl.dsp.arithmetic import count_round, count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.protocol.yard.interface import CUT, SENSOR_BITS, TICK_SAMPLES
from cabsig.models.twins.yard import counter as twin

SENSORS = data.StructLayout({"first": signed(SENSOR_BITS), "second": signed(SENSOR_BITS)})

_SPACING = range(twin.LONGEST_SPACING + 1)
_SUM_BITS = twin.RATE_BITS + 1
_DIVIDEND_BITS = _SUM_BITS + twin.BASE_BITS


class AxleDetector(wiring.Component):
    """A zero-crossing detector: finds a positive lobe, then a negative one, and times the crossing.

    A negative lobe that comes first is a wheel going `backwards`. A wheel is gone once the signal
    has been calm for as long as its first lobe lasted, so no time here depends on the speed. The
    outputs follow a clock after `take`, and stand until the next.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "take": In(1),
                "sample": In(signed(SENSOR_BITS)),
                "now": In(twin.TIME_BITS),
                "axle": Out(1),
                "backwards": Out(1),
                "crossed": Out(twin.TIME_BITS),
                "width": Out(range(twin.LONGEST_LOBE + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        high = self._majority(m, self.sample >= twin.LOBE_LEVEL)
        low = self._majority(m, self.sample <= -twin.LOBE_LEVEL)
        positive = self._majority(m, self.sample >= 0)
        phase = Signal(2, init=twin.AWAY)
        calm = Signal.like(self.width)
        in_lobe = Signal()
        wide = self.width >= twin.SHORTEST_LOBE
        m.d.comb += self.backwards.eq(in_lobe & (phase == twin.BACKING) & wide)

        with m.If(self.take):
            m.d.sync += [self.axle.eq(0), in_lobe.eq(high | low)]
            with m.If(positive):
                m.d.sync += self.crossed.eq(self.now)
            with m.If(high | low):
                m.d.sync += calm.eq(0)
                with m.If(low & (phase == twin.LEADING) & wide):
                    m.d.sync += [phase.eq(twin.TRAILING), self.axle.eq(1)]
                with m.Elif(high | (phase != twin.TRAILING)):
                    lobe = Mux(high, twin.LEADING, twin.BACKING)
                    longer = count_up(self.width, twin.LONGEST_LOBE)
                    m.d.sync += [phase.eq(lobe), self.width.eq(Mux(phase == lobe, longer, 1))]
            with m.Elif(calm >= self.width):
                m.d.sync += phase.eq(twin.AWAY)
            with m.Else():
                m.d.sync += calm.eq(calm + 1)
        return m

    def _majority(self, m: Module, bit: Value) -> Value:
        earlier, most = Signal(twin.WINDOW - 1), Signal()
        window = Cat(bit, earlier)
        m.d.comb += most.eq(Const(twin.MAJORITIES, 1 << twin.WINDOW).bit_select(window, 1))
        with m.If(self.take):
            m.d.sync += earlier.eq(window)
        return most


class SpacingGauge(wiring.Component):
    """A gauge of an axle's distance from the one before, whatever the steady acceleration.

    `entered` and `left` are its times at the two sensors, and must stand from `start` until `done`,
    141 clocks later: four divisions share one divider, a bit a clock. The twin explains the sum.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "entered": In(twin.TIME_BITS),
                "left": In(twin.TIME_BITS),
                "done": Out(1),
                "spacing": Out(_SPACING),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The dividend leaves `quotient` at the top as the quotient comes in at the bottom.
        quotient, remainder = Signal(_DIVIDEND_BITS), Signal(_SUM_BITS)
        divisor, steps = Signal(_SUM_BITS), Signal(range(_DIVIDEND_BITS + 1))
        entered_before, left_before = Signal(twin.TIME_BITS), Signal(twin.TIME_BITS)
        rate_before, intervals = Signal(twin.RATE_BITS), Signal(_SUM_BITS)
        # Division by zero gives all ones, which here is the rate of a single sample.
        rate = quotient[: twin.RATE_BITS]

        def divide(dividend: Value | int, by: Value, then: str) -> None:
            m.d.sync += [quotient.eq(dividend), divisor.eq(by)]
            m.d.sync += [remainder.eq(0), steps.eq(_DIVIDEND_BITS)]
            m.next = then

        def find_rate(start: Value, end: Value, then: str) -> None:
            divide(twin.RATE_SCALE, (end - start)[: twin.TIME_BITS], then)

        with m.If(steps != 0):
            trial = Cat(quotient[-1], remainder)
            less = trial - divisor
            m.d.sync += [
                remainder.eq(Mux(less[-1], trial, less)),
                quotient.eq(Cat(~less[-1], quotient)),
                steps.eq(steps - 1),
            ]
        with m.FSM():
            with m.State("idle"), m.If(self.start):
                find_rate(entered_before, self.entered, "first interval")
            with m.State("first interval"), m.If(steps == 0):
                m.d.sync += intervals.eq(rate)
                find_rate(left_before, self.left, "second interval")
            with m.State("second interval"), m.If(steps == 0):
                m.d.sync += intervals.eq(intervals + rate)
                find_rate(self.entered, self.left, "run")
            with m.State("run"), m.If(steps == 0):
                m.d.sync += [entered_before.eq(self.entered), left_before.eq(self.left)]
                m.d.sync += rate_before.eq(rate)
                divide((rate_before + rate) << twin.BASE_BITS, intervals, "spacing")
            with m.State("spacing"), m.If(steps == 0):
                too_long = quotient[len(self.spacing) :].any()
                m.d.sync += self.spacing.eq(Mux(too_long, twin.LONGEST_SPACING, quotient))
                m.next = "done"
            with m.State("done"):
                m.d.comb += self.done.eq(1)
                m.next = "idle"
        return m


class WagonParser(wiring.Component):
    """A pushdown automaton: stacks a wagon's spacings up to its centre, and wants them mirrored.

    `fits` and `completes` judge the `spacing` on offer, which `take` accepts. `whole` says that the
    last one taken completed a wagon. Once a spacing has not fitted, nothing counts until `clear`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "clear": In(1),
                "take": In(1),
                "spacing": In(_SPACING),
                "fits": Out(1),
                "completes": Out(1),
                "whole": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        expects, depth = Signal(2, init=twin.FIRST), Signal(range(twin.MOST_BOGIE_SPACINGS + 1))
        bogie = Array(Signal(_SPACING, name=f"bogie{n}") for n in range(twin.MOST_BOGIE_SPACINGS))
        spacing, opening = self.spacing, expects == twin.OPENING
        m.d.comb += self.whole.eq(expects == twin.COUPLING)

        with m.If(self.whole):
            m.d.comb += self.fits.eq(_within(spacing, twin.COUPLING_SPACINGS))
            with m.If(self.take):
                m.d.sync += expects.eq(twin.FIRST)
        with m.Elif(expects == twin.CLOSING):
            mirror = bogie[(depth - 1)[: len(depth)]]
            m.d.comb += self.fits.eq(_times(abs(spacing - mirror), twin.SYMMETRY) <= mirror)
            m.d.comb += self.completes.eq(depth == 1)
            with m.If(self.take):
                m.d.sync += depth.eq(depth - 1)
                m.d.sync += expects.eq(Mux(depth == 1, twin.COUPLING, twin.CLOSING))
        with m.Elif(
            opening
            & (_times(bogie[0], twin.CENTRE_RATIO[1]) <= _times(spacing, twin.CENTRE_RATIO[0]))
        ):
            m.d.comb += self.fits.eq(1)
            with m.If(self.take):
                m.d.sync += expects.eq(twin.CLOSING)
        with m.Else():
            near = _times(bogie[0], twin.BOGIE_RATIO[1]) >= _times(spacing, twin.BOGIE_RATIO[0])
            room = ~opening | near & (depth != twin.MOST_BOGIE_SPACINGS)
            m.d.comb += self.fits.eq(room & _within(spacing, twin.BOGIE_SPACINGS))
            with m.If(self.take):
                m.d.sync += expects.eq(twin.OPENING)
                m.d.sync += [bogie[depth].eq(spacing), depth.eq(depth + 1)]
        with m.If(self.clear):
            m.d.sync += [expects.eq(twin.FIRST), depth.eq(0)]
        return m


def _within(spacing: Value, limits: tuple[int, int]) -> Value:
    return (spacing >= limits[0]) & (spacing <= limits[1])


def _times(value: Value, factor: int) -> Value:
    """By shifts and sums, so that no multiplier is spent on it."""
    return sum(value << bit for bit in range(factor.bit_length()) if factor >> bit & 1)


class CounterLane(Stage):
    """One lane of the crest counter: gives the state of the cut after each tick's samples.

    Axles are counted at the first sensor, and their times kept until they reach the second, where
    their spacings make wagons. A sample takes two clocks, a tick two more, and an axle at the
    second sensor 142 more. No sample is taken while a word is on offer.
    """

    def __init__(self) -> None:
        super().__init__(SENSORS, struct(CUT))
        self._first, self._second = AxleDetector(), AxleDetector()
        self._gauge, self._parser = SpacingGauge(), WagonParser()
        self._passing, self._halted = Signal(name="passing"), Signal(name="halted")
        self._standing, self._gauged = Signal(name="standing"), Signal(name="gauged")
        self._axles = Signal(range(twin.MOST_AXLES + 1), name="axles")
        self._oldest = Signal(range(twin.MOST_BETWEEN), name="oldest")
        self._between = Signal(range(twin.MOST_BETWEEN + 1), name="between")
        self._missed = [Signal(range(twin.MOST_BETWEEN + 1), name=f"missed{n}") for n in range(2)]
        self._lobe = Signal(range(twin.LONGEST_LOBE + 1), name="lobe")
        self._quiet = Signal(range(twin.LONGEST_LOBE * twin.QUIET_LOBES + 1), name="quiet")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.first = first = self._first
        m.submodules.second = second = self._second
        m.submodules.gauge = gauge = self._gauge
        m.submodules.parser = self._parser
        m.submodules.entered = entered = Memory(
            shape=twin.TIME_BITS, depth=twin.MOST_BETWEEN, init=[]
        )
        newest, oldest = entered.write_port(), entered.read_port(domain="comb")
        now, place = Signal(twin.TIME_BITS), Signal(range(TICK_SAMPLES))
        taken, cut = self.i.valid & self.i.ready, self.o.p

        for detector, sample in ((first, self.i.p.first), (second, self.i.p.second)):
            m.d.comb += [detector.take.eq(taken), detector.sample.eq(sample), detector.now.eq(now)]
        begun = self._passing | self._axles.any() | cut.implausible
        m.d.comb += [
            newest.addr.eq(self._oldest + self._between),
            newest.data.eq(first.crossed),
            oldest.addr.eq(self._oldest),
            gauge.entered.eq(oldest.data),
            gauge.left.eq(second.crossed),
            self._parser.spacing.eq(gauge.spacing),
            cut.sound.eq(
                (self._missed[0] != twin.MOST_BETWEEN) & (self._missed[1] != twin.MOST_BETWEEN)
            ),
            cut.ended.eq(begun & ~self._passing),
            cut.axles.eq(Mux(self._axles.any(), self._axles, begun)),
        ]

        def end_sample() -> None:
            with m.If(place == 0):
                m.next = "tick"
            with m.Else():
                m.next = "take"

        with m.FSM():
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += now.eq(now + 1)
                    m.d.sync += place.eq(count_round(place, TICK_SAMPLES))
                    m.next = "look"
            with m.State("look"):
                with m.If(first.axle | first.backwards | second.axle | second.backwards):
                    self._notice_wheel(m)
                    m.next = "enter"
                with m.Else():
                    m.d.sync += self._quiet.eq(self._quiet - self._quiet.any())
                    end_sample()
            with m.State("enter"):
                with m.If(first.axle):
                    self._enter(m, newest.en)
                m.next = "leave"
            with m.State("leave"):
                end_sample()
                with m.If(second.axle):
                    self._count_at(m, 1)
                    with m.If(self._between == 0):
                        m.d.sync += cut.implausible.eq(1)
                    with m.Else():
                        m.d.comb += gauge.start.eq(1)
                        m.next = "gauge"
            with m.State("gauge"), m.If(gauge.done):
                self._take_spacing(m)
                end_sample()
            with m.State("tick"):
                with m.If(self._passing):
                    self._look_for_end(m)
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "take"
        return m

    def _notice_wheel(self, m: Module) -> None:
        first, second, cut = self._first, self._second, self.o.p
        lobe = Mux(first.axle | first.backwards, first.width, second.width)
        m.d.sync += [self._lobe.eq(lobe), self._quiet.eq(lobe * twin.QUIET_LOBES)]
        m.d.sync += [self._passing.eq(1), self._standing.eq(0)]
        with m.If(~self._passing):
            counts = (cut.wagons, self._axles, self._between)
            flags = (cut.implausible, self._halted, self._gauged)
            m.d.sync += [register.eq(0) for register in (*counts, *flags)]
            m.d.comb += self._parser.clear.eq(1)
        with m.If(first.backwards | second.backwards):
            m.d.sync += [cut.implausible.eq(1), self._halted.eq(0)]

    def _count_at(self, m: Module, sensor: int) -> None:
        other = self._missed[1 - sensor]
        m.d.sync += [self._missed[sensor].eq(0), other.eq(count_up(other, twin.MOST_BETWEEN))]

    def _enter(self, m: Module, store: Signal) -> None:
        self._count_at(m, 0)
        full = self._between == twin.MOST_BETWEEN
        m.d.comb += store.eq(~full)
        m.d.sync += self._axles.eq(count_up(self._axles, twin.MOST_AXLES))
        m.d.sync += self._between.eq(self._between + ~full)
        with m.If(full | (self._axles == twin.MOST_AXLES)):
            m.d.sync += self.o.p.implausible.eq(1)

    def _take_spacing(self, m: Module) -> None:
        parser, cut = self._parser, self.o.p
        m.d.sync += [self._oldest.eq(self._oldest + 1), self._between.eq(self._between - 1)]
        m.d.sync += self._gauged.eq(1)
        with m.If(self._gauged & ~cut.implausible):
            m.d.comb += parser.take.eq(1)
            with m.If(~parser.fits | parser.completes & (cut.wagons == twin.MOST_WAGONS)):
                m.d.sync += cut.implausible.eq(1)
            with m.Elif(parser.completes):
                m.d.sync += cut.wagons.eq(cut.wagons + 1)

    def _look_for_end(self, m: Module) -> None:
        implausible, slow = self.o.p.implausible, self._lobe >= twin.SLOW_LOBE
        silent = self._quiet <= Mux(implausible, self._lobe * twin.SLOWING_LOBES, 0)
        with m.If((self._between == 0) & (self._halted | ~implausible)):
            with m.If(self._halted | self._parser.whole):
                m.d.sync += self._passing.eq(0)
            with m.Else():
                m.d.sync += implausible.eq(1)
        with m.Elif(silent & ~self._standing):
            stopped = slow & ~implausible
            m.d.sync += [flag.eq(stopped) for flag in (self._halted, self._standing, self._passing)]
            m.d.sync += implausible.eq(1)


class CrestCounter(Redundant):
    """The crest counter in 2oo3: three of `CounterLane` and their voter."""

    def __init__(self) -> None:
        super().__init__(CounterLane, twin.ARCHITECTURE, block=TICK_SAMPLES, trial=twin.TRIAL)
