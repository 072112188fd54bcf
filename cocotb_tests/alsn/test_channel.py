import numpy as np

from cabsig.cocotb_tests.alsn import channel_bench
from cabsig.cocotb_tests.alsn.signals import (
    KPT5,
    PUBLISHED,
    YELLOW,
    keyed,
    messages_in,
    slow_samples,
)
from cabsig.cocotb_tests.alsn.stimulus import CARRIER, STRONG, TUNED, WEAK, journey
from cabsig.cocotb_tests.equality import expect_runs
from cabsig.cocotb_tests.harness import run_bench
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.hdl.alsn.channel import AlsnChannel
from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.sampling import time_axis
from cabsig.models.twins.alsn.channel import alsn_twin


def test_channel_equals_its_twin():
    verdicts = alsn_twin(CARRIER).feed(journey())
    yellow = slow_samples(keyed(time_axis(5), numpy_rng(2), PUBLISHED[YELLOW, KPT5], "75", 5))
    at_75 = alsn_twin("75").feed(yellow)
    runs = (journey(), verdicts, TUNED), (yellow, at_75, {"carrier": ALSN_CARRIERS.index("75")})
    expect_runs(AlsnChannel(), *runs, stalls=["bursts"])
    assert messages_in(at_75) == {(YELLOW, KPT5)}
    assert messages_in(verdicts) == {STRONG, WEAK}
    assert verdicts["boundary"].any()
    assert not verdicts[-1]["code"]


def test_retuning_pace_and_measured_lengths():
    current = keyed(time_axis(9.6), numpy_rng(1), PUBLISHED[STRONG], "50", 5)
    pieces = np.split(slow_samples(current), [4403, 9000])
    twin, blocks, ended = alsn_twin("50"), [], []
    for carrier, samples in zip(["50", "50e", "75"], pieces, strict=True):
        twin.retune(carrier)
        blocks.append((ALSN_CARRIERS.index(carrier), samples, twin.feed(samples)))
        ended += [(e["pulse"], e["ticks"]) for e in twin.streams["elements"] if e["fresh"]]
    assert [list(v["code"][[0, -1]]) for *_, v in blocks] == [[0, 3], [0, 3], [0, 0]]
    run_bench(AlsnChannel(), channel_bench.__file__, blocks=blocks, ended=ended)
