"""The tuner against the rules that `cabsig decode --tuning` applies, alone and in lanes."""

from dataclasses import replace
from functools import partial

import cocotb
import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import In

from cabsig.cocotb_tests.equality import expect_runs
from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl import lane, receiver
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.hdl.vital.tuner import Tuner
from cabsig.models.interface import ALSEN_VERDICT, Design
from cabsig.models.meaning import Interpreter
from cabsig.models.twins.vital.tuner import EXAMPLE_PLACES, TUNED, TunerTwin
from cabsig.sim.formats.alsen_table import load_table
from cabsig.testkit import Sink, write

EXAMPLE = load_table()
# A one-way ring of blocks with a crossover, and an SG left out.
NEXT = {0: {1}, 1: {8}, 8: {9, 3}, 9: {0}}
RING = replace(
    EXAMPLE,
    sg={
        sg: replace(place, next=frozenset(NEXT.get(sg, place.next) - {5}))
        for sg, place in EXAMPLE.sg.items()
        if sg != 5
    },
)
TRIAL = 16


def test_the_default_table_is_the_example():
    assert EXAMPLE_PLACES.sg == EXAMPLE.sg


def by_the_rules(table, verdicts, tuning, standing):
    interpreter, tuned = Interpreter(table, tuning=tuning), TUNED.zeros(len(verdicts))
    for index, (valid, kk, sg) in enumerate(verdicts.tolist()):
        message = {"kk": kk, "sg": sg} if valid else None
        reading = interpreter.read("alsen", message, moved=not standing)
        refused = bool(valid and sg in table.sg and not reading.place)
        tuned[index] = ((0, 0, 0) if refused else (valid, kk, sg), refused, reading.boundary)
    return tuned


def test_gateware_and_twin_follow_the_rules():
    rng, runs = python_rng(1), []
    for sg, standing in [(sg, standing) for sg in RING.sg for standing in (False, True)]:
        verdicts = ALSEN_VERDICT.unpack(
            rng.choice([0, *[1] * 7]) * (rng.getrandbits(9) | 1) for _ in range(100)
        )
        expected = by_the_rules(RING, verdicts, sg, standing)
        assert (TunerTwin(RING, sg, standing=standing).feed(verdicts) == expected).all()
        runs.append(
            (verdicts, expected, {"tuning": {"enabled": 1, "sg": sg, "standing": standing}})
        )
    assert all(sum(run[1][flag].sum() for run in runs) > 100 for flag in ("refused", "boundary"))
    unjudged = TUNED.zeros(len(verdicts))
    unjudged["verdict"] = verdicts
    expect_runs(Tuner(RING), *runs, (verdicts, unjudged, {"tuning": 0}), stalls=["random"])


class ToyChannel(Stage):
    """Gives every eighth item as a verdict."""

    def __init__(self):
        super().__init__(SAMPLE, struct(ALSEN_VERDICT), swap=In(1))

    def elaborate(self, platform):
        m = Module()
        count = Signal(3)
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [count.eq(count + 1), self.o.valid.eq(count.all())]
            m.d.sync += self.o.p.eq(self.i.payload)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


@pytest.mark.slow
def test_in_the_lanes_of_a_receiver(monkeypatch):
    monkeypatch.setattr(lane, "AlsenChannel", lambda *_: ToyChannel())
    monkeypatch.setattr(receiver, "Redundant", partial(receiver.Redundant, trial=TRIAL))
    run_bench(receiver.Receiver(Design(channels=("alsen",)), tuned_by=RING), __file__)


@cocotb.test()
async def a_restarted_lane_takes_up_the_voted_tuning(dut):
    await start(dut, tuning={"enabled": 1, "sg": 0, "standing": 0}, i__valid=1)

    async def hear(sg, reports=4):
        write(dut, "i__payload", ALSEN_VERDICT.pack({"valid": 1, "kk": 7, "sg": sg}))
        report = (await Sink(dut).receive(reports))[-1]
        return report["word"]["alsen"]["valid"] and report["word"]["alsen"]["sg"], report[
            "shut_out"
        ]

    assert [await hear(sg) for sg in (3, 1, 8, 3)] == [(0, 0), (1, 0), (8, 0), (3, 0)]
    dut.upset.value = 0b010
    assert await hear(3, 1) == (3, 0b010)
    dut.upset.value = 0
    assert await hear(3, TRIAL + 4) == (3, 0)
    assert [await hear(sg, TRIAL) for sg in (1, 2)] == [(0, 0), (2, 0)]
