"""An interpreted kernel gives the compiled one's result, bit for bit, or gives way to numba."""

import pickle
from contextlib import nullcontext

import numpy as np
import pytest

from cabsig.cocotb_tests.systems import all_three_under_traction
from cabsig.models.common import interpreter, kernels
from cabsig.models.common.kernels import interpreting, kernel, quickest_way
from cabsig.models.interface import CHANNELS, Design, Settings
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.dsp.arithmetic import saturate
from cabsig.models.twins.lane import LaneTwin


def hostile_signal():
    """Messages, and whatever might overflow: the range's ends, and noise at every level."""
    rng = np.random.default_rng(1)
    tones = [np.sin(2 * np.pi * hz * time_axis(0.4)) for hz in (25, 174.38, 275, 3999)]
    squares = [np.where(tone > 0, 32767, -32768) for tone in tones]
    noise = [rng.integers(-(1 << bits), 1 << bits, 1500) for bits in (15, 12, 8, 4, 0, 15)]
    messages = quantise(all_three_under_traction(time_axis(6), rng))
    clean = quantise(alsen_current(time_axis(3), steps_of_message(1, 3), 1))
    parts = [messages, *squares, np.full(1000, -32768), *noise, clean]
    return np.concatenate(parts).astype(np.int16)


@pytest.mark.parametrize(
    "design",
    [Design(), Design(channels=("alsen",), alsen_decider="classic")],
    ids=["all", "classic"],
)
def test_every_stream_of_a_lane_is_the_same_both_ways(design, monkeypatch):
    monkeypatch.setattr(kernels, "suppress", nullcontext)  # So that numba cannot step in.
    slow, fast = LaneTwin(design, Settings()), LaneTwin(design, Settings())
    heard = set()
    for chunk in np.split(hostile_signal(), [0, 1, 77, 20_001, 50_000]):
        words = interpreting().run(slow.feed, chunk)
        np.testing.assert_array_equal(words, fast.feed(chunk), strict=True)
        heard |= {name for name in CHANNELS if np.any(words[name].tolist())}
        for name in design.channels:
            for stage, items in getattr(fast, name).streams.items():
                got = getattr(slow, name).streams[stage]
                np.testing.assert_array_equal(got, items, f"{name} {stage}", strict=True)
    assert heard == set(design.channels)


@kernel
def square(values, register):
    out = np.empty(len(values), np.int32)
    for n, value in enumerate(values):
        out[n] = value * value
        register[0] = register[0] << 16 | value & 0xFFFF
    return out


def test_narrow_integers_are_widened_and_a_register_wraps():
    register = np.zeros(1, np.int64)
    values = np.array([7, -32768, 0, 0, 300], np.int16)
    squares = interpreter.call(square.py_func, (values, register))
    assert (squares.dtype, squares.tolist()) == (np.int32, [49, 2**30, 0, 0, 90_000])
    assert register.tolist() == [-(2**63) + 300]


@kernel
def bump(first, second):
    first[0] += 1
    second[0] += 1
    return np.int16(second[0])


@pytest.mark.parametrize("kind", [np.int64, np.float64])
@pytest.mark.parametrize("shared", [False, True])
def test_what_cannot_be_interpreted_is_compiled_and_run_once(kind, shared):
    first = np.zeros(1, kind)
    second = first[:] if shared else first.copy()
    with pytest.raises(TypeError):
        interpreter.call(bump.py_func, (first, second))
    assert interpreting().run(bump, first, second) == first[0] == 1 + shared


def test_a_process_interprets_only_so_much(monkeypatch):
    monkeypatch.setattr(kernels, "_allowance", 20.0)
    ways = [quickest_way(seconds)(kernels._INTERPRETING.get) for seconds in (10, 10, 1)]
    assert ways == [True, True, False]
    assert not kernels._INTERPRETING.get()


def test_a_kernel_goes_to_another_process_by_name():
    assert pickle.loads(pickle.dumps(saturate)) is saturate
