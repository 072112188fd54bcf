"""Outside the receiving conditions there may be silence, but no message that nobody sent."""

from collections import Counter

import numpy as np
import pytest

from cabsig.cocotb_tests.cdma.signals import any_message, score, signal
from cabsig.models.physics.interference import ac_traction, dc_traction, noise_density, white_noise
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.cdma.correlator import CorrelatorTwin, Limits
from cabsig.models.twins.cdma.limiter import LimiterTwin


def wrong_runs(runs, **stages):
    """How many of these show another message, with some stages replaced, or left out for None."""
    count = 0
    for (row, command), current in runs:
        items = quantise(current)
        for name, stage in cdma_twin().stages.items():
            if name not in stages or stages[name]:
                items = (stages[name]() if name in stages else stage).feed(items)
        count += bool(set(items.tolist()) - {(0, 0, 0), (1, row, command)})
    return count


@pytest.mark.parametrize(
    "other",
    [
        lambda t, rng, amperes: 0,
        lambda t, rng, amperes: ac_traction(t, rng),
        lambda t, rng, amperes: white_noise(t, rng, noise_density(amperes, 15, 20)),
    ],
    ids=["alone", "traction", "noise"],
)
def test_a_shifted_carrier_does_not_give_the_opposite_command(other):
    rng, t, runs = np.random.default_rng(1), time_axis(3.5), []
    for hz in 275 + np.r_[-200:-40:5, 45:205:5, [-120, 120] * 5, 310:420:20]:
        message, amperes = any_message(rng), rng.choice([0.15, 1, 10, 50])
        runs.append((message, signal(t, rng, message, amperes, hz=hz) + other(t, rng, amperes)))
    assert wrong_runs(runs) == 0
    assert wrong_runs(runs, carrier=None) > 10


def test_a_line_of_the_shifted_message_is_not_taken_for_the_carriers():
    rng, t = np.random.default_rng(5), time_axis(2.5)
    currents = [
        signal(t, rng, (7, 14), 0.6, hz=hz, start=0.4) for hz in np.arange(344.2, 344.5, 0.02)
    ]
    assert wrong_runs([((7, 14), current) for current in currents]) == 0


@pytest.mark.parametrize("hz", [274.8, 275.2])
def test_a_carrier_a_little_off_is_still_read(hz):
    rng, t = np.random.default_rng(2), time_axis(4)
    for _ in range(8):
        message = any_message(rng)
        assert score(signal(t, rng, message, hz=hz), message, 2.5)[0] == 1


def test_a_signal_that_long_wet_rails_have_tilted_is_not_taken_for_a_shifted_one():
    """2.6 km of 2 Ω/km at 175 Hz, on 1 Ω·km: the band's top is 11 dB under its bottom."""
    rng, t = np.random.default_rng(4), time_axis(5)
    gamma = np.sqrt(0.6 + 1.9j * np.fft.rfftfreq(len(t), t[1]) / 175)
    for _ in range(12):
        message = any_message(rng)
        far = np.fft.irfft(np.fft.rfft(signal(t, rng, message)) * np.exp(-2.6 * gamma))
        assert score(0.5 * far / far.std(), message, 2.5)[0] == 1


def test_a_gap_over_one_bit_of_every_frame_does_not_leave_it_to_chance():
    rng, t, runs = np.random.default_rng(3), time_axis(5), []
    for _ in range(50):
        message, bit = any_message(rng), rng.integers(4)
        there = (t * 15).astype(int) % 4 != bit
        runs.append((message, signal(t, rng, message, 1, start=0) * there + dc_traction(t, rng)))
    assert wrong_runs(runs) == 0
    assert wrong_runs(runs, limiter=LimiterTwin) > 3


def test_the_rule_on_poor_bits_refuses_most_commands_made_of_two_codes_in_step():
    rng, t, wrong = np.random.default_rng(6), time_axis(6), Counter()
    for _ in range(120):
        (row, command), start = any_message(rng), rng.uniform(1, 64)
        other = command ^ int(rng.choice([3, 5, 6, 9, 10, 12, 15]))
        current = signal(t, rng, (row, command), 0.5, start=start, limited=False, hz=274.9)
        start += rng.uniform(-0.1, 0.1)
        current += signal(t, rng, (row, other), 0.48, start=start, limited=False, hz=275.1)
        for name, limits in ("with", Limits()), ("without", Limits(poor_bit=16)):
            twin = cdma_twin()
            twin.stages["correlator"] = CorrelatorTwin(limits)
            shown = set(twin.feed(quantise(current)).tolist())
            wrong[name] += bool(shown - {(0, 0, 0), (1, row, command), (1, row, other)})
    assert 2 * wrong["with"] < wrong["without"]
