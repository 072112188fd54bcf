import numpy as np
import pytest

from cabsig.cocotb_tests.alsn import signals as s
from cabsig.models.errors import CabsigError
from cabsig.models.physics.interference import ac_traction, tone, white_noise
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.reference.alsn.receivers import alsn_receiver
from cabsig.models.sampling import time_axis
from tests.models.chunks import assert_chunking_is_harmless

pytestmark = pytest.mark.slow

T = time_axis(10)


@pytest.fixture(params=["spectrum", "network"])
def decider(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def said(decider, current, carrier="25"):
    return alsn_receiver(decider, carrier).feed(s.slow_samples(current))


@pytest.mark.parametrize("carrier", s.LEAST)
def test_every_message_is_held_and_ends_as_the_twin_says(decider, carrier, rng):
    least = s.LEAST[carrier]
    for message, amperes, stretch in zip(
        s.MESSAGES,
        rng.permutation([least, 25] * 3),
        rng.permutation([-0.04, 0, 0.04] * 2),
        strict=True,
    ):
        current = s.keyed(T, rng, s.stretched(message, stretch, -stretch), carrier, amperes)
        verdicts, twins = said(decider, current, carrier), said("time-selective", current, carrier)
        assert s.messages_in(verdicts) == {message}
        assert 2.4 < s.held_from(verdicts, message) <= 6
        assert (len(verdicts), verdicts.dtype, verdicts[-1]) == (1250, twins.dtype, twins[-1])


def test_a_message_is_dropped_within_five_seconds(decider, rng):
    t = time_axis(12)
    for lengths in s.PUBLISHED.values():
        verdicts = said(decider, s.keyed(t, rng, lengths, "25", 3) * (t < 7))
        assert verdicts[round(7 / s.TICK)]["code"]
        assert verdicts[-1].item() == (0, 0, 0, 0)


def test_a_joint_gives_only_the_two_messages_and_marks_a_change_of_type(decider, rng):
    t = time_axis(14)
    for before, after in s.PAIRS:
        near, far = (s.keyed(t, rng, s.PUBLISHED[m], "25", 1.4) for m in (before, after))
        verdicts = said(decider, np.where(t < 7, 10 * near, far))
        assert s.messages_in(verdicts) == {before, after}
        assert s.showing(verdicts, after)[-1]
        assert verdicts[-1]["boundary"] == (before[1] != after[1])


def test_one_green_cycle_among_yellows_is_not_believed(decider, rng):
    for kind in s.KPT5, s.KPT7:
        yellow, green = s.PUBLISHED[s.YELLOW, kind], s.PUBLISHED[s.GREEN, kind]
        for greens, believed in (1, False), (3, True):
            on = s.keying(T, yellow + green * greens + yellow * 5, 0)
            found = s.messages_in(said(decider, 3 * on * s.carrier_wave(T, rng, "25")))
            assert ((s.GREEN, kind) in found) == believed


def test_a_hole_in_one_pulse_gives_no_other_message(decider, rng):
    message = s.YELLOW, s.KPT7
    t = time_axis(12)  # Room for two whole cycles after the damaged one.
    current = s.keyed(t, rng, s.PUBLISHED[message], "25", 3)
    for place in np.arange(3, 4.9, 0.1):
        assert s.messages_in(said(decider, current * (abs(t - place) > 0.06))) == {message}


@pytest.mark.parametrize("carrier", s.LEAST)
def test_nothing_at_half_the_least_current_or_on_another_carrier(decider, carrier, rng):
    other = "75" if carrier == "25" else "25"
    for lengths in s.PUBLISHED.values():
        weak = s.keyed(T, rng, lengths, carrier, s.LEAST[carrier] / 2)
        for current in weak, s.keyed(T, rng, lengths, other, 25):
            assert not said(decider, current, carrier)["code"].any()


def test_nothing_from_noise_hum_or_even_keying(decider, rng):
    currents = [white_noise(T, rng, density) for density in (0.01, 0.1, 1)]
    currents += [ac_traction(T, rng), tone(T, 50, 5), 0 * T]
    currents += [
        s.keyed(T, rng, [half] * 2, "50", 5) for half in (0.12, 0.2, 0.4, 0.465, 0.8, 0.93)
    ]
    for current in currents:
        assert not said(decider, current, "50")["code"].any()


@pytest.mark.parametrize(
    ("message", "amperes", "start_chip", "phase", "carrier"),
    [
        ((14, 2), 90, 44.39, 3.65, "50"),
        ((2, 4), 90, 61.27, 6.68, "25"),
        ((10, 4), 90, 56.61, 2.22, "25"),
        ((5, 6), 15.1, 31.05, 2.63, "75"),
    ],
)
def test_nothing_from_cdma_with_the_rhythm_of_red_yellow(
    decider, message, amperes, start_chip, phase, carrier
):
    chips = chips_of_message(*message)
    current = cdma_current(time_axis(14), chips, amperes, start_chip=start_chip, phase=phase)
    assert not said(decider, current, carrier)["code"].any()


def test_nothing_from_a_green_with_a_split_pulse(decider, rng):
    current = s.keyed(T, rng, (0.13, 0.09, 0.13, 0.12, 0.22, 0.12, 0.22, 0.57), "25", 5)
    assert not s.messages_in(said(decider, current))


def test_chunks_do_not_matter(decider, rng):
    samples = s.slow_samples(s.keyed(T, rng, s.PUBLISHED[s.GREEN, s.KPT7], "75", 2))
    assert_chunking_is_harmless(lambda: alsn_receiver(decider, "75"), samples)


@pytest.mark.parametrize(("name", "carrier"), [("oracle", "25"), ("spectrum", "60")])
def test_unknown_names_are_refused(name, carrier):
    with pytest.raises(CabsigError, match=r"'oracle'|'60'"):
        alsn_receiver(name, carrier)
