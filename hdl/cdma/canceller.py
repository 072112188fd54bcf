"""Removal of mains harmonics, by notches that follow them."""

from amaranth.hdl import Array, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory

from cabsig.hdl.dsp.arithmetic import magnitude, saturate
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.twins.cdma.canceller import (
    EASY_VOTES,
    FAINT_VOTES,
    GEAR_BITS,
    GEAR_DOMINANCE,
    GEAR_PULLS,
    GEAR_SHIFTS,
    GUARD_BITS,
    PULL_LIMIT,
    STATE_BITS,
    TUNING_FRACTION_BITS,
    TUNINGS,
    UNMULTIPLIED_BITS,
    VOTE_BITS,
)

_STATE = signed(STATE_BITS)
_TUNING = signed(TUNING_FRACTION_BITS + 2)
_RESONATOR = data.StructLayout(
    {
        "expected": _STATE,
        "earlier": _STATE,
        "pull": range(-PULL_LIMIT - max(GEAR_PULLS), PULL_LIMIT + max(GEAR_PULLS)),
        "votes": VOTE_BITS,
    }
)


class Canceller(Stage):
    """A bank of eight adaptive notch filters, built as resonators.

    It subtracts what they expect, and corrects and retunes them by what is left. Each finds its own
    frequency, so a lone tone is followed as well as a whole mains. What is left is in quadrature
    with a mistuned resonator, and the sign of that pulls the tuning. A sample takes three clocks
    for each resonator, and two more.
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
        dominant = Signal()
        left = Signal.like(total)  # The rest, and what faint notches give back.
        m.d.comb += [
            read.addr.eq(index),
            write.addr.eq(index),
            self.o.payload.eq(saturate(left, STATE_BITS)[GUARD_BITS:]),
        ]

        gear = now.votes[-GEAR_BITS:]
        share, bar = Signal(_STATE), Signal(STATE_BITS + max(GEAR_DOMINANCE))
        step = Signal(range(max(GEAR_PULLS) + 1))
        with m.Switch(gear):
            for number, shift in enumerate(GEAR_SHIFTS):
                with m.Case(number):
                    m.d.comb += [
                        share.eq(rest >> shift),
                        bar.eq(magnitude(rest) << GEAR_DOMINANCE[number]),
                        step.eq(GEAR_PULLS[number]),
                    ]

        size = magnitude(now.expected)
        product = tuning * midway[UNMULTIPLIED_BITS:].as_signed()
        turned = product[TUNING_FRACTION_BITS - UNMULTIPLIED_BITS :].as_signed()
        upwards = (rest < rest_before_that) == now.earlier[-1]
        may_pull = Mux(upwards, now.pull < PULL_LIMIT, now.pull > -PULL_LIMIT)
        may_vote = Mux(dominant, ~now.votes.all(), now.votes.any())
        m.d.comb += [
            write.data.expected.eq(saturate(turned - now.earlier, STATE_BITS)),
            write.data.earlier.eq(saturate(now.expected + share, STATE_BITS)),
            write.data.pull.eq(now.pull + Mux(may_pull, Mux(upwards, step, -step), 0)),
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
                    m.d.sync += left.eq(rest)
                m.next = "correct"
            with m.State("correct"):
                m.d.sync += [
                    midway.eq(saturate(now.expected + (share >> 1), STATE_BITS)),
                    tuning.eq(Array(Const(value, _TUNING) for value in TUNINGS)[index] + now.pull),
                    dominant.eq(Mux(now.votes < EASY_VOTES, size << 3, size << 2) > bar),
                ]
                with m.If(now.votes < FAINT_VOTES):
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
