"""Three promises, over random trips. The delays are those of docs/design/onboard.md."""

import math

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from cabsig.models.physics.driver import Driver
from cabsig.models.physics.train import STOCK, Train
from cabsig.sim.control.onboard.ports import TrainData
from tests.sim.control.onboard.cab import RED_YELLOW, STEP, TABLE, Cab

BRIDGE_S, TIMEOUT_S, GRACE_S = 5.0, 1.2, 15.0
LEAST_KMH_A_SECOND = 0.5 * 0.3 * 3.6

kks = st.just(RED_YELLOW) | st.sampled_from(sorted(TABLE.kk))


def stages(*parts, most):
    return st.lists(st.tuples(*parts), min_size=3, max_size=most)


def check(promise, trips, without):
    # A failure that is expected need not be shrunk.
    @settings(
        max_examples=20,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
        report_multiple_bugs=False,
        phases=[Phase.generate] if without else [Phase.generate, Phase.shrink],
    )
    @given(trips)
    def holds(trip):
        promise(trip, without)

    holds()


def overspeed_ends_or_is_braked(trip, without):
    with Cab(without=without) as cab:
        since = first_kmh = None
        for seconds, kk, kmh, driver in trip:
            handles = {"alert": driver == "alert", "rb": driver == "rb", "rbs": driver == "rbs"}
            start = cab.t
            for shown in cab.steps(seconds, kk=kk, kmh=kmh, **handles):
                if cab.t - start > BRIDGE_S + STEP:
                    assert shown.permitted_kmh <= (TABLE.kk[kk].permitted_kmh if kk else 40)
                if shown.emergency_brake or kmh <= shown.permitted_kmh:
                    since = None
                    continue
                assert shown.aspect != "red", "over 20 km/h on red"
                if since is None:
                    since, first_kmh = cab.t, kmh
                slowed_s = max(first_kmh - kmh, 0) / LEAST_KMH_A_SECOND
                assert cab.t - since <= GRACE_S + slowed_s + STEP, "overspeed for too long"


def a_good_driver_is_never_braked(trip, without):
    train_class, kmh, seed, blocks = trip
    stock = STOCK[train_class]
    train, driver = Train(stock, speed_kmh=kmh), Driver(stock, seed=seed)
    data = TrainData(train_class=train_class, max_kmh=stock.top_kmh, start_m=0)
    with Cab(train=data, kmh=kmh, alert=False, without=without) as cab:

        def drive(seconds, **code):
            for shown in cab.steps(seconds, **code):
                assert not shown.emergency_brake, f"braked for {shown.brake_cause}"
                controls = driver.step(cab.t, shown, train.speed_kmh)
                train.step(STEP, controls)
                cab.kmh = train.speed_kmh
                cab.inputs = cab.inputs._replace(
                    rb=controls.rb, rbs=controls.rbs, traction=controls.traction > 0
                )

        last = None
        for seconds, kk, gap in blocks:
            # An uncoded block after red-yellow would be a signal passed at danger.
            last = last if kk is None and last == RED_YELLOW else kk
            drive(seconds, kk=last)
            drive(gap, kk=None)
            cab.sg ^= cab.kmh > 1


def the_cab_shows_no_more_than_was_sent(trip, without):
    with Cab(train=TrainData(tuning=0), kmh=10, without=without) as cab:
        sent, before = {}, None
        for seconds, kk, sg, fault in trip:
            if fault:
                cab.unit.inject(fault)
            for shown in cab.steps(seconds, kk=kk, sg=sg):
                if kk and TABLE.sg[sg].track == TABLE.sg[sg].direction == "even":
                    sent[TABLE.kk[kk].aspect, TABLE.kk[kk].free_blocks] = cab.t
                if shown.aspect == "white":
                    assert before not in ("red-yellow", "red"), "white after red"
                elif shown.aspect != "red":
                    age = cab.t - sent.get((shown.aspect, shown.free_blocks), -math.inf)
                    assert age <= TIMEOUT_S + BRIDGE_S, "an aspect that the track did not send"
                before = shown.aspect
            if fault:
                cab.unit.clear(fault)


OVERSPEED = (
    overspeed_ends_or_is_braked,
    stages(
        st.integers(1, 25),
        kks | st.none(),
        st.integers(0, 20).map(lambda tens: 10 * tens + tens % 2),
        st.sampled_from(["alert", "alert", "asleep", "rb", "rbs"]),
        most=5,
    ),
)
GOOD_DRIVER = (
    a_good_driver_is_never_braked,
    st.tuples(
        st.sampled_from(sorted(STOCK)),
        st.integers(0, 90),
        st.integers(0, 99),
        stages(st.integers(3, 25), kks | st.none(), st.floats(0, BRIDGE_S - 2 * STEP), most=4),
    ),
)
ASPECT = (
    the_cab_shows_no_more_than_was_sent,
    stages(
        st.integers(1, 10),
        kks | st.none(),
        st.sampled_from([0, 0, 1, 8, 2, 4]),
        st.sampled_from([None, None, None, "frames-lost", "frames-repeated", "frames-corrupt"]),
        most=7,
    ),
)


@pytest.mark.parametrize("promise", [OVERSPEED, GOOD_DRIVER, ASPECT], ids=lambda p: p[0].__name__)
def test_the_promise_holds(promise):
    check(*promise, without=())


@pytest.mark.parametrize(
    ("promise", "mechanism", "failure"),
    [
        (OVERSPEED, "overspeed-limit", "for too long"),
        (GOOD_DRIVER, "bridging", "braked for red-speed"),
        (ASPECT, "tuning", "did not send"),
        (ASPECT, "loss-of-code", "did not send"),
    ],
)
def test_the_promise_fails_without_its_mechanism(promise, mechanism, failure):
    with pytest.raises(AssertionError, match=failure):
        check(*promise, without=[mechanism])
