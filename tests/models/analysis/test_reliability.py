import math
import random
from dataclasses import replace
from math import exp

import numpy as np
import pytest

from cabsig.models.analysis.reliability import Assumptions, predict
from cabsig.models.redundancy import ARCHITECTURES

TEXTBOOK = Assumptions(
    transient=0, repair_hours=math.inf, latent_hours=1e-12, same_word=0, common_cause=0
)
RATES = [1e-9, 1e-5, 1, 1e3]


def figures(name, hours=1, **changes):
    return predict(name, replace(TEXTBOOK, **changes), hours=hours)


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    ("name", "survival", "life"),
    [
        ("1oo1", lambda x: exp(-x), 1),
        ("2oo2", lambda x: exp(-2 * x), 1 / 2),
        ("2oo3", lambda x: 3 * exp(-2 * x) - 2 * exp(-3 * x), 5 / 6),
        ("2oo4", lambda x: 2 * exp(-2 * x) - exp(-4 * x), 3 / 4),
    ],
)
def test_without_repair(name, survival, life, rate):
    for x in 0, 0.01, 1, 30:
        found = figures(name, x / rate, lane_rate=rate)
        assert found.reliability == close(survival(x))
        assert found.unreliability == close(1 - survival(x), rel=1e-6)
        assert found.mean_hours_to_failure == close(life / rate)


@pytest.mark.parametrize(("name", "factor"), [("2oo3", 3), ("2oo4", 4)])
def test_a_tiny_unreliability_keeps_its_digits(name, factor):
    assert figures(name, lane_rate=1e-9).unreliability == close(factor * 1e-18)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("mu", [1e-9, 0.1, 1e3])
def test_with_repair_or_restart(rate, mu):
    def life(name, **changes):
        return figures(name, lane_rate=rate, **changes).mean_hours_to_failure

    assert life("2oo2", repair_hours=1 / mu) == close(1 / (2 * rate))
    assert life("2oo3", repair_hours=1 / mu) == close((5 * rate + mu) / (6 * rate**2))
    assert life("2oo4", repair_hours=1 / mu) == close((6 * rate + mu) / (8 * rate**2))
    assert life("2oo3", transient=1, restart_hours=1 / mu) == close((5 * rate + mu) / (6 * rate**2))
    assert life("2oo4", transient=1, restart_hours=1 / mu) == close(3 / (4 * rate))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("delta", [1e-3, 1, 1e3])
def test_duplication_with_a_detection_time(rate, delta):
    given = {"lane_rate": rate, "latent_hours": 1 / delta, "same_word": 1}
    repaired = figures("2oo2", repair_hours=8, **given)
    running, stops = (3 * rate + delta) / (2 * rate**2), delta / rate
    assert repaired.mean_hours_to_dangerous == close(running + 8 * stops, rel=1e-12)
    abandoned = figures("2oo2", 1e12, **given)
    assert abandoned.dangerous_probability == close(rate / (rate + delta), rel=1e-12)
    assert abandoned.mean_hours_to_dangerous == math.inf


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_lanes_are_no_help_against_a_common_cause(name):
    found = predict(name, Assumptions(lane_rate=1e-3, common_cause=1), hours=500)
    assert found.dangerous_probability == close(1 - exp(-0.5))
    assert found.mean_hours_to_dangerous == close(1000)


def test_a_lasting_fault_waits_for_its_twin_three_times_however_late_the_repair():
    rate, latent = 1e-9, 2.0
    given = {"lane_rate": rate, "latent_hours": latent, "same_word": 1, "restart_hours": 1e-6}
    # Any of three lanes, then either of the other two, in the first spell or after a readmission.
    expected = 1 / (3 * rate * 2 * rate * 3 * latent)
    found = figures("2oo3", repair_hours=1e4, **given)
    assert found.mean_hours_to_dangerous == close(expected, rel=1e-3)


def one_life(architecture, given, rng):
    """Hours to the first failure and to the dangerous one, lane by lane and with no chain."""
    pairs, lanes = architecture.pairs, range(architecture.lanes)
    waits = {"latent": given.latent_hours, "trial": given.restart_hours, "out": given.repair_hours}
    votes_again = given.latent_hours / (given.latent_hours + given.restart_hours)
    now, first, faulty, readmissions_left = 0, math.inf, {}, 0

    def pairs_left():
        return [p for p in pairs if all(faulty.get(k, "latent") == "latent" for k in p)]

    while True:
        voting = {k for pair in pairs_left() for k in pair}
        events = [("common", None, 1 / (given.lane_rate * given.common_cause))]
        own_hours = 1 / (given.lane_rate * (1 - given.common_cause))
        events += [("fault", k, own_hours) for k in lanes if k in voting and k not in faulty]
        events += [(state, k, waits[state]) for k, state in faulty.items()]
        returning = architecture.readmits and readmissions_left and "out" in faulty.values()
        if returning:
            events += [("shown again", None, given.restart_hours + given.latent_hours)]
        wait, event, lane = min((rng.expovariate(1 / mean), e, k) for e, k, mean in events)
        now += wait
        latent = {k for k, state in faulty.items() if state == "latent"}
        mates = {k for pair in pairs if lane in pair for k in pair}
        stop = False
        if event == "common" or architecture.lanes == 1:
            return min(first, now), now
        if event == "fault":
            alike = rng.random() < given.same_word
            back = returning and not latent
            sound_pair = any(not {lane, *latent} & set(pair) for pair in pairs_left())
            if alike and (
                (latent & mates and not sound_pair) or (back and rng.random() < votes_again)
            ):
                return min(first, now), now
            stop = alike and bool(latent)
            faulty[lane] = "latent"
            if latent & mates:
                faulty = {k: state for k, state in faulty.items() if k not in latent & mates}
                faulty[lane] = "out"
                stop |= architecture.readmits
        elif event == "latent":
            cured = architecture.readmits and rng.random() < given.transient
            faulty[lane] = "trial" if cured else "out"
            readmissions_left = 2
        elif event == "shown again":
            readmissions_left -= 1
        else:
            del faulty[lane]
        if stop or not pairs_left():
            first, faulty = min(first, now), {}
            now += rng.expovariate(1 / given.repair_hours)


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_against_a_simulation_of_the_lanes(name):
    given = Assumptions(
        lane_rate=1,
        transient=0.6,
        repair_hours=0.5,
        restart_hours=0.1,
        latent_hours=0.3,
        same_word=0.4,
        common_cause=0.05,
    )
    rng, runs = random.Random(1), 2500
    failed, wrong = np.array([one_life(ARCHITECTURES[name], given, rng) for _ in range(runs)]).T
    found = predict(name, given, hours=1)
    for sample, expected in (
        (failed > 1, found.reliability),
        (failed, found.mean_hours_to_failure),
        (wrong <= 1, found.dangerous_probability),
        (wrong, found.mean_hours_to_dangerous),
    ):
        assert abs(sample.mean() - expected) < 3.5 * sample.std() / math.sqrt(runs)
