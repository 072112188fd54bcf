# amaranth: UnusedElaboratable=no
"""The reader of the wheel sensors, against a model of the converter."""

from itertools import pairwise

import cocotb
import pytest
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.cocotb_tests.yard.converter import Converter
from cabsig.hdl.yard.board import WheelAdc
from cabsig.testkit import PERIOD_NS, Sink, clocks

SAMPLE_CLOCKS = 400
RESET = 0x0040
NO_READING = {"first": -2048, "second": -2048}


@cocotb.test
async def each_input_is_read_once_a_millisecond_about_half_the_range(dut):
    await start(dut, adc_cipo=1)
    codes, rng = [0, 0], python_rng(1)
    converter, sink, times = Converter(dut, codes.__getitem__), Sink(dut), []
    await sink.receive(1)
    ends = [(0, 4095), (4095, 0), (2048, 2047)]
    for codes[:] in ends + [(rng.getrandbits(12), rng.getrandbits(12)) for _ in range(20)]:
        await sink.expect([{"first": codes[0] - 2048, "second": codes[1] - 2048}])
        times.append(get_sim_time("ns") // PERIOD_NS)
        assert dut.alive.value
    assert {b - a for a, b in pairwise(times)} == {SAMPLE_CLOCKS}
    assert converter.words.count(RESET) <= 2


@cocotb.test
@cocotb.parametrize(level=(0, 1))
async def a_dead_converter_gives_no_reading_and_is_reset_until_it_answers(dut, level):
    await start(dut, adc_cipo=1)
    converter, sink = Converter(dut, (2148, 1848).__getitem__), Sink(dut)
    await sink.receive(2)
    converter.stuck = level
    converter.words.clear()
    await sink.expect([NO_READING] * 3)
    assert not dut.alive.value
    assert converter.words.count(RESET) == 2
    converter.stuck = None
    await sink.expect([{"first": 100, "second": -200}])
    assert dut.alive.value


@cocotb.test
async def a_pair_on_offer_stays_as_it_is(dut):
    await start(dut, adc_cipo=1)
    codes, sink = [2049, 2050], Sink(dut)
    Converter(dut, codes.__getitem__)
    await sink.receive(1)
    await clocks(dut, SAMPLE_CLOCKS + 1)
    codes[:] = 2051, 2052
    await clocks(dut, 3 * SAMPLE_CLOCKS)
    await sink.expect([{"first": 1, "second": 2}, {"first": 3, "second": 4}])


def test_wheel_adc():
    run_bench(WheelAdc(clock_hz=SAMPLE_CLOCKS * 1000), __file__)


@pytest.mark.parametrize("clock_hz", [300_000, 1_000_500])
def test_a_clock_too_slow_or_of_no_whole_kilohertz_is_refused(clock_hz):
    with pytest.raises(ValueError, match=f"{clock_hz} Hz cannot read 1000 pairs"):
        WheelAdc(clock_hz=clock_hz)
