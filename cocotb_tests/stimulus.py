"""Seeded stimulus for the benches: rail currents, what each stage sees of them, and extremes."""

from functools import cache

import numpy as np

from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import SAMPLE_MAX, SAMPLE_MIN, quantise, time_axis
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.dsp.decimator import DecimatorTwin

# Each is long enough to be accepted; the silence is long enough to drop the last.
STRONG, WEAK = (1, 3), (12, 6)
STRONG_SECONDS, WEAK_SECONDS, SILENT_SECONDS = 3.5, 7.0, 3.5


def strong_message():
    t = time_axis(STRONG_SECONDS)
    return quantise(alsen_current(t, steps_of_message(*STRONG), 5, start_symbol=2.4, phase=1))


@cache
def journey():
    """A strong message, a weak one off frequency in noise and impulses, then noise alone."""
    steps = steps_of_message(*WEAK)
    weak = alsen_current(time_axis(WEAK_SECONDS), steps, 0.15, carrier_hz=174.45, symbol_rate=10.85)
    rest = np.concatenate([weak, 0 * time_axis(SILENT_SECONDS)])
    rest += numpy_rng(1).normal(0, 0.45, len(rest))
    for start in range(3000, len(rest) - 80, 9000):
        rest[start : start + 80] += 20 * np.exp(-np.arange(80) / 16)
    return np.concatenate([strong_message(), quantise(rest)])


def decimated(samples):
    return DecimatorTwin().feed(samples)


def input_of(stage, decider="evidence"):
    """What a stage of the ALS-EN channel is given on the journey."""
    chain, slow = alsen_twin(decider), decimated(journey())
    chain.feed(slow)
    return chain.input_of(stage, [slow, *chain.streams.values()][list(chain.streams).index(stage)])


def extreme_samples(count):
    """Both limits held and alternating, then noise of every size from full scale down."""
    limits = [SAMPLE_MAX] * 24 + [SAMPLE_MIN] * 24 + [SAMPLE_MAX, SAMPLE_MIN] * 12
    noise = numpy_rng(2).integers(SAMPLE_MIN, SAMPLE_MAX + 1, count)
    return np.concatenate([limits, noise >> np.arange(count) * 16 // count]).astype(np.int16)


def random_items(component, like, count):
    """Records for a component's input: any values at first, then ones that linger, as real do."""
    rng = numpy_rng(3)
    items = np.zeros(count, like.dtype)
    for name, field in component.i.payload.shape():
        top = (1 << field.width) - 1
        values = np.where(
            rng.random(count) < 0.2, rng.choice([0, top], count), rng.integers(0, top + 1, count)
        )
        changes = (np.arange(count) < count // 2) | (rng.random(count) < 0.1)
        items[name] = values[np.cumsum(changes) - 1]
    if "fresh" in like.dtype.names:
        items["fresh"] = rng.random(count) < 0.85
    return items


def messages_in(verdicts):
    return {(int(v["kk"]), int(v["sg"])) for v in verdicts if v["valid"]}
