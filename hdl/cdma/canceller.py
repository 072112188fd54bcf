"""Removal of mains harmonics, by notches that follow them."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory
from amaranth.utils import exact_log2

from cabsig.hdl.dsp.arithmetic import magnitude, saturate
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.twins.cdma import canceller as twin
from cabsig.models.twins.cdma.canceller import GUARD_BITS, STATE_BITS, TUNINGS, UNMULTIPLIED_BITS

_STATE = signed(STATE_BITS)
_TUNING = signed(twin.TUNING_FRACTION_BITS + 2)
_STEP = signed(twin.SLOPE_BITS + max(twin.GEAR_PULLS).bit_length())
_MOST_PULL = (twin.PULL_LIMIT << twin.PULL_FRACTION_BITS) + (1 << _STEP.width)
_RESONATOR = data.StructLayout(
    {
        "expected": _STATE,
        "earlier": _STATE,
        "pull": range(-_MOST_PULL, _MOST_PULL),
        "votes": twin.VOTE_BITS,
        # A leaky average stays within the range of what it averages.
        "drift": signed(twin.MISS_BITS + twin.DRIFT_LEAK_SHIFT),
    }
)


def _with_sign(value: Value, of: Value) -> Value:
    """`value` times the sign of another, one short when that is negative, which saves the adder."""
    return Mux(of[-1], ~value, value)


class Canceller(Stage):
    """A bank of eight adaptive notch filters, built as resonators.

    It subtracts what they expect, and corrects and retunes them by what is left. Each finds its own
    frequency, so a lone tone is followed as well as a whole mains. What is left is in quadrature
    with a mistuned resonator, and pulls its tuning. It is in phase with one whose harmonic grows,
    and feeds its drift. A sample takes three clocks for each resonator, and two more.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.resonators = resonators = memory.Memory(
            shape=_RESONATOR, depth=len(TUNINGS), init=[]
        )
        read, write = resonators.read_port(domain="comb"), resonators.write_port()
        index = Signal(range(len(TUNINGS)))
        now = Signal(_RESONATOR)
        known = Signal()  # Until the first sample has been through, the memory is not believed.
        total = Signal(signed(STATE_BITS + len(index)))
        rest, rest_before, midway = Signal(_STATE), Signal(_STATE), Signal(_STATE)
        rest_before_that = Signal(_STATE)
        tuning = Signal(_TUNING)
        slope, miss = Signal(signed(twin.SLOPE_BITS)), Signal(signed(twin.MISS_BITS))
        dominant = Signal()
        left = Signal.like(total)  # The rest, and what searching notches give back.
        m.d.comb += [
            read.addr.eq(index),
            write.addr.eq(index),
            self.o.payload.eq(saturate(left, STATE_BITS)[GUARD_BITS:]),
        ]

        gear = now.votes[-twin.GEAR_BITS :]
        part, bar = Signal(_STATE), Signal(SAMPLE.width + max(twin.GEAR_DOMINANCE))
        step, growth = Signal(_STEP), Signal.like(now.drift)
        lead = Cat(1, _with_sign(slope, now.earlier)).as_signed()
        with m.Switch(gear):
            for number, shift in enumerate(twin.GEAR_SHIFTS):
                with m.Case(number):
                    m.d.comb += [
                        part.eq(rest >> shift),
                        bar.eq(magnitude(rest)[GUARD_BITS:] << twin.GEAR_DOMINANCE[number]),
                        step.eq(lead.shift_left(exact_log2(twin.GEAR_PULLS[number]))),
                    ]
        with m.If(gear >= twin.DRIFT_GEAR):
            leak = now.drift.shift_right(twin.DRIFT_LEAK_SHIFT)
            m.d.comb += [
                growth.eq(_with_sign(now.drift.shift_right(twin.DRIFT_SHIFT), now.expected)),
                write.data.drift.eq(now.drift + (_with_sign(miss, now.expected) - leak)),
            ]

        share = part + growth
        size = magnitude(now.expected)[GUARD_BITS:]
        large_enough = (gear != twin.WIDE_GEAR) | (size >= twin.WIDE_STEPS)
        product = tuning * midway[UNMULTIPLIED_BITS:].as_signed()
        turned = product[twin.TUNING_FRACTION_BITS - UNMULTIPLIED_BITS :].as_signed()
        pulled = now.pull[twin.PULL_FRACTION_BITS :].as_signed()
        may_pull = Mux(lead[-1], pulled > -twin.PULL_LIMIT, pulled < twin.PULL_LIMIT)
        may_vote = Mux(dominant, ~now.votes.all(), now.votes.any())
        m.d.comb += [
            write.data.expected.eq(saturate(turned - now.earlier, STATE_BITS)),
            write.data.earlier.eq(saturate(now.expected + share, STATE_BITS)),
            write.data.pull.eq(now.pull + Mux(may_pull, step, 0)),
            write.data.votes.eq(now.votes + Mux(may_vote, Mux(dominant, 1, -1), 0)),
        ]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("wait"):
                m.d.comb += self.i.ready.eq(~self.o.valid)
                with m.If(self.i.valid & self.i.ready):
                    m.d.sync += [
                        rest.eq(
                            saturate(self.i.payload.shift_left(GUARD_BITS) - total, STATE_BITS)
                        ),
                        rest_before.eq(rest),
                        rest_before_that.eq(rest_before),
                        total.eq(0),
                    ]
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += now.eq(Mux(known, read.data, 0))
                with m.If(index == 0):
                    m.d.sync += [
                        left.eq(rest),
                        slope.eq(saturate(rest - rest_before_that >> twin.SLOPE_SHIFT, len(slope))),
                        miss.eq(saturate(rest >> twin.MISS_SHIFT, len(miss))),
                    ]
                m.next = "correct"
            with m.State("correct"):
                m.d.sync += [
                    midway.eq(saturate(now.expected + (share >> 1), STATE_BITS)),
                    tuning.eq(Array(Const(value, _TUNING) for value in TUNINGS)[index] + pulled),
                    dominant.eq((size << 2 > bar) & large_enough),
                ]
                with m.If((gear == 0) & ~index.matches(0, len(TUNINGS) - 1)):
                    m.d.sync += left.eq(left + (now.expected >> 1))
                m.next = "turn"
            with m.State("turn"):
                m.d.comb += write.en.eq(1)
                m.d.sync += [total.eq(total + write.data.expected), index.eq(index + 1)]
                m.next = "fetch"
                with m.If(index == len(TUNINGS) - 1):
                    m.d.sync += [index.eq(0), known.eq(1), self.o.valid.eq(1)]
                    m.next = "wait"
        return m
