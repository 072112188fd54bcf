from dataclasses import replace

import cocotb
import numpy as np
import pytest

from cabsig.cocotb_tests.harness import run_bench, start, with_stalls
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.io.reporter import Reporter
from cabsig.models.interface import HEALTH, REPORT, STATUS, WORD, Design
from cabsig.models.protocol.can.contents import flatten
from cabsig.models.protocol.can.database import STATE, decode
from cabsig.models.protocol.can.frame import frame_record
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.twins.io import reporter as twin
from cabsig.sim.formats.alsen_table import load_table
from cabsig.testkit import Sink, clocks, read, write

DESIGN = Design(redundancy="2oo4")
EXAMPLE = load_table()
TABLE = replace(EXAMPLE, sg={sg: place for sg, place in EXAMPLE.sg.items() if sg not in (5, 12)})
RED = 1


def new_twin():
    return twin.ReporterTwin(DESIGN, TABLE, train_class="high-speed")


def wandering(count, seed):
    """Reports, status, and carrier + 4 × coil: quiet spells, and a change in each bit in turn."""
    rng = python_rng(seed)
    width = REPORT.width + STATUS.width + 3
    bits, rows = rng.getrandbits(width), []
    while len(rows) < count:
        rows += [bits] * rng.choice((1, 1, 70, 140))
        for place in rng.sample(range(width), width):
            bits ^= 1 << place
            rows += [bits] * rng.choice((1, 1, 2))
    rows = rows[:count]
    reports = REPORT.unpack([row % (1 << REPORT.width) for row in rows])
    reports["stamp"] = np.arange(count)
    status = STATUS.unpack([(row >> REPORT.width) % (1 << STATUS.width) for row in rows])
    return reports, status, np.array([row >> (width - 3) for row in rows])


def every_row_of_the_roms():
    alsen = [1 | number << 1 for number in range(256)]
    others = WORD.zeros(128)
    keys = np.arange(128)
    others["alsn"]["code"], others["cdma"]["valid"] = keys % 4, keys // 4 % 2
    others["cdma"]["command"], others["alsn"]["carrier"] = keys // 8, keys // 4 % 4
    reports = REPORT.zeros(384)
    reports["word"] = np.concatenate([WORD.unpack(alsen), others])
    return reports, np.repeat(twin.sound_status(), 384), np.full(384, 2)


def aspect_of(report, status):
    state = new_twin().feed(report, status, alsn_carrier=0)[1]
    return decode(STATE, state.data)["aspect"]


async def offer(dut, reports, status, carrier, *, gap, check_aspect=False):
    """Gives each report for one clock. Returns which of them found frames still waiting."""
    rng, busy = python_rng(0), []
    for index, report in enumerate(reports):
        write(dut, "i__payload", report)
        write(dut, "status", status[index])
        silent, dut.alsn_carrier.value = divmod(int(carrier[index]), 4)
        fields = flatten(REPORT, report) | flatten(STATUS, status[index]) | {"coil_silent": silent}
        dut.health_code.value = safety_code(HEALTH.pack(fields), HEALTH.width)
        dut.coil_silent.value, dut.i__valid.value = silent, 1
        await clocks(dut, 1)
        assert dut.i__ready.value
        busy.append(bool(dut.o__valid.value))
        dut.i__valid.value = 0
        for port in (dut.i__payload, dut.status, dut.alsn_carrier, dut.health_code):
            port.value = rng.getrandbits(len(port))
        await clocks(dut, gap)
        if check_aspect:
            one = slice(index, index + 1)
            assert read(dut, "aspect") == aspect_of(reports[one], status[one]), index
    return busy


async def collect(dut, stalls, frames):
    sink = Sink(dut, stalls=stalls)
    while True:
        frames += await sink.receive(1)


async def expect_twin(dut, frames, reports, status, carrier, busy):
    await clocks(dut, 4000)
    expected = new_twin().feed(
        reports, status, alsn_carrier=carrier % 4, coil_silent=carrier // 4, busy=busy
    )
    assert frames == [frame_record(frame.identifier, frame.data) for frame in expected]


@cocotb.test()
@with_stalls
@cocotb.parametrize(gap=(0, 4))
async def equals_twin(dut, stalls, gap):
    await start(dut)
    frames, inputs = [], wandering(700, f"{stalls} {gap}")
    cocotb.start_soon(collect(dut, stalls, frames))
    busy = await offer(dut, *inputs, gap=gap)
    assert any(busy) == (stalls != "none" or gap == 0)
    await expect_twin(dut, frames, *inputs, busy)


@cocotb.test()
async def looks_up_every_message(dut):
    await start(dut)
    frames, inputs = [], every_row_of_the_roms()
    cocotb.start_soon(collect(dut, "none", frames))
    await offer(dut, *inputs, gap=4, check_aspect=True)
    await expect_twin(dut, frames, *inputs, busy=False)
    assert len(frames) == 4 * 384


@cocotb.test()
async def keeps_the_aspect_through_a_dead_bus_and_then_catches_up(dut):
    await start(dut)
    assert read(dut, "aspect") == RED
    frames, inputs = [], wandering(400, "dead")
    busy = await offer(dut, *(part[:300] for part in inputs), gap=2, check_aspect=True)
    assert busy == [False] + [True] * 299
    cocotb.start_soon(collect(dut, "none", frames))
    await clocks(dut, 10)
    await offer(dut, *(part[300:] for part in inputs), gap=4)
    await expect_twin(dut, frames, *inputs, busy + [False] * 100)


@pytest.mark.slow
def test_reporter():
    run_bench(Reporter(DESIGN, TABLE, train_class="high-speed"), __file__)
