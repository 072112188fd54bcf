"""Gateware and twin give the same words and events, however they are fed."""

from itertools import cycle

import numpy as np
import pytest

from cabsig.cocotb_tests.systems import MIXED, all_three_under_traction
from cabsig.models.interface import ALSEN_DECIDERS, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, quantise, time_axis
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.model import ModelEngine
from cabsig.sim.engines.rtl.engine import RtlEngine
from tests.sim.engines.stimuli import alsen, full_scale, two_messages

pytestmark = pytest.mark.slow


DESIGNS = Design(), Design(channels=("alsen",), alsen_decider="classic")


@pytest.fixture(params=DESIGNS, ids=ALSEN_DECIDERS)
def design(request):
    return request.param


def agreed_messages(design, settings, samples, stall_seed):
    with (
        ModelEngine(design, settings) as model,
        RtlEngine(design, settings, stall_seed=stall_seed) as rtl,
    ):
        words, events = rtl.feed_words(samples)
        twin_words, twin_events = model.feed_words(samples)
    assert len(words) == len(samples) // REPORT_SAMPLES
    np.testing.assert_array_equal(words, twin_words)
    assert events == twin_events
    assert rtl.disagreements == 0
    return [event.message for event in events]


@pytest.mark.parametrize("stall_seed", [None, 1])
@pytest.mark.parametrize("swap", [False, True])
def test_noisy_input(design, swap, stall_seed):
    messages = agreed_messages(design, Settings(alsen_swap=swap), two_messages(), stall_seed)
    first, second = ("sg", "kk") if swap else ("kk", "sg")
    assert messages == [{first: 1, second: 3}, None, {first: 12, second: 6}, None]


@pytest.mark.parametrize("stall_seed", [None, 2])
def test_full_scale_input(design, stall_seed):
    assert agreed_messages(design, Settings(), full_scale(), stall_seed)[-1] == {"kk": 1, "sg": 3}


def test_input_at_the_edge_of_decoding(design):
    """Marginal decisions are where a difference of one bit would show in the words."""
    noises = np.linspace(0.3, 2.5, 8)
    samples = np.concatenate([alsen(n, 15 - n, 8, 0.2, noise) for n, noise in enumerate(noises)])
    messages = [
        message for message in agreed_messages(design, Settings(), samples, None) if message
    ]
    assert 0 < len({message["kk"] for message in messages}) < len(noises)


@pytest.mark.parametrize("name", ["model", "rtl"])
@pytest.mark.parametrize(
    "sizes", [(*[1] * 700, 4001), (0, 7, 61, 0, 64, 127, 8191)], ids=["single", "primes"]
)
def test_chunk_size_changes_nothing(name, sizes):
    samples = alsen(1, 3, 5)
    with ModelEngine(Design(), Settings()) as model:
        expected = model.feed(samples)
    assert expected
    events, fed = [], 0
    with open_engine(name, Design(), Settings()) as engine:
        for size in cycle(sizes):
            found = engine.feed(samples[fed : fed + size])
            assert all(fed < event.sample <= fed + size for event in found)
            events += found
            fed += size
            if fed >= len(samples):
                break
    assert events == expected


def test_engines_open_together_keep_apart():
    choices = [(design, Settings(alsen_swap=swap)) for design in DESIGNS for swap in (False, True)]
    pairs = [(RtlEngine(*choice), ModelEngine(*choice)) for choice in choices]
    inputs = [np.split(alsen(number, 9, 7), 7) for number in range(len(pairs))]
    events = []
    for chunks in zip(*inputs, strict=True):
        for (rtl, model), chunk in zip(pairs, chunks, strict=True):
            found = rtl.feed(chunk)
            assert found == model.feed(chunk)
            events += found
    for rtl, _ in pairs:
        rtl.close()
    assert len(events) == len(pairs)


@pytest.mark.parametrize("stall_seed", [None, 3])
def test_all_three_systems_under_traction(stall_seed):
    samples = quantise(all_three_under_traction(time_axis(12), np.random.default_rng(1)))
    messages = agreed_messages(Design(), Settings(), samples, stall_seed)
    assert sorted(messages, key=str) == sorted(MIXED.values(), key=str)


@pytest.mark.parametrize("stall_seed", [None, 4])
def test_settings_changed_in_mid_run(stall_seed):
    samples = quantise(all_three_under_traction(time_axis(29), np.random.default_rng(2)))
    chunks = np.split(samples, [70_001, 70_003, 150_016])
    deaf = Settings(alsen_swap=True, alsn_carrier="75", cdma_row=6)
    changes = Settings(), Settings(alsn_carrier="50"), deaf, Settings(cdma_row=5)
    events = []
    with (
        ModelEngine(Design(), Settings()) as model,
        RtlEngine(Design(), Settings(), stall_seed=stall_seed) as rtl,
    ):
        for settings, chunk in zip(changes, chunks, strict=True):
            model.retune(settings)
            rtl.retune(settings)
            found = rtl.feed(chunk)
            assert found == model.feed(chunk)
            events += found
    heard = {name: [e.message for e in events if e.channel == name] for name in MIXED}
    assert {"kk": 3, "sg": 1} in heard.pop("alsen")
    assert heard == {name: [MIXED[name], None, MIXED[name]] for name in heard}
