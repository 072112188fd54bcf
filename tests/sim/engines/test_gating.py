"""Gated Verilog against the Verilog that Yosys writes for the same design, clock by clock."""

import ctypes
import operator
import random
import re
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from amaranth.hdl import Cat, ClockDomain, Const, Instance, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from cabsig.cocotb_tests.systems import all_three_under_traction
from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.receiver import Receiver
from cabsig.models.errors import CabsigError
from cabsig.models.interface import CHANNELS, Design, Settings
from cabsig.models.redundancy import TRIAL
from cabsig.models.sampling import REPORT_SAMPLES, quantise, time_axis
from cabsig.sim.engines.gating.verilog import gated_verilog
from cabsig.sim.engines.model import ModelEngine
from cabsig.sim.engines.rtl import engine
from cabsig.sim.engines.rtl.build import GATED_RECIPE, TOP, Gateware, receiver_gateware
from cabsig.sim.engines.rtl.engine import RtlEngine
from cabsig.sim.engines.rtl.fixture import Fixture
from cabsig.sim.engines.verilator import build_simulator
from tests.sim.engines.stimuli import alsen

pytestmark = pytest.mark.slow

CLOCKS = 20_000
SEEN_BITS = 70
BINARY = ["add", "sub", "mul", "floordiv", "mod", "and_", "or_", "xor"]
BINARY += ["eq", "ne", "lt", "le", "gt", "ge"]
OPERATIONS = [
    *(lambda a, b, name=name: getattr(operator, name)(a, b) for name in BINARY),
    lambda a, b: -a ^ ~b,
    lambda a, b: Cat(a.any(), a.all(), b.xor(), b.bool(), a[-1].replicate(3), a[:0].all()),
    lambda a, b: a << b.as_unsigned()[:3],
    lambda a, b: a >> b.as_unsigned()[:6],
    # Padded, since Yosys's Verilog extends the sign of a signal that is narrower than the part.
    lambda a, b: Cat(a, Const(0, 2)).bit_select(b.as_unsigned()[:4], 3),
    lambda a, b: Cat(a, Const(0, 4)).word_select(b.as_unsigned()[:2], 5),
    lambda a, b: Cat(a, a, a, a, a).as_signed().bit_select(b[0], 4),
    lambda a, b: Mux(a[0], a + b, b * 3) + Mux(b[0], a + b, 5),
    lambda a, b: Cat(a, b, 1)[:3].matches("1-0", 3),
    lambda a, b: Cat(b, a).as_signed()[1:],
]


class Jumble(wiring.Component):
    """Random logic in parts that are alike but not equal, read each other, and often rest."""

    clk: In(1)
    noise: In(64)
    seen: Out(SEEN_BITS)

    def __init__(self, seed):
        self._seed = seed
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.comb += sync.clk.eq(self.clk)
        data, strobes, rng = Signal(24), Signal(4), random.Random(self._seed)
        m.d.sync += strobes.eq(self.noise[:4] & self.noise[4:8] & self.noise[8:12])
        with m.If(self.noise[12:15] == 0):
            m.d.sync += data.eq(self.noise[16:])
        widths = [1, 1, 2, 5, 8, 13, 32, 33, 64, 70]
        shapes = [Shape(width, rng.random() < 0.5) for width in widths]
        parts = [[Signal(s, init=rng.getrandbits(s.width - 1)) for s in shapes] for _ in range(4)]
        passed = [[Signal(), Signal(9)] for _ in parts]
        seen = [self.noise[0] ^ strobes[0], *passed[-1]]
        for number, registers in enumerate(parts):
            name, seed = (f"part{number}", self._seed) if number else ("odd", ~self._seed)
            m.submodules[name] = part = Module()
            others = [data, *parts[number - 1][3:6], parts[0][6], parts[2][4]]
            others += passed[number - 1] if number else []
            # Logic that other modules read, and which goes on from that of the part before.
            mixed = Cat(others[-2:]) * 3 + registers[4] - (registers[5] >> registers[2][:1])
            part.d.comb += passed[number][0].eq(mixed.xor())
            part.d.comb += passed[number][1].eq(Mux(registers[0], mixed, ~mixed + registers[3]))
            strobe = strobes[number]
            seen += self._logic(part, random.Random(seed), number, strobe, registers, others)
            seen += [*registers, *self._memories(part, number, strobe, data)]
        m.d.comb += self.seen.eq(reduce(operator.xor, (value.as_unsigned() for value in seen)))
        return m

    def _logic(self, m, rng, number, strobe, registers, others):
        def value(operation=None):
            operation = operation or rng.choice(OPERATIONS)
            if rng.random() < 0.1 and number == 2:
                operation = operator.xor
            choices = [*registers, *others, Const(3 + number, 4)]
            return operation(rng.choice(choices), rng.choice(choices))

        def statements(domain, targets, depth):
            for _ in range(2):
                kind, target = rng.randrange(4 if depth else 2), rng.choice(targets)
                if kind < 2:
                    start = rng.randrange(len(target)) * kind
                    domain += target[start:].eq(value() ^ others[0])
                elif kind == 2:
                    with m.If(value()[0] & value().xor()):
                        statements(domain, targets, depth - 1)
                    with m.Elif(value()[0]):
                        statements(domain, targets, depth - 1)
                else:
                    with m.Switch(Cat(value(), others[0])[:2]):
                        for pattern in ("01", "1-", "--"):
                            with m.Case(pattern):
                                statements(domain, targets, depth - 1)

        wires = [Signal(7, init=5), Signal(66)]
        statements(m.d.comb, wires, 2)
        ripple = Signal(4)
        m.d.comb += ripple.eq(Cat(strobe, ripple[:-1]) ^ others[0][:4])
        others = [*others, *wires, ripple]
        results = [Signal(20) for _ in OPERATIONS]
        with m.If(strobe):
            m.d.sync += [register.eq(register * 5 + others[0] + 1) for register in registers[2:]]
            m.d.sync += [r.eq(value(each)) for r, each in zip(results, OPERATIONS, strict=True)]
            statements(m.d.sync, registers, 2)
            if number == 3:
                m.d.sync += registers[3].eq(7)
        with m.If(registers[2] != 0):  # Goes on for a few clocks after the strobe.
            m.d.sync += registers[2].eq(registers[2] - 1)
            statements(m.d.sync, registers[3:], 1)
        m.d.sync += [registers[0].eq(others[1][0]), registers[1].eq(registers[0])]
        return results

    def _memories(self, m, number, strobe, data):
        m.submodules.first = first = Memory(shape=8, depth=4, init=[number, 9])
        m.submodules.second = second = Memory(shape=8, depth=4, init=[])
        m.submodules.rom = rom = Memory(shape=Shape(6, True), depth=4, init=[-3, number // 2, 4])
        write, copy = first.write_port(granularity=4), second.write_port()
        direct, table = first.read_port(domain="comb"), rom.read_port(domain="comb")
        reads = [first.read_port(transparent_for=[write]), first.read_port(), second.read_port()]
        reads.append(second.read_port(domain="comb"))
        for place, port in enumerate([write, copy, direct, table, *reads]):
            m.d.comb += port.addr.eq(data[place:])
        m.d.comb += [
            write.data.eq(direct.data + data[10:]),
            write.en.eq(Mux(strobe, data[20:], 0)),
            copy.data.eq(direct.data + table.data),
            copy.en.eq(strobe),
            reads[1].en.eq(data[9]),
        ]
        return [port.data for port in reads]


PAIR = f"""
module pair(input clk, input [63:0] noise, output same);
  wire [{SEEN_BITS - 1}:0] plain_seen, gated_seen;
  plain plain(.clk, .noise, .seen(plain_seen));
  gated gated(.clk, .noise, .seen(gated_seen));
  assign same = plain_seen == gated_seen;
endmodule
"""
HARNESS = """
#include "Vtop.h"
extern "C" __attribute__((visibility("default"))) int agreed(const uint64_t* noise, int count) {
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    for (int n = 0; n < 2 * count; ++n) {
        top.clk = n % 2;
        top.noise = noise[n / 2];
        top.eval();
        if (!top.same) return n / 2;
    }
    return count;
}
"""


def clocks_in_agreement(seed, spoil=str):
    sources = {
        "plain.v": to_verilog(Jumble(seed), "plain"),
        "gated.v": spoil(gated_verilog(Jumble(seed), "gated")),
        "pair.sv": PAIR,
        "pair.cpp": HARNESS,
    }
    recipe = replace(GATED_RECIPE, design_flags=("-O0",))
    library = ctypes.CDLL(str(build_simulator(recipe, "pair", sources)))
    noise = np.random.default_rng(seed).integers(2**64, size=CLOCKS, dtype=np.uint64)
    return library.agreed(ctypes.c_void_p(noise.ctypes.data), CLOCKS)


@pytest.mark.evidence
@pytest.mark.parametrize("seed", range(4))
def test_random_logic_gives_the_same_at_every_clock(seed):
    assert clocks_in_agreement(seed) == CLOCKS


@pytest.mark.evidence
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        pytest.param(r"woken0 \|= 64'h", "woken0 |= ~64'h1 & 64'h", id="a block is not woken"),
        pytest.param(r"(?m)(?<!^)(?<!, )old_", "", id="a register is read after its update"),
        pytest.param(r"if \(woken", "if (awake", id="a wire is late"),
        pytest.param(r"\] <= ", "] = ", id="a memory is read after its update"),
        pytest.param(r"(?m)^(term\d+ = store\d+)\[copy\]", r"\1[0]", id="a copy reads another"),
    ],
)
def test_a_mistake_in_the_gating_is_seen(right, wrong):
    assert clocks_in_agreement(0, lambda text: re.sub(right, wrong, text)) < CLOCKS


class Unusual(wiring.Component):
    clk: In(1)
    o: Out(1)

    def __init__(self, kind):
        self._kind = kind
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        edge = "neg" if self._kind == "falling" else "pos"
        m.domains.sync = sync = ClockDomain(clk_edge=edge, async_reset=self._kind == "reset")
        m.d.comb += [sync.clk.eq(self.clk), sync.rst.eq(self.clk)]
        m.d["second" if self._kind == "second" else "sync"] += Signal().eq(self.o)
        m.d.sync += self.o.eq(~self.o)
        if self._kind == "instance":
            m.submodules += Instance("SB_HFOSC")
        return m


@pytest.mark.parametrize("kind", ["falling", "reset", "second", "instance"])
def test_what_cannot_be_gated_is_refused(kind):
    with pytest.raises(CabsigError, match=r"^top.*simulated"):
        gated_verilog(Unusual(kind), "top")


@pytest.mark.evidence
def test_the_receivers_streams_move_in_the_same_clocks(monkeypatch):
    samples = quantise(all_three_under_traction(time_axis(8), np.random.default_rng(1)))

    def traces():
        with RtlEngine(Design(), Settings(), probed=True, stall_seed=1) as rtl:
            for lanes, chunk in zip((0, 0, 1, 0), np.split(samples, 4), strict=True):
                rtl.upset(lanes)
                yield rtl.trace(chunk).rows, rtl.clocks

    gated = list(traces())
    fixture = Fixture(Receiver(Design()), probed=True)
    plain = Gateware(to_verilog(fixture, TOP), fixture.probes)
    monkeypatch.setattr(engine, "receiver_gateware", lambda design, probed: plain)
    for (rows, clocks), (plain_rows, plain_clocks) in zip(gated, traces(), strict=True):
        assert clocks == plain_clocks
        assert len(rows) > len(samples) // 4
        np.testing.assert_array_equal(rows, plain_rows)


def test_the_lanes_share_their_code():
    verilog = receiver_gateware(Design(), probed=False).verilog
    lanes = re.findall(r"(?s)// \S+\.lane\.(.*?)endtask", verilog)
    assert len(lanes) > len(CHANNELS)
    assert all("copy < 3" in block for block in lanes)


@pytest.mark.parametrize("lane", range(3))
def test_a_lane_restarts_alone_and_then_carries_the_vote(lane):
    upsets = [(500, 0), (1, 1 << lane), (TRIAL + 20, 0), (20, 1 << (lane + 1) % 3)]
    ends = REPORT_SAMPLES * np.cumsum([reports for reports, _ in upsets])
    chunks = np.split(alsen(1, 3, 13), ends)
    with ModelEngine(Design(), Settings()) as model, RtlEngine(Design(), Settings()) as rtl:
        for (_, lanes), chunk in zip(upsets, chunks, strict=False):
            model.upset(lanes)
            rtl.upset(lanes)
            words = rtl.feed_words(chunk)[0]
            np.testing.assert_array_equal(words, model.feed_words(chunk)[0])
            assert words["alsen"]["valid"][-1]
    assert rtl.disagreements > TRIAL
