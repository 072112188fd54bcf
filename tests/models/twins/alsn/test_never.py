import itertools

import numpy as np
import pytest

from cabsig.cocotb_tests.alsn.signals import (
    GREEN,
    HERTZ,
    KPT5,
    KPT7,
    MESSAGES,
    PAIRS,
    PUBLISHED,
    RED_YELLOW,
    TICK,
    YELLOW,
    carrier_wave,
    keyed,
    keying,
    messages_in,
    noise,
    showing,
    slow_samples,
    stretched,
    verdicts_of,
)
from cabsig.models.physics.interference import tone
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.reference.alsn.receivers import alsn_receiver
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.alsn.channel import alsn_twin
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.sim.campaigns.hazards.search import Target, receive
from tests.models.twins.alsn import impostors, trials
from tests.models.twins.alsn.trials import T, pick

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", impostors.ALL)
def test_no_message_from(name):
    rng = np.random.default_rng(2)
    for carrier, run in itertools.product(HERTZ, range(12)):
        verdicts = verdicts_of(impostors.ALL[name](rng, carrier), carrier)
        assert not verdicts.view(np.int32).any(), (carrier, run)


@pytest.mark.parametrize(
    ("row", "command", "amperes", "start_chip", "phase", "carrier"),
    [
        (14, 2, 90, 44.39, 3.65, "50"),
        (2, 4, 90, 61.27, 6.68, "25"),
        (10, 4, 90, 56.61, 2.22, "25"),
        (5, 6, 15.1, 31.05, 2.63, "75"),
    ],
)
def test_cdma_whose_skirt_has_the_rhythm_of_red_yellow(
    row, command, amperes, start_chip, phase, carrier
):
    chips = chips_of_message(row, command)
    current = cdma_current(T, chips, amperes, start_chip=start_chip, phase=phase)
    assert not verdicts_of(current, carrier)["code"].any()


@pytest.mark.parametrize("width_hz", [1, 2, 3, 10, 40])
def test_no_message_from_noise(width_hz):
    rng = np.random.default_rng(width_hz)
    for carrier, amperes in zip(HERTZ, [0.7, 20, 2, 1], strict=True):
        assert not trials.noise_verdicts(rng, carrier, 600, width_hz, amperes)["code"].any()


@pytest.mark.parametrize("message", MESSAGES)
def test_damage_to_one_cycle_gives_no_other_code_and_drops_nothing(message):
    rng = np.random.default_rng(message)
    for at in np.linspace(0, 7, 40):
        verdicts = trials.damaged(rng, message, pick(rng, HERTZ), at)
        assert messages_in(verdicts) == {message}, at
        if at > 5:
            assert showing(verdicts, message)[round(5 / TICK) :].all(), at


@pytest.mark.parametrize("message", MESSAGES)
def test_a_whole_cycle_of_any_other_keying_gives_no_other_code(message):
    rng = np.random.default_rng(message)
    for at in np.linspace(0, 7, 15):
        verdicts = trials.damaged(rng, message, pick(rng, HERTZ), at, ["chatter"])
        assert messages_in(verdicts) == {message}, at


def test_a_splice_gives_only_the_two_codes_in_their_order():
    rng = np.random.default_rng(3)
    for (old, new), latest in itertools.product(PAIRS, [2, 4, 7]):
        at = rng.uniform(latest - 2, latest)
        verdicts = trials.joint(rng, old, new, pick(rng, HERTZ), at, (5, 5))
        first = np.argmax(showing(verdicts, new))
        assert messages_in(verdicts[:first]) <= {old}, (old, new, at)
        assert messages_in(verdicts[first:]) == {new}, (old, new, at)


@pytest.mark.parametrize(("cycles", "seen"), [(1, {YELLOW}), (2, {YELLOW, GREEN})])
def test_only_repetition_tells_a_holed_yellow_from_a_green(cycles, seen):
    rng = np.random.default_rng(4)
    for first in range(5):
        on = keying(T, PUBLISHED[YELLOW, KPT7], 0)
        for cycle in range(first, first + cycles):
            on &= np.abs(T - 1.86 * (cycle + 1) - 0.77) > 0.06
        verdicts = verdicts_of(5 * on * carrier_wave(T, rng, "25"), "25")
        assert {code for code, _ in messages_in(verdicts)} | {YELLOW} == seen


@pytest.mark.parametrize(
    ("one", "other", "starts", "amperes", "ratio", "phase", "beat_hz"),
    [
        ((RED_YELLOW, KPT5), (YELLOW, KPT5), (1.851, 0.298), 1.12, 0.69, 4.98, 0.62),
        ((YELLOW, KPT7), (YELLOW, KPT7), (0.745, 0.812), 3.93, 0.52, 3.08, 2.14),
    ],
)
@pytest.mark.parametrize("decider", ["time-selective", "network"])
def test_two_codes_whose_sum_has_the_lengths_of_a_green(
    decider, one, other, starts, amperes, ratio, phase, beat_hz
):
    current = keying(T, PUBLISHED[one], starts[0]) * tone(T, 50, amperes)
    second = tone(T, 50 + beat_hz, ratio * amperes, phase)
    current += keying(T, PUBLISHED[other], starts[1]) * second
    assert messages_in(alsn_receiver(decider, "50").feed(slow_samples(current))) <= {one, other}


def test_a_green_that_loses_a_gap_to_a_tone_is_not_a_yellow():
    rng, t = np.random.default_rng(8), time_axis(15, 1000)
    green, fooled = stretched((GREEN, KPT7), 0.04, -0.04), 0
    for _ in range(300):
        current = keying(t, green, rng.uniform(0, 2)) * tone(t, 50, 5)
        current += tone(t, 50 + rng.uniform(-0.6, 0.6), rng.uniform(1, 2), rng.uniform(0, 7))
        twin = alsn_twin("50")
        assert messages_in(twin.feed(quantise(current))) <= {(GREEN, KPT7)}
        twin.stages["keyed"] = SlicerTwin(plain=True)
        fooled += (YELLOW, KPT7) in messages_in(twin.feed(quantise(current)))
    assert fooled


@pytest.mark.parametrize("db", [99, 16])
def test_tones_spaced_at_the_rate_of_red_yellow_give_no_message(db):
    rng, t = np.random.default_rng(10), time_axis(10, 1000)
    for run in range(150):
        spacing, amperes = pick(rng, [1 / 0.8, 1 / 0.93]), rng.uniform(0.3, 2)
        current = sum(
            tone(t, 48 + n * spacing, amperes * rng.uniform(0.5, 1), rng.normal(0, 0.3))
            for n in range(4)
        )
        current += noise(t, rng, 3 * amperes, db)
        assert not alsn_twin("50").feed(quantise(current))["code"].any(), run


@pytest.mark.parametrize(("left", "db"), [(0.2, 99), (0.35, 17)])
def test_a_yellow_with_a_shallow_gap_in_every_cycle_is_not_a_green(left, db):
    rng, t = np.random.default_rng(11), time_axis(15, 1000)
    level = np.where(abs(t % 1.86 - 0.77) < 0.07, left, 1) * keying(t, PUBLISHED[YELLOW, KPT7], 0)
    for run in range(40):
        current = 5 * level * carrier_wave(t, rng, "50") + noise(t, rng, 5, db)
        assert messages_in(alsn_twin("50").feed(quantise(current))) <= {(YELLOW, KPT7)}, run


def test_a_fast_red_yellow_in_noise_is_not_the_other_type():
    target = Target("alsn", "time-selective", "clock", 15, 41)
    mixture = target.mixture({}, target.rng("draw", 419))
    assert mixture.noise
    assert mixture.codes[0].pace > 1.1
    assert not receive(target, mixture)[1].wrong


def test_noise_gives_no_other_code():
    rng, t = np.random.default_rng(9), time_axis(60, 1000)
    for message, db, by in itertools.product(MESSAGES, range(5, 14), [-0.04, 0, 0.04]):
        current = keyed(t, rng, stretched(message, by, -by), "25", 5) + noise(t, rng, 5, db)
        assert messages_in(alsn_twin("25").feed(quantise(current))) <= {message}, (db, by)


@pytest.mark.parametrize(("lower_db", "read"), [(2, True), (4, False)])
def test_pulses_of_unequal_level_are_not_one_code(lower_db, read):
    level = np.where(T % 1.6 < 0.41, 5, 5 * 10 ** (-lower_db / 20))
    current = level * keying(T, PUBLISHED[GREEN, KPT5], 0) * tone(T, 50, 1)
    assert verdicts_of(current, "50")["code"].any() == read


@pytest.mark.parametrize(("kind", "slowness"), [(KPT5, 1.08), (KPT7, 0.94)])
def test_a_slow_or_fast_red_yellow_is_not_the_other_type(kind, slowness):
    rng, lengths = np.random.default_rng(6), slowness * np.array(PUBLISHED[RED_YELLOW, kind])
    for carrier in HERTZ:
        verdicts = verdicts_of(keyed(T, rng, lengths, carrier, 5), carrier)
        assert messages_in(verdicts) <= {(RED_YELLOW, kind)}


@pytest.mark.parametrize("amperes", [110, 200, 2000])
def test_a_code_that_the_converter_clips_is_read_on_its_own_carrier_only(amperes):
    current = keyed(T, np.random.default_rng(7), PUBLISHED[GREEN, KPT7], "25", amperes)
    assert messages_in(verdicts_of(current, "25")) == {(GREEN, KPT7)}
    assert not verdicts_of(current, "75")["code"].any()


def test_four_pulses_do_not_keep_a_green_standing():
    rng = np.random.default_rng(5)
    four = (0.35, 0.12, 0.22, 0.12, 0.22, 0.12, 0.22, 0.57)
    for _ in range(20):
        green, after = (keyed(T, rng, each, "75", 5) for each in (PUBLISHED[GREEN, KPT5], four))
        verdicts = verdicts_of(np.where(T < 5, green, after), "75")
        assert messages_in(verdicts) == {(GREEN, KPT5)}
        assert not verdicts["code"][round(12 / TICK) :].any()
