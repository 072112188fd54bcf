"""The harness passes a sound design, and says what is wrong with each kind of faulty one."""

import re
from pathlib import Path

import cocotb
import numpy as np
import pytest
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from vcdvcd import VCDVCD

from cabsig.cocotb_tests.harness import cases_run, parameters, run_bench, start, with_stalls
from cabsig.hdl.streams import struct
from cabsig.models.common.layout import Layout
from cabsig.testkit import Sink, Source, clocks, expect_stream, read, write

pytestmark = pytest.mark.slow

# Wider than a machine word, and nested.
SPLIT = Layout(count=30, again=30, parts=Layout(negative=1, size=8))
FAULTS = ("none", "wrong", "hangs", "drops_valid", "changes_payload", "repeats")
INPUTS = list(range(-128, 128))


class Splitter(wiring.Component):
    """Numbers its inputs and splits them into sign and size, with a fault on request."""

    i: In(stream.Signature(signed(8)))
    o: Out(stream.Signature(struct(SPLIT)))
    fault: In(range(len(FAULTS)))

    def elaborate(self, platform):
        m = Module()
        fault = {name: self.fault == number for number, name in enumerate(FAULTS)}
        count, out = Signal(30), self.o.payload
        m.d.comb += self.i.ready.eq(~self.o.valid & ~(fault["hangs"] & (count == 7)))
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                count.eq(count + 1),
                self.o.valid.eq(1),
                out.count.eq(count),
                out.again.eq(count),
                out.parts.negative.eq(self.i.payload < 0),
                out.parts.size.eq(abs(self.i.payload) + (fault["wrong"] & (count == 5))),
            ]
        with m.Elif(self.o.ready | fault["drops_valid"]):
            m.d.sync += self.o.valid.eq(self.o.valid & fault["repeats"] & (count == len(INPUTS)))
        with m.Elif(fault["changes_payload"]):
            m.d.sync += out.again.eq(out.again + 1)
        return m


class Negator(wiring.Component):
    i: In(stream.Signature(signed(8)))
    o: Out(stream.Signature(signed(9)))

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [
            self.o.payload.eq(-self.i.payload),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m


def split(values):
    records = SPLIT.zeros(len(values))
    records["count"] = records["again"] = np.arange(len(values))
    records["parts"]["negative"] = np.less(values, 0)
    records["parts"]["size"] = np.abs(values)
    return records


@cocotb.test()
@with_stalls
async def splits(dut, stalls):
    await start(dut, fault=FAULTS.index(parameters()["fault"]))
    await expect_stream(dut, INPUTS, split(INPUTS), stalls=stalls)


@cocotb.test()
@cocotb.parametrize(fault=FAULTS[1:])
async def faulty(dut, fault):
    await start(dut, fault=FAULTS.index(fault))
    stalls = "none" if fault == "repeats" else "random"
    await expect_stream(dut, INPUTS, split(INPUTS), stalls=stalls)


@cocotb.test()
async def faulty_bench_waits_for_ever(dut):
    await start(dut, timeout_clocks=100)
    await Sink(dut).receive(1)


@cocotb.test()
async def faulty_bench_sends_too_much(dut):
    await start(dut)
    await Source(dut).send([128])


@cocotb.test()
@with_stalls
async def negates(dut, stalls):
    await start(dut)
    cocotb.start_soon(Source(dut, stalls=stalls).send(INPUTS))
    assert await Sink(dut, stalls=stalls).receive(len(INPUTS)) == [-x for x in INPUTS]
    await clocks(dut, 1)
    write(dut, "i__payload", 100)
    await clocks(dut, 1)
    assert read(dut, "o__payload") == -100


def test_sound_design_passes_under_every_stall_pattern():
    cases_run.clear()
    run_bench(Splitter(), __file__, only="splits", fault="none")
    assert [outcome for _, outcome in cases_run] == ["passed"] * 3


def test_combinational_design_with_signed_ports():
    run_bench(Negator(), __file__, only="negates")


def test_each_fault_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("CABSIG_DIFFERENCES", str(tmp_path))
    with pytest.raises(pytest.fail.Exception) as failure:
        run_bench(Splitter(), __file__, only="faulty")
    causes = [
        "o[5]: parts.size is 124, expected 123",
        "nothing moved for 20000 clocks, with 7 of 256 inputs taken and 7 of 256 outputs given; "
        "o[7]: missing, expected count 7, again 7, parts.negative 1, parts.size 121",
        "valid fell before the item was taken",
        "the payload changed while stalled: again is",
        "o[256]: extra item with count 255, again 255, parts.negative 0, parts.size 127",
        "still running after 100 clocks",
        "value 128 does not fit 8 signed bits",
    ]
    lines = str(failure.value).splitlines()
    for line, cause in zip(lines, causes, strict=True):
        assert cause in line

    assert sizes_at_marker(lines[0]) == (5, f"{123:b}", f"{124:b}")
    assert sizes_at_marker(lines[1]) == (7, f"{121:b}", "x")
    assert sizes_at_marker(lines[4]) == (256, "x", f"{127:b}")


def sizes_at_marker(message):
    """The index and both sizes where the save file that a message names has its marker."""
    saved = Path(re.search(r"see (.*\.gtkw)", message)[1]).read_text()
    marker = int(re.search(r"^\*\S+ (\d+)", saved, re.MULTILINE)[1])
    waves = VCDVCD(re.search(r'\[dumpfile\] "(.*)"', saved)[1])
    assert waves["compare.o.mismatch"].tv[-1] == (marker, "1")
    sizes = (waves[f"compare.o.{side}.parts_size"][marker] for side in ("expected", "actual"))
    return int(waves["compare.o.index"][marker], 2), *sizes


def test_bench_without_tests_fails():
    with pytest.raises(pytest.fail.Exception, match="ran no cocotb test"):
        run_bench(Splitter(), __file__, only="no such test")
