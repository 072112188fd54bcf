"""The voted point controller, with any inputs and with either lane doing anything at all."""

from types import SimpleNamespace

import pytest
from amaranth.hdl import Cat, Module, Mux, Signal

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.streams import Stage
from cabsig.hdl.vital.voter import Voter
from cabsig.hdl.yard.point import PointController, PointLane
from cabsig.models.twins.yard.point import (
    BOTH,
    HALTED,
    OVERCURRENT_TICKS,
    REST_TICKS,
    RETURNING,
    THROW_LIMIT_TICKS,
    THROWING,
)

REAL = (THROW_LIMIT_TICKS, REST_TICKS, OVERCURRENT_TICKS)
# A search from reset could not get through 150 ticks.
SHORT = (3, 1, 2)


class SuspectLane(Stage):
    """The real lane or, if `faulty`, outputs that the solver chooses on every clock."""

    def __init__(self, c, faulty, times):
        limit, rest, overcurrent = times
        self.real = PointLane(limit_ticks=limit, rest_ticks=rest, overcurrent_ticks=overcurrent)
        super().__init__(self.real.i.payload.shape(), self.real.o.payload.shape())
        self._faulty, self._anything = faulty, c.free(len(outputs(self)))

    def elaborate(self, platform):
        m = Module()
        m.submodules.real = self.real
        m.d.comb += [
            inputs(self.real).eq(inputs(self)),
            outputs(self).eq(Mux(self._faulty, self._anything, outputs(self.real))),
        ]
        return m


def inputs(stage):
    return Cat(stage.i.valid, stage.i.payload, stage.o.ready)


def outputs(stage):
    return Cat(stage.i.ready, stage.o.valid, stage.o.payload)


class Observer:
    """What the ports show: the tick's inputs, and a summary of the words given before it."""

    def __init__(self, c, dut, times):
        self.limit, self.rest, _ = times
        self.given = dut.o.valid & dut.o.ready
        self.seen = Signal(dut.i.payload.shape())
        self.drive, self.way, self.barred = Signal(2), Signal(2), Signal()
        self.run = Signal(range(self.limit + 2))
        with c.m.If(dut.i.valid & dut.i.ready):
            c.m.d.sync += self.seen.eq(dut.i.payload)
        with c.m.If(self.given):
            after = vars(self.after(dut.o.payload))
            c.m.d.sync += [getattr(self, name).eq(value) for name, value in after.items()]

    def starts(self, word):
        return word.drive.any() & (word.drive != self.drive)

    def fails(self, word):
        throwing = self.drive.any() & (self.drive == self.way)
        return throwing & (word.drive == 0) & (self.seen.detected != self.way)

    def after(self, word):
        """The last drive and its `run` in ticks, the last throw's `way`, and whether it failed."""
        return SimpleNamespace(
            drive=word.drive,
            run=Mux(word.drive == self.drive, self.run + (self.run <= self.limit), 1),
            way=Mux(self.starts(word) & ~word.returned, word.drive, self.way),
            barred=(self.barred | self.fails(word)) & (self.seen.command == self.way),
        )

    def promises(self, word):
        """Each is a pair: when it applies, and what must then hold."""
        seen, starts = self.seen, self.starts(word)
        asked = (seen.command == word.drive) & (seen.detected == ~word.drive)
        return {
            "starts only under a free section": (starts, seen.free),
            "throws only as asked from a detected position": (starts & ~word.returned, asked),
            "reverses only the last throw": (starts & word.returned, word.drive == ~self.way),
            "rests between runs": (starts, (self.drive == 0) & (self.run + 1 >= self.rest)),
            "does not try again": (starts & self.barred, word.drive != self.way),
            "drives one way": (1, word.drive != BOTH),
            "drives for a limited time": (word.drive.any(), self.after(word).run <= self.limit),
            "gives no position while driving": (word.drive.any(), word.position == 0),
        }


def claims(times):
    c = Claims()
    faulty = c.constant(2)
    c.assume(~faulty.all())
    lanes = [SuspectLane(c, bit, times) for bit in faulty]
    dut = PointController(iter(lanes).__next__)
    registers = c.add(dut)
    c.set_free(dut.i.valid, dut.i.payload, dut.o.ready)
    o, word = Observer(c, dut, times), dut.o.payload

    for name, (applies, holds) in o.promises(word).items():
        c.always(name, holds, when=o.given & applies)
    driven = c.past(Mux(o.given, word.drive, 0))
    c.always("pins move only with a drive", (dut.motor ^ c.past(dut.motor)) & ~driven == 0)

    starts = o.given & o.starts(word)
    c.cover("throws", starts & (faulty == 0) & ~word.returned)
    c.cover("throws beside a faulty lane", starts & faulty.any())
    c.cover("goes on under a wagon", o.given & word.drive.any() & ~o.seen.free)
    c.cover("reverses", starts & word.returned & ~word.tripped)
    c.cover("reverses on overcurrent", starts & word.tripped)
    c.cover("tries again", starts & ~word.returned & c.ever(o.given & word.returned))
    c.cover("stops on a disagreement", o.given & dut.failed & o.drive.any())
    c.cover("moves a pin", dut.motor.any())

    voting = registers["pair.roster.voting"]
    c.always("lemma runners vote", voting == registers["pair.roster.running"])
    for n, lane in enumerate(lanes):
        add_lemmas(c, o, registers, n, lane.real, ~faulty[n] & voting.all())
    return c


def add_lemmas(c, o, registers, n, lane, counts):
    """What ties a sound lane to the observer. They are proved with the rest, not assumed."""
    phase, target, ticks = (
        registers[f"pair.lane{n}.real.{name}"] for name in ("phase", "target", "ticks")
    )
    due, word = registers["pair.due"], lane.o.payload
    now = SimpleNamespace(
        **{name: Mux(due, value, getattr(o, name)) for name, value in vars(o.after(word)).items()}
    )
    drive = Mux(phase == THROWING, target, Mux(phase == RETURNING, ~target, 0))
    lemmas = {
        "in step": (1, (lane.o.valid == due) & (~due | registers["pair.owing"][n])),
        "drive": (1, (word.drive == drive) & (now.drive == drive) & (now.way == target)),
        "target": (phase.any() | word.returned, target.xor()),
        "throwing": (phase == THROWING, ~word.returned),
        "given up": ((phase == HALTED) | (phase == RETURNING) | now.barred, word.returned),
        "running": (drive.any(), (now.run == ticks + 1) & (ticks < o.limit)),
        "resting": (1, (ticks <= now.run) & (ticks <= o.limit)),
    }
    lemmas |= {name: (due & applies, holds) for name, (applies, holds) in o.promises(word).items()}
    for name, (applies, holds) in lemmas.items():
        c.always(f"lemma {n} {name}", holds, when=counts & applies)


def test_it_never_starts_a_throw_under_an_occupied_section():
    prove(claims(REAL), depth=2)


def test_the_promises_are_not_vacuous():
    reach(claims(SHORT), depth=16)


FREE = "starts only under a free section"
BREAKS = {
    "throws regardless": (FREE, PointLane, "m.Elif(may_start & lies", "m.Elif(rested & lies"),
    "reverses regardless": (FREE, PointLane, "m.Elif(may_start):", "m.Elif(rested):"),
    "trusts one lane": (FREE, Voter, " & (words[a] == words[b])", ""),
    "retries": ("does not try again", PointLane, "lies & (seen.command != target)", "lies"),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_controller_is_refuted(monkeypatch, name):
    claim, owner, old, new = BREAKS[name]
    break_code(monkeypatch, owner, "elaborate", old, new)
    refute(claims(SHORT), claim, depth=16)
