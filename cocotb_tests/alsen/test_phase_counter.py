from functools import partial
from itertools import groupby

import cocotb
import numpy as np

from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import input_of
from cabsig.hdl.alsen.phase_counter import PhaseCounter
from cabsig.models.twins.alsen.phase_counter import PhaseCounterTwin
from cabsig.testkit import Sink, clocks

ORIGINAL_HZ = 1.5e6
PERIOD_TICKS = ORIGINAL_HZ / 174.38
LAG_BITS = 14  # 16,384 parts of a period of 8,602 ticks.


@cocotb.test()
async def counts_a_tick_each_clock(dut):
    await start(dut)
    reading = cocotb.start_soon(Sink(dut).expect(parameters()["lags"]))
    dut.i__valid.value = 1
    for level, ticks in parameters()["levels"]:
        dut.i__payload.value = level
        await clocks(dut, ticks)
    assert reading.done()


def test_at_the_original_rate_it_counts_the_ticks_to_the_edge():
    lag_turns = (130 / 360 - np.arange(5) / 4) % 1
    periods = np.arange(round(10.2 * PERIOD_TICKS)) / PERIOD_TICKS
    # The carrier advances 90 degrees between readings, after the counter has met its edge.
    reading = np.minimum((periods + 0.5) // 2, 4).astype(int)
    high = np.sin(2 * np.pi * (periods - lag_turns[reading])) >= 0
    lags = PhaseCounterTwin(ORIGINAL_HZ, LAG_BITS).feed(high)
    levels = [(level, len(list(run))) for level, run in groupby(high.tolist())]
    run_bench(PhaseCounter(ORIGINAL_HZ, LAG_BITS), __file__, levels=levels, lags=lags)

    ticks = lags / 2**LAG_BITS * PERIOD_TICKS
    drift = 0.004 / 174.38 * 2 * PERIOD_TICKS  # The reference's tolerance, in ticks a reading.
    assert (abs(ticks - lag_turns * PERIOD_TICKS) <= 1 + drift * np.arange(1, 6)).all()
    np.testing.assert_allclose(-np.diff(ticks) / PERIOD_TICKS * 360 % 360, 90, atol=0.1)


def test_at_the_sample_rate_it_equals_its_twin():
    carrier = input_of("detector")[4000:6000] >= 0
    noise = numpy_rng(1).random(1000) < 0.03
    noise[300:600], noise[700:950] = False, True
    # One edge a period of 91.75 ticks, each a little later, so that some fall on its last tick.
    sliding = np.arange(92 * 24) % 92 == 88
    twin = partial(PhaseCounterTwin, 8000)
    outputs = expect_twin(PhaseCounter(), twin, carrier, noise, sliding)
    assert all(len(set(lags)) > 3 for lags in outputs)
