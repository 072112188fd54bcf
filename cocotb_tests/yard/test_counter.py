"""The crest counter against its twin: one lane on every kind of cut, and three with one failing."""

import cocotb
import numpy as np

from cabsig.cocotb_tests.equality import expect_runs
from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.yard.crest import (
    Counted,
    axles_of,
    cuts_in,
    levels_of,
    passage,
    path,
    sensed,
    silence,
    with_extra,
    without,
    words_of,
)
from cabsig.hdl.yard.counter import CounterLane, CrestCounter
from cabsig.models.protocol.yard.interface import SENSOR_BITS, TICK_SAMPLES
from cabsig.models.twins.yard.counter import TRIAL, CounterTwin
from cabsig.testkit import Sink, Source, read, write

FAST = 8.5


def packed(samples):
    first, second = (samples.astype(int) % (1 << SENSOR_BITS)).T
    return (first | second << SENSOR_BITS).tolist()


def expect_lane(samples, stalls):
    words = words_of(samples)
    expect_runs(CounterLane(), (packed(samples), words.tolist()), stalls=stalls)
    return cuts_in(words)


def test_a_lane_counts_like_its_twin_whatever_the_stalls():
    samples = sensed(passage(axles_of(8, 6), 6, FAST, numpy_rng(1)))
    assert expect_lane(samples, ("random", "bursts")) == [Counted(2, 14)]


def test_a_lane_counts_each_kind_of_wagon_behind_each_other_while_speeding_up():
    wagons = (4, 4, 6, 4, 8, 6, 6, 8, 8, 4)
    samples = sensed(passage(axles_of(*wagons), 1.25, FAST, numpy_rng(3)))
    assert expect_lane(samples, ("none",)) == [Counted(10, 58)]


def test_a_lane_doubts_like_its_twin():
    wagon, dead = axles_of(4), passage(axles_of(6, 4), FAST)
    dead[:, 1] = 0
    damaged = [
        without(wagon, 1, [0], FAST),
        with_extra(wagon, 4.0, [1], FAST),
        passage(axles_of((1.85, 2.5, 1.85)), FAST),
        passage(axles_of((1.85, 6.8, 2.4)), FAST),
        passage(axles_of((1.2,) * 4), FAST),
        passage(axles_of(4, 4, coupling=6.5), FAST),
        passage(wagon, FAST)[::-1],
        dead,
    ]
    stop = levels_of(wagon, path((0.8, 2.2, 2.2), 9, (19, FAST, FAST)))
    parts = [part for levels in damaged for part in (levels, silence(2.5))]
    cuts = expect_lane(sensed(*parts, stop, passage(wagon, FAST)), ("none",))
    assert [cut.wagons for cut in cuts] == [None] * 9 + [1]


def test_a_lane_equals_its_twin_on_nonsense():
    rng = numpy_rng(2)
    levels = rng.choice((-2048, -300, -299, -1, 0, 299, 300, 2047), (1500, 2))
    samples = np.repeat(levels, rng.integers(1, 12, len(levels)), axis=0)[:8000].astype(np.int16)
    expect_lane(samples, ("none",))


@cocotb.test()
async def votes_like_the_twin(dut):
    await start(dut)
    source, sink = Source(dut), Sink(dut)
    for block, upset, word, shut_out in parameters()["ticks"]:
        write(dut, "upset", upset)
        await source.send(block)
        assert (await sink.receive_bits(), read(dut, "shut_out")) == (word, shut_out)


def test_a_lane_that_fails_in_mid_cut_is_shut_out_and_readmitted():
    cuts = [axles_of(4, 6), axles_of(8), axles_of(4), axles_of(6)]
    samples = sensed(*(part for axles in cuts for part in (passage(axles, 6), silence(2))))
    blocks = samples.reshape(-1, TICK_SAMPLES, 2)
    upsets = np.zeros(len(blocks), int)
    upsets[150:160], upsets[-30:], upsets[-10:] = 0b010, 0b001, 0b101
    twin, (words, shut_out) = CounterTwin(), np.zeros((2, len(blocks)), np.int64)
    for n, block in enumerate(blocks):
        twin.upset = int(upsets[n])
        twin.step(block, words[n : n + 1], shut_out[n : n + 1])

    assert cuts_in(words) == [Counted(2, 10), Counted(1, 8), Counted(1, 4), Counted(1, 6)]
    assert shut_out[[149, 150, 149 + TRIAL, 152 + TRIAL]].tolist() == [0, 0b010, 0b010, 0]
    assert words[:-10].all()
    assert not words[-10:].any()
    columns = (map(packed, blocks), upsets.tolist(), words.tolist(), shut_out.tolist())
    run_bench(CrestCounter(), __file__, ticks=list(zip(*columns, strict=True)))
