"""The crest counter's twin against cuts whose make-up and motion are known."""

from itertools import product

import numpy as np
import pytest

from cabsig.cocotb_tests.yard.crest import (
    TOP_SPEED,
    Counted,
    axles_of,
    count,
    cuts_in,
    levels_of,
    passage,
    path,
    random_axles,
    run_of,
    sensed,
    silence,
    stopping,
    with_extra,
    without,
    words_of,
)
from cabsig.models.protocol.yard.interface import CUT, SENSOR_RATE, TICK_SAMPLES
from cabsig.models.railway.yard_plan import SENSORS_M
from cabsig.models.twins.yard.counter import (
    GAUGE,
    SPACING_UNIT_M,
    TRIAL,
    CounterTwin,
    gauge_spacing,
)

NEXT, NEXT_COUNTED = axles_of(6), Counted(1, 6)
EITHER_OR_BOTH = ([0], [1], [0, 1])


def wagons_then_recovery(damaged, seconds=6):
    """The wagons told of a damaged cut, which must leave the next one unharmed."""
    *cuts, last = count(damaged, silence(seconds), passage(NEXT))
    assert last == NEXT_COUNTED
    return [cut.wagons for cut in cuts]


@pytest.mark.parametrize(("speed", "acceleration"), [(0.3, 0), (0.3, 0.5), (8.5, 0), (5, -0.9)])
@pytest.mark.parametrize("spacing", [1.35, 3.42, 5.0])
def test_spacings_are_gauged_in_metres_at_any_acceleration(speed, acceleration, spacing):
    def time_at(metres):
        mean = (speed + np.sqrt(speed**2 + 2 * acceleration * metres)) / 2
        return round(SENSOR_RATE * metres / mean)

    gauge, base = np.zeros(1, GAUGE)[0], SENSORS_M[1] - SENSORS_M[0]
    gauge_spacing(gauge, 0, time_at(base))
    units = gauge_spacing(gauge, time_at(spacing), time_at(spacing + base))
    assert units * SPACING_UNIT_M == pytest.approx(spacing, abs=0.03)


def test_every_mix_of_three_wagons_from_a_crawl_to_top_speed_and_back():
    for wagons, speeds in product(product((4, 6, 8), repeat=3), [(0.2, 8.5), (8.5, 0.2)]):
        assert count(passage(axles_of(*wagons), *speeds)) == [Counted(3, sum(wagons))]


def test_no_random_cut_is_miscounted():
    rng = np.random.default_rng(1)
    for _ in range(300):
        wagons = rng.integers(1, 5, 10)
        cuts = [random_axles(rng, n) for n in wagons]
        levels = [passage(axles, *rng.uniform(0.2, TOP_SPEED, 2), rng) for axles in cuts]
        truth = [Counted(n, len(axles)) for n, axles in zip(wagons, cuts, strict=True)]
        assert count(*levels, start=rng.integers(60_000)) == truth


def test_a_long_cut_at_a_steady_crawl_outlasts_the_clock():
    assert count(passage(axles_of(4, 8, 6, 4), 0.2)) == [Counted(4, 22)]


def test_a_cut_that_leaves_the_train_while_over_the_sensors():
    axles = axles_of(4, 8, 6)
    for pushed in np.arange(1, run_of(axles), 0.5):
        free = run_of(axles) - pushed
        places = path((pushed, 1.25, 1.25), (free, 1.25, np.sqrt(1.25**2 + 2 * 0.35 * free)))
        assert count(levels_of(axles, places)) == [Counted(3, 18)]


def test_the_word_follows_the_cut_and_then_stands():
    words = CUT.unpack(words_of(sensed(passage(axles_of(4, 6)), silence(60))).tolist())
    assert tuple(words[0]) == (1, 0, 0, 0, 0)
    assert tuple(words[-1]) == (1, 1, 0, 2, 10)
    assert np.unique(words["axles"]).tolist() == list(range(11))
    # 0.5 m to the first sensor, 8 m to the second, and 27.86 m to the last axle, at 4 m/s.
    assert words["ended"].argmax() * TICK_SAMPLES / SENSOR_RATE == pytest.approx(9.09, abs=0.02)


@pytest.mark.parametrize(("wagons", "told"), [(63, 63), (64, None)])
def test_a_count_too_great_for_the_word_is_implausible(wagons, told):
    assert count(passage(axles_of(*[4] * wagons), 8), silence(5)) == [Counted(told, 4 * wagons)]


@pytest.mark.parametrize(
    ("spacings", "wagons"),
    [
        ((1.85, 1.85 / 0.66, 1.85), 1),
        ((1.85, 1.85 / 0.70, 1.85), None),
        ((1.75, 1.75 / 0.78, 6.9, 1.75 / 0.78, 1.75), None),
        ((1.75, 1.75 / 0.82, 6.9, 1.75 / 0.82, 1.75), 1),
        ((1.85, 6.8, 2.4), None),
        ((1.85, 6.8, 1.75, 1.75), None),
        ((1.85, 1.35, 1.85, 7.07, 1.35, 1.85, 1.85), None),
        ((1.5, 1.5, 1.5, 1.5, 7, 1.5, 1.5, 1.5, 1.5), None),
        ((6.0,), None),
        ((1.85, 9.5, 1.85), None),
    ],
)
def test_the_ratios_and_the_symmetry_of_a_wagon(spacings, wagons):
    assert wagons_then_recovery(passage(axles_of(spacings), 3, 5)) == [wagons]


def test_two_cuts_that_have_not_drawn_apart_are_not_taken_for_one():
    assert wagons_then_recovery(passage(axles_of(4, 4, coupling=6.5))) == [None]


@pytest.mark.parametrize("sensors", EITHER_OR_BOTH)
def test_every_missed_axle_is_reported(sensors):
    for wagons in [(4,), (6,), (8,), *product((4, 6, 8), repeat=2)]:
        axles = axles_of(*wagons)
        for index in range(len(axles)):
            told = wagons_then_recovery(without(axles, index, sensors, 3, 5))
            # Without an axle the rest may be far enough apart to be cuts, and a whole one is right.
            assert None in told
            assert set(told) <= {None, 1}


@pytest.mark.parametrize("sensors", EITHER_OR_BOTH)
def test_every_extra_axle_is_reported(sensors):
    rng = np.random.default_rng(2)
    for _ in range(200):
        axles = random_axles(rng, rng.integers(1, 4))
        extra = rng.uniform(0, axles[-1])
        if np.abs(axles - extra).min() > 0.4:  # else the two pulses are one
            told = wagons_then_recovery(with_extra(axles, extra, sensors, *rng.uniform(3, 8, 2)))
            assert None in told


def test_a_cut_that_stops_is_reported_and_stays_one_cut():
    axles = axles_of(4, 8)
    for after_m in np.arange(1, run_of(axles) - 1, 0.7):
        cuts = count(stopping(axles, after_m, 30), silence(25), passage(NEXT))
        assert cuts == [Counted(None, 12), NEXT_COUNTED]


def test_a_roll_back_is_reported():
    axles = axles_of(4, 6)
    for after_m in np.arange(8, run_of(axles) - 1, 1.3):
        assert set(wagons_then_recovery(stopping(axles, after_m, 1, back_m=7), 25)) == {None}


def test_a_slow_cut_that_loses_its_last_axle_costs_one_more_cut_at_most():
    slow = [passage(NEXT, 1.2), silence(25)]
    cuts = count(without(NEXT, 5, [1], 1.2), silence(25), *slow, *slow)
    assert cuts == [Counted(None, 12), NEXT_COUNTED]


@pytest.mark.parametrize("level", [0, 3000, -3000])
@pytest.mark.parametrize("sensor", [0, 1])
def test_a_dead_sensor_is_reported_until_it_counts_again(sensor, level):
    dead = np.concatenate([passage(axles_of(4)), silence(6), passage(axles_of(4))])
    dead[:, sensor] = level
    words = words_of(sensed(dead, silence(70), passage(NEXT)))
    fields = CUT.unpack(words[[len(dead) // TICK_SAMPLES, -1]].tolist())
    assert fields["sound"].tolist() == [0, 1]
    *spoiled, last = cuts_in(words)
    assert ({cut.wagons for cut in spoiled}, last) == ({None}, NEXT_COUNTED)


def test_a_lane_started_in_mid_cut_gives_no_count_but_the_right_one():
    rng = np.random.default_rng(3)
    for wagons in product((4, 6, 8), repeat=2):
        samples = sensed(passage(axles_of(*wagons), *rng.uniform(2, 8, 2)), silence(10))
        told = {cut for start in range(0, 12_000, 50) for cut in cuts_in(words_of(samples[start:]))}
        assert {cut for cut in told if cut.wagons is not None} == {Counted(2, sum(wagons))}


def voted(samples, upsets):
    """The voted words and the lanes shut out, with `upset` set at the given ticks."""
    twin, ticks = CounterTwin(), len(samples) // TICK_SAMPLES
    words, shut_out = np.zeros((2, ticks), np.int64)
    for start, end in zip([0, *upsets], [*upsets, ticks], strict=True):
        twin.upset = upsets.get(start, 0)
        part = samples[start * TICK_SAMPLES : end * TICK_SAMPLES]
        twin.step(part, words[start:end], shut_out[start:end])
    return words, shut_out


def test_lanes_fail_in_turn_in_mid_cut_and_come_back_with_no_word_changed():
    samples = sensed(*[passage(axles_of(4, 6)), silence(3)] * 5)
    upsets = {300: 1, 310: 0, 2900: 2, 2910: 0}
    words, shut_out = voted(samples, upsets)
    assert np.array_equal(words, words_of(samples))
    assert shut_out[np.flatnonzero(np.diff(shut_out)) + 1].tolist() == [1, 0, 2, 0]
    assert np.count_nonzero(shut_out == 1) == pytest.approx(TRIAL, abs=2)


def test_a_second_failed_lane_leaves_no_word():
    words, _ = voted(sensed(passage(axles_of(4))), {100: 1, 200: 3})
    assert words[:200].all()
    assert not words[200:].any()
