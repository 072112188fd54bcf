"""Faults in a toy whose every answer is known beforehand."""

import numpy as np
import pytest
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import memory
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, SETTINGS
from cabsig.sim.campaigns.faults.bench import Bench, build
from cabsig.sim.campaigns.faults.instrument import instrument
from cabsig.sim.campaigns.faults.sites import Fault

pytestmark = pytest.mark.slow

LENGTH = 2000
REWRITTEN = 1000


class Toy(Stage):
    """Takes a sample a clock, and shows the parity of all that it stores on `valve` and `failed`.

    With no fault that is 0. At sample 1000, `flag` and half of word 2 of `ram` are written with 0.
    """

    def __init__(self):
        ports = {"settings": In(SETTINGS.width), "can_rx": In(1), "can_tx": Out(1), "valve": Out(1)}
        super().__init__(SAMPLE, struct(REPORT), **ports)

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = memory.Memory(shape=8, depth=4, init=[])
        m.submodules.rom = rom = memory.Memory(shape=8, depth=4, init=[1, 3, 7, 15])
        write, read = ram.write_port(granularity=4), ram.read_port(domain="comb")
        fetch = rom.read_port()
        flag, twin, deaf, babbling = (Signal(name=n) for n in ("flag", "twin", "deaf", "babbling"))
        wide = Signal(70)
        rewrite = self.i.payload == 1
        with m.If(rewrite):
            m.d.sync += [flag.eq(0), twin.eq(0)]
        m.d.sync += [kept.eq(kept) for kept in (wide, deaf, babbling)]
        m.d.comb += [
            write.addr.eq(2),
            write.en.eq(rewrite << 1),
            read.addr.eq(2),
            fetch.addr.eq(1),
            fetch.en.eq(self.i.payload != 2),
            self.valve.eq(Cat(flag, twin, wide, read.data, fetch.data).xor()),
            self.o.p.failed.eq(flag),
            self.o.valid.eq(1),
            self.i.ready.eq(~deaf),
            self.can_tx.eq(~babbling),
        ]
        return m


@pytest.fixture(scope="module")
def simulator():
    return build(Toy())


@pytest.fixture(scope="module")
def strike(simulator):
    samples = np.zeros(LENGTH, np.int16)
    samples[REWRITTEN], samples[600:700] = 1, 2
    bench = Bench(simulator, samples, 0)
    assert bench.clean.valve == []
    stores = {store.name: store for store in simulator.stores}

    def run(*faults, until=LENGTH):
        bench.start(
            [
                Fault(store=stores[name], kind=kind, sample=sample, word=word, bit=bit)
                for name, word, bit, kind, sample in faults
            ]
        )
        return bench.run(until)

    return run


def test_every_store_is_found_and_none_of_the_fixture(simulator):
    found = {store.name: store.bits for store in simulator.stores}
    registers = {"flag": 1, "twin": 1, "wide": 70, "deaf": 1, "babbling": 1}
    assert found == {"ram": 32, "rom": 32, "_0_": 8, **registers}


# The fixture's register delays a sample by one clock, so the rewriting shows at 1001.
@pytest.mark.parametrize(
    ("fault", "edges"),
    [
        (("flag", 0, 0, "flip", 300), [300, 1001]),
        (("twin", 0, 0, "flip", 300), [300, 1001]),
        (("flag", 0, 0, "stuck-1", 300), [300]),
        (("flag", 0, 0, "stuck-0", 300), []),
        (("wide", 0, 69, "flip", 512), [512]),
        (("ram", 2, 5, "flip", 300), [300, 1001]),
        (("ram", 2, 5, "flip", 1001), [1001]),
        (("ram", 2, 1, "flip", 300), [300]),
        (("ram", 2, 5, "stuck-1", 300), [300]),
        (("ram", 3, 5, "stuck-1", 300), []),
        (("rom", 1, 1, "stuck-0", 300), [301]),
        (("rom", 1, 1, "stuck-1", 300), []),
        (("rom", 1, 7, "flip", 300), [301]),
        (("rom", 0, 7, "flip", 300), []),
        (("_0_", 0, 0, "flip", 300), [300, 301]),
        (("_0_", 0, 0, "flip", 650), [650, 701]),
    ],
)
def test_a_fault_has_its_known_effect(strike, fault, edges):
    assert strike(fault).valve == edges


def test_all_readers_see_a_fault_in_the_same_clock(strike):
    run = strike(("flag", 0, 0, "flip", 300))
    assert run.valve == run.failed == [300, 1001]


def test_two_faults_act_together(strike):
    run = strike(("flag", 0, 0, "stuck-1", 700), ("wide", 0, 3, "flip", 100))
    assert run.valve == [100, 700]


def test_only_a_fault_that_has_left_no_trace_ends_the_run_early(strike):
    assert strike(("flag", 0, 0, "flip", 300), until=1500).end == LENGTH
    assert strike(("flag", 0, 0, "stuck-0", 300), until=1500).end == 1500
    assert strike(("ram", 3, 0, "flip", 300), until=1500).end == 1500


@pytest.mark.parametrize("name", ["deaf", "babbling"])
def test_a_design_cannot_hold_up_time(strike, name):
    run = strike((name, 0, 0, "stuck-1", 300))
    assert (run.end, run.frames) == (LENGTH, [])


def test_a_register_that_cannot_be_given_faults_is_not_passed_over():
    verilog = "module \\top.it (clk);\n  reg a;\n  always @(negedge clk)\n    a <= 1;\nendmodule\n"
    with pytest.raises(CabsigError, match="cannot be given faults"):
        instrument(verilog, "top", "it")
