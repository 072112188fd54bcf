import numpy as np
import pytest

from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.cosimulation.outcomes import judge, never_more_permissive
from cabsig.sim.records.trip import ASPECTS, STEP, TripEvent
from cabsig.sim.scenario.expect import Expect

GREEN, YELLOW, RED_YELLOW = ("green", 2, 80), ("yellow", 1, 60), ("red-yellow", 0, 0)
NO_CODE, WHITE, CALL_ON = ("none", 0, np.nan), ("white", 0, 40), ("flashing-white", 0, 20)


def steps_of(*stretches):
    """Each stretch is seconds, what is sent and what the cab shows; 10 m/s until a last stand."""
    rows = [row for seconds, *row in stretches for _ in range(round(seconds / STEP_SECONDS))]
    steps = np.zeros(len(rows), STEP)
    for step, (sent, shown) in zip(steps, rows, strict=True):
        step["sent_aspect"], step["sent_blocks"] = ASPECTS.index(sent[0]), sent[1]
        step["cab_aspect"], step["cab_blocks"] = ASPECTS.index(shown[0]), shown[1]
        step["sent_target_kmh"], step["target_kmh"] = sent[2], shown[2]
    steps["decoded_aspect"], steps["permitted_kmh"] = steps["sent_aspect"], steps["target_kmh"]
    steps["t"] = (1 + np.arange(len(steps))) * STEP_SECONDS
    steps["position_m"] = 10 * steps["t"]
    steps["speed_kmh"][:-1] = 36
    return steps


TRIP = steps_of((10, GREEN, GREEN), (10, YELLOW, YELLOW))
BRAKE = TripEvent(t=15, position_m=150, source="unit", kind="brake", text="", detail="rollaway")


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ({"cab": "green", "until_s": 9}, {"cab": "green", "until_s": 11}),
        ({"cab": "yellow", "from_m": 110}, {"cab": "yellow", "from_m": 90}),
        ({"decoded": "green", "to_m": 90}, {"decoded": "green"}),
        ({"free_blocks": 1, "from_s": 11}, {"free_blocks": 2, "from_s": 11}),
        ({"sequence": ["green", "yellow"]}, {"sequence": ["yellow", "green"]}),
        ({"permitted_kmh": 60, "from_s": 11}, {"permitted_kmh": 80}),
        ({"max_permitted_kmh": 80}, {"max_permitted_kmh": 79}),
        ({"max_kmh": 36}, {"max_kmh": 35}),
        ({"min_kmh": 36, "until_s": 19}, {"min_kmh": 1}),
        ({"reaches_m": 199}, {"reaches_m": 201}),
        ({"stops_before_m": 201}, {"stops_before_m": 199}),
        ({"stops_before_m": 201}, {"stops_before_m": 201, "until_s": 19}),
        ({"brake": "rollaway"}, {"brake": "vigilance"}),
        ({"brake": "none", "to_m": 140}, {"brake": "none"}),
        ({"event": "brake"}, {"event": "brake", "from_s": 16}),
        ({"event": "brake", "times": 1}, {"event": "brake", "times": 2}),
        ({"event": "whistle", "times": 0}, {"event": "whistle", "times": 0, "from_m": 300}),
    ],
)
def test_each_claim_can_be_met_and_can_fail(true, false):
    assert [outcome.met for outcome in judge(Expect(**true), TRIP, [BRAKE])] == [True]
    assert [outcome.met for outcome in judge(Expect(**false), TRIP, [BRAKE])] == [False]


def test_a_brake_that_is_still_on_is_not_no_brake():
    steps = TRIP.copy()
    steps["emergency"] = steps["t"] >= BRAKE.t
    assert not judge(Expect(brake="none", from_s=16), steps, [BRAKE])[0].met


@pytest.mark.parametrize(
    ("old", "sent"),
    [
        (GREEN, YELLOW),
        (GREEN, NO_CODE),
        (("green", 3, 80), GREEN),
        (("green", 2, 120), GREEN),
        (CALL_ON, RED_YELLOW),
        (RED_YELLOW, NO_CODE),
    ],
)
def test_an_old_aspect_may_stand_only_for_the_stated_time(old, sent):
    def met(seconds):
        return never_more_permissive(steps_of((1, old, old), (seconds, sent, old)), 5).met

    assert (met(4.8), met(5.4)) == (True, False)


def test_an_aspect_that_was_never_sent_fails_at_once():
    steps = steps_of((5, YELLOW, YELLOW), (STEP_SECONDS, YELLOW, GREEN), (5, GREEN, GREEN))
    assert not never_more_permissive(steps, 5).met


def test_a_lesser_aspect_or_none_is_always_allowed():
    steps = steps_of((9, GREEN, YELLOW), (9, GREEN, RED_YELLOW), (9, NO_CODE, WHITE))
    assert never_more_permissive(steps, 5).met
