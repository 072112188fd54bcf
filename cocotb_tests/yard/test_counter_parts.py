"""The gauge and the parser against their twins, on times and spacings that no real cut has."""

import cocotb
import numpy as np

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.hdl.yard.counter import SpacingGauge, WagonParser
from cabsig.models.twins.yard import counter as twin
from cabsig.testkit import clocks, read


@cocotb.test()
async def gauges(dut):
    await start(dut)
    for entered, left, spacing in parameters()["axles"]:
        dut.entered.value, dut.left.value, dut.start.value = entered, left, 1
        await clocks(dut, 1)
        dut.start.value = 0
        await clocks(dut, 141)
        assert (read(dut, "done"), read(dut, "spacing")) == (1, spacing), (entered, left)


def test_gauge_equals_its_twin_from_no_time_to_the_longest():
    rng, gauge, axles, entered = numpy_rng(1), np.zeros(1, twin.GAUGE), [], 0
    for bits in rng.integers(1, twin.TIME_BITS + 1, 100).repeat(4):
        interval, run = rng.integers(1 << bits, size=2).tolist()
        entered = (entered + interval) & twin.TIME_MASK
        left = (entered + run) & twin.TIME_MASK
        axles.append((entered, left, twin.gauge_spacing(gauge[0], entered, left)))
    assert len({spacing for *_, spacing in axles}) > 100
    run_bench(SpacingGauge(), __file__, only="gauges", axles=axles)


@cocotb.test()
async def parses(dut):
    await start(dut, take=1)
    await clocks(dut, 1)
    for spacings in parameters()["cuts"]:
        dut.clear.value = 1
        await clocks(dut, 1)
        dut.clear.value = 0
        for spacing, fits, completes in spacings:
            dut.spacing.value = spacing
            await clocks(dut, 1)
            assert (read(dut, "fits"), read(dut, "completes")) == (fits, completes), spacings


def limits(parser):
    """The spacings at which the parser's answer may change."""
    first, mirror = parser["bogie"][0], parser["bogie"][parser["depth"] - 1]
    if parser["expects"] == twin.COUPLING:
        return twin.COUPLING_SPACINGS
    if parser["expects"] == twin.CLOSING:
        return [mirror + side * (mirror // twin.SYMMETRY) for side in (-1, 0, 1)]
    ratios = (twin.CENTRE_RATIO, twin.BOGIE_RATIO, (1, 1))
    shares = [first * under // over for over, under in ratios]
    return [*twin.BOGIE_SPACINGS, *(shares if parser["expects"] == twin.OPENING else [])]


def test_parser_equals_its_twin_on_both_sides_of_every_limit():
    rng, cuts = numpy_rng(2), []
    for _ in range(600):
        parser, fits = np.zeros(1, twin.PARSER)[0], True
        cuts.append([])
        while fits:
            near = rng.choice([*limits(parser), rng.integers(twin.BOGIE_SPACINGS[1])])
            spacing = int(np.clip(near + rng.integers(-1, 2), 0, twin.LONGEST_SPACING))
            fits = twin.parse_spacing(parser, spacing)
            cuts[-1].append((spacing, fits, parser["expects"] == twin.COUPLING))
    assert sum(fits and whole for cut in cuts for _, fits, whole in cut) > 20
    run_bench(WagonParser(), __file__, only="parses", cuts=cuts)
