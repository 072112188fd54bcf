"""How a node numbers its cuts, with a script of words in place of the counter."""

import cocotb
from amaranth.hdl import Array, Const, Module, Signal
from amaranth.lib.wiring import In, Out

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.yard.node_wires import RATES, Wired, Wires
from cabsig.hdl.streams import Stage, struct
from cabsig.hdl.yard import node
from cabsig.hdl.yard.counter import SENSORS
from cabsig.models.protocol.yard.frames import decode_report
from cabsig.models.protocol.yard.interface import CUT, TICK_SAMPLES
from cabsig.models.protocol.yard.messages import CutReport
from cabsig.testkit import Source, clocks

PASSING = CUT.pack({"sound": 1, "ended": 0, "implausible": 0, "wagons": 0, "axles": 2})
ENDED = CUT.pack({"sound": 1, "ended": 1, "implausible": 0, "wagons": 1, "axles": 4})
NO_PAIR = 0
# Each word, and the number of the cut that it is about.
SCRIPT = [(PASSING, 1), (NO_PAIR, 1), (PASSING, 1), (ENDED, 1), (NO_PAIR, 1), (PASSING, 2)]
TICKS_A_WORD = 32


class ScriptedCounter(Stage):
    def __init__(self):
        super().__init__(SENSORS, struct(CUT), upset=In(3), shut_out=Out(3))

    def elaborate(self, platform):
        m = Module()
        ticks = Signal(range(len(SCRIPT) * TICKS_A_WORD))
        word = Array(Const(word, CUT.width) for word, _ in SCRIPT)[ticks // TICKS_A_WORD]
        m.d.comb += [self.i.ready.eq(1), self.o.valid.eq(1), self.o.payload.eq(word)]
        m.d.sync += ticks.eq(ticks + self.o.ready)
        return m


@cocotb.test
async def a_tick_without_a_verdict_does_not_make_two_cuts_of_one(dut):
    await start(dut, rx__0=1, rx__1=1)
    source, wires = Source(dut), Wires(dut)
    for _, number in SCRIPT:
        numbers = set()
        for _ in range(TICKS_A_WORD):
            await source.send([{"first": 0, "second": 0}] * TICK_SAMPLES)
            await clocks(dut, 8)
            reports = (decode_report(*frame[1:]) for frame in await wires.take(0))
            numbers |= {report.number for report in reports if isinstance(report, CutReport)}
        assert numbers == {number}


def test_cuts_are_numbered(monkeypatch):
    monkeypatch.setattr(node, "CrestCounter", ScriptedCounter)
    run_bench(Wired(node.YardNode(0, points=0, counter=True, **RATES)), __file__)
