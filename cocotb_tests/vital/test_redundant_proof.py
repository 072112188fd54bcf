"""`Redundant` around lanes of which the solver chooses the faulty ones, and all that those do."""

import pytest
from amaranth.hdl import Cat, Module, Mux, Signal

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.streams import Stage
from cabsig.hdl.vital.lane_manager import LaneManager
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.redundancy import ARCHITECTURES

WIDTH, BLOCK, TIMEOUT, TRIAL = 2, 2, 4, 8
MASKING = ("2oo3", "2oo4")


class AnyLane(Stage):
    """If sound, gives the second item of each two, and is as slow as it likes within timeout."""

    def __init__(self, c, faulty):
        super().__init__(WIDTH, WIDTH)
        self._faulty, self._anything = faulty, c.free(WIDTH + 2)
        self._delays = c.free(range(TIMEOUT)), c.free(range(TIMEOUT))
        self.last, self.due, self.word = Signal(), Signal(), Signal(WIDTH)
        self.until_ready, self.until_valid = Signal(range(TIMEOUT)), Signal(range(TIMEOUT))

    def elaborate(self, platform):
        m = Module()
        sound = Cat(self.until_ready == 0, self.due & (self.until_valid == 0), self.word)
        outputs = Cat(self.i.ready, self.o.valid, self.o.payload)
        m.d.comb += outputs.eq(Mux(self._faulty, self._anything, sound))
        m.d.sync += [left.eq(left - left.any()) for left in (self.until_ready, self.until_valid)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += self.due.eq(0)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [self.last.eq(~self.last), self.until_ready.eq(self._delays[0])]
            with m.If(self.last):
                m.d.sync += [self.due.eq(1), self.word.eq(self.i.payload)]
                m.d.sync += self.until_valid.eq(self._delays[1])
        return m


class System:
    """The design in one architecture, and what an observer at its ports knows of it."""

    def __init__(self, c, name):
        self.name, self.architecture = name, ARCHITECTURES[name]
        self.faulty = c.constant(self.architecture.lanes)
        self.lanes = [AnyLane(c, faulty) for faulty in self.faulty]
        self.dut = dut = Redundant(
            iter(self.lanes).__next__,
            self.architecture,
            block=BLOCK,
            timeout=TIMEOUT,
            trial=TRIAL,
        )
        self.registers = c.add(dut)
        c.set_free(dut.i.valid, dut.i.payload, dut.o.ready)

        self.last, self.due, self.truth = Signal(), Signal(), Signal(WIDTH)
        self.given = dut.o.valid & dut.o.ready
        with c.m.If(self.given):
            c.m.d.sync += self.due.eq(0)
        with c.m.If(dut.i.valid & dut.i.ready):
            c.m.d.sync += self.last.eq(~self.last)
            with c.m.If(self.last):
                c.m.d.sync += [self.due.eq(1), self.truth.eq(dut.i.payload)]

        self.stalled = Signal(range(8 * TIMEOUT))
        stalling = Mux(self.due, ~dut.o.valid, dut.i.valid & ~dut.i.ready)
        c.m.d.sync += self.stalled.eq(Mux(stalling, self.stalled + 1, 0))
        self.one_fault = sum(self.faulty) <= 1
        self.spent = c.ever(self.given & ~self.has_pair(~dut.shut_out))
        words = [lane.o.payload for lane in self.lanes]
        self.quarrelled = {
            (a, b): c.ever(self.given & (words[a] != words[b])) for a, b in self.architecture.pairs
        }

    def has_pair(self, lanes):
        return Cat(lanes[a] & lanes[b] for a, b in self.architecture.pairs).any()


def claim(c, s):
    dut, offered = s.dut, s.dut.o.valid
    right, zero = ~dut.failed & (dut.o.payload == s.truth), dut.failed & (dut.o.payload == 0)
    c.always(
        "is right without a fault", right & (dut.shut_out == 0), when=offered & ~s.faulty.any()
    )
    if s.name != "1oo1":
        c.always("is right or zero with one fault", right | zero, when=offered & s.one_fault)
    if s.name in MASKING:
        c.always("is right with one fault", right, when=offered & s.one_fault)
    if s.name == "2oo3":
        c.always("blames no sound lane", dut.shut_out & ~s.faulty == 0, when=offered & s.one_fault)
    c.always("one hung lane costs its timeout", s.stalled <= TIMEOUT, when=s.one_fault)
    c.always("no lanes can stall it", s.stalled <= len(s.lanes) * TIMEOUT)
    c.always("gives one item a block", s.due, when=offered)
    c.always("takes no block too many", ~dut.i.ready, when=s.due & s.last)
    c.always("keeps an item on offer", offered, when=c.past(offered & ~dut.o.ready))
    c.always("is zero for good without a pair", zero, when=offered & s.spent)
    if not s.architecture.readmits:
        behind = Cat(lane.o.payload == dut.o.payload for lane in s.lanes)
        used = Cat(behind[a] & behind[b] & ~ever for (a, b), ever in s.quarrelled.items())
        c.always("never uses a failed pair", used.any(), when=offered & ~dut.failed)

    c.cover("gives a word", s.given & right & (s.truth != 0))
    c.cover("outlasts a hung lane", offered & s.one_fault & (s.stalled == TIMEOUT))
    c.cover("stays failed", offered & s.spent)
    if s.name in MASKING:
        c.cover("masks", s.given & right & dut.shut_out.any() & (s.truth != 0))
    if s.architecture.readmits:
        c.cover("readmits", s.given & (dut.shut_out == 0) & c.ever(s.given & dut.shut_out.any()))


def add_lemmas(c, s):
    """What ties the registers to the observer. They are proved with the rest, not assumed."""
    r = s.registers
    voting, running, waited = r["roster.voting"], r["roster.running"], r["waited"]
    c.always("lemma place", (r["count"] == s.last) & (r["due"] == s.due))
    c.always("lemma offer", s.due, when=r["offered"])
    c.always("lemma voters run", voting & ~running == 0)
    c.always("lemma spent", ~s.has_pair(voting), when=s.spent)
    c.always("lemma stall", s.stalled <= waited + TIMEOUT * sum(~running))
    if not s.architecture.readmits:
        c.always("lemma runners vote", voting == running)
        for (a, b), quarrelled in s.quarrelled.items():
            c.always(f"lemma pair {a} {b}", ~(voting[a] & voting[b]), when=quarrelled)

    for n, lane in enumerate(s.lanes):
        # Without a third lane to side with it, a sound lane leaves with its faulty partner.
        partner = 0 if s.name in ("1oo1", "2oo3") else s.faulty[n ^ 1]
        sound = s.one_fault & ~s.faulty[n]
        c.always(f"lemma {n} stays", voting[n] | partner, when=sound)
        in_step = (lane.last == s.last) & (lane.due == s.due)
        owes = ~s.due | r["owing"][n] & (lane.word == s.truth)
        left = Mux(s.due, lane.until_valid, lane.until_ready)
        in_time = (left == 0) | (waited + left < TIMEOUT) & (s.stalled + left < TIMEOUT)
        in_time &= ~r["offered"] | (left == 0)
        c.always(f"lemma {n} is in step", in_step & owes & in_time, when=sound & running[n])


def claims(names=ARCHITECTURES):
    c = Claims()
    for c.topic in names:
        system = System(c, c.topic)
        claim(c, system)
        add_lemmas(c, system)
    return c


def test_every_architecture_keeps_its_promises():
    prove(claims(), depth=TIMEOUT + 2)


def test_the_promises_are_not_vacuous():
    reach(claims(["1oo1", "2oo2", "2oo4"]), depth=12)
    reach(claims(["2oo3"]), depth=32)


BREAKS = {
    "2oo3 one hung lane costs its timeout": (Redundant, "Mux(expired, awaited, 0)", "0"),
    "2oo3 is right with one fault": (Redundant, "expired, awaited, 0", "expired, -1, 0"),
    "2oo2 keeps an item on offer": (Redundant, "Mux(offered, 0,", "Mux(0, 0,"),
    "2oo4 never uses a failed pair": (LaneManager, "self.losing.eq(odd)", "self.losing.eq(0)"),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_design_is_refuted(monkeypatch, name):
    owner, old, new = BREAKS[name]
    break_code(monkeypatch, owner, "elaborate", old, new)
    refute(claims(name.split()[:1]), name, depth=12)


def readmission_claims():
    """The roster alone, whatever it is told, so that a round takes one clock."""
    c, roster = Claims(), LaneManager(ARCHITECTURES["2oo3"], TRIAL)
    registers = c.add(roster)
    c.set_free(roster.block_start, roster.vote, roster.agreeing, roster.matching, roster.hung)
    for n, (votes, runs) in enumerate(zip(roster.voting, roster.running, strict=True)):
        before, counted = Signal(3), registers[f"readmissions{n}"]
        returns = before + (votes & c.past(~votes))
        c.m.d.sync += before.eq(returns)
        c.always(f"lane {n} returns twice at most", returns <= 2)
        c.always(f"lemma {n} is counted", returns <= counted)
        c.always(f"lemma {n} is barred", counted + (runs & ~votes) <= 2)
    c.cover("returns twice", returns == 2)
    return c


def test_no_lane_is_readmitted_a_third_time(monkeypatch):
    prove(readmission_claims(), depth=2)
    reach(readmission_claims(), depth=24)
    break_code(monkeypatch, LaneManager, "_give_trials", "~barred & ~leaving", "~leaving")
    refute(readmission_claims(), "lane 2 returns twice at most", depth=34)
