import math
import random

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.radio.bearer import FAULTS, Bearer, BearerFaults

FRAMES = [b"frame %04d" % n for n in range(1000)]


def carried(faults, rng=None, frames=FRAMES):
    """What arrives of one frame a second, and the bearer."""
    bearer = Bearer(faults, rng or random.Random(1))
    for t, frame in enumerate(frames):
        bearer.send(t, frame)
    return bearer.receive(math.inf), bearer


def test_a_sound_bearer_delivers_once_after_its_latency_where_there_is_coverage():
    bearer = Bearer(BearerFaults(), random.Random(1), latency_s=0.25)
    bearer.send(1, b"a", True)
    bearer.send(1, b"b", False)
    bearer.send(1, b"c", True)
    assert [bearer.receive(t) for t in (1.2, 1.25, 9)] == [[], [b"a", b"c"], []]
    assert bearer.injected == {"uncovered": 1}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_strikes_at_its_rate_and_changes_what_arrives(fault):
    arrived, bearer = carried(BearerFaults(**{fault: 0.2}))
    # The frame that overtakes a reordered one cannot itself be held: p / (1 + p).
    expected = 1000 * (0.2 / 1.2 if fault == "reordering" else 0.2)
    assert bearer.injected == {fault: pytest.approx(expected, abs=3 * math.sqrt(160))}
    added = {"loss": -1, "repetition": 1, "insertion": 1, "forgery": 1}.get(fault, 0)
    assert len(arrived) - len(FRAMES) == added * bearer.injected[fault]
    assert arrived != FRAMES


def test_windows_act_each_in_its_own_time():
    windows = [
        BearerFaults(loss=1, start_s=1, end_s=3),
        BearerFaults(reordering=1, start_s=4, end_s=5),
    ]
    assert carried(windows, frames=FRAMES[:7])[0] == [FRAMES[n] for n in (0, 3, 5, 4, 6)]


def test_delay_is_spread_up_to_its_bound():
    bearer = Bearer(BearerFaults(delay=1, delay_s=4), random.Random(1), latency_s=0)
    for frame in FRAMES:
        bearer.send(0, frame)
    counts = [len(bearer.receive(t)) for t in (0, 2, 4, math.inf)]
    assert counts == [0, pytest.approx(500, abs=50), pytest.approx(500, abs=50), 0]


def test_insertion_brings_a_neighbours_genuine_frame():
    bearer, other = (Bearer(BearerFaults(insertion=rate), random.Random(1)) for rate in (1, 0))
    bearer.overhear(other)
    other.send(0, b"for another train")
    for frame in FRAMES[:20]:
        bearer.send(0, frame)
    assert b"for another train" in bearer.receive(1)


@pytest.mark.parametrize("generator", [random.Random, np.random.default_rng])
def test_the_seed_decides(generator):
    faults = BearerFaults(**dict.fromkeys(FAULTS, 0.2))
    first, again, other = (carried(faults, generator(seed))[0] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "settings", [{"loss": 1.5}, {"forgery": math.nan}, {"delay_s": -1}, {"start_s": 5, "end_s": 4}]
)
def test_impossible_faults_are_refused(settings):
    with pytest.raises(CabsigError, match=r"should be|cannot last"):
        BearerFaults(**settings)
