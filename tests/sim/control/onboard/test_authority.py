"""The end of authority, against the real train: moving block, and the way to fixed blocks."""

import pytest

from cabsig.models.physics.signalling import Order
from cabsig.models.physics.train import STOCK, Gradient
from cabsig.sim.control.onboard.ports import SpeedLimit
from tests.sim.control.onboard.radio_run import Run

# Leaves the intervention curve as the only thing that can stop the train.
CURVE_ALONE = ("vigilance", "overspeed", "rollaway")
FALLS = {
    "level": (),
    "long fall": (Gradient(-1000, 20_000, -25),),
    "fall at the end": (Gradient(4300, 5200, -35),),
    "fall under the tail": (Gradient(0, 4600, -30), Gradient(4600, 6000, 10)),
}


def _headlong(name, fall, kind="reckless", without=(), seconds=0, **options):
    run = Run(
        name,
        kmh=0.8 * STOCK[name].top_kmh,
        kind=kind,
        gradients=FALLS[fall],
        channel=None,
        without=(*CURVE_ALONE, *without),
        **options,
    )
    run.to_a_stand(link_alive=True, authority_m=5000)
    run.run(seconds)
    return run


@pytest.mark.parametrize("fall", FALLS)
@pytest.mark.parametrize("name", STOCK)
def test_full_power_ends_short_of_the_authority_however_often_it_is_tried(name, fall):
    run = _headlong(name, fall, behind_m=15, seconds=200)
    assert run.causes == {"authority"}
    assert 4500 < run.head_m < 5000


@pytest.mark.parametrize("name", STOCK)
def test_a_sleeping_driver_with_worn_wheels_and_no_fix_stops_short(name):
    run = _headlong(name, "long fall", "asleep", wheel=0.96)
    assert run.causes == {"authority"}
    assert run.head_m < 5000


@pytest.mark.parametrize(
    ("mechanism", "fall"),
    [("authority", "level"), ("gradient", "long fall"), ("safety-margin", "level")],
)
def test_it_does_not_without(mechanism, fall):
    assert _headlong("freight", fall, without=[mechanism], behind_m=15, seconds=200).head_m > 5000


def _never_over(run):
    return not run.causes and all(d.actual_kmh <= d.permitted_kmh for d in run.displays)


@pytest.mark.parametrize("per_mille", [0, -15, 8])
@pytest.mark.parametrize("name", STOCK)
def test_the_driver_draws_up_to_a_train_past_a_red_signal_and_follows_it(name, per_mille):
    run = Run(name, kmh=70, gradients=[Gradient(2000, 9000, per_mille)])
    run.ahead_m = 5500
    assert run.to_a_stand(link_alive=True, authority_m=5400).aspect == "red"
    assert 5300 < run.head_m < 5385
    run.ahead_m = 5900
    run.run(30, authority_m=5800)
    run.to_a_stand()
    assert 5700 < run.head_m < 5785
    assert _never_over(run)
    assert {display.mode for display in run.displays} == {"moving-block"}


def _following(name="passenger", kmh=80, seconds=150, **options):
    """Behind a train at a steady speed, whose authority comes every two seconds."""
    run = Run(name, kmh=kmh, **options)
    run.ahead_m = 2100
    for _ in range(seconds // 2):
        run.run(2.048, link_alive=True, authority_m=run.ahead_m - 50)
        run.ahead_m += 2.048 * kmh / 3.6
    return run


@pytest.mark.parametrize("name", STOCK)
def test_following_is_smooth(name):
    run = _following(name, kmh=70, seconds=300)
    assert _never_over(run)
    assert all(abs(display.actual_kmh - 70) <= 2 for display in run.displays[-300:])
    assert max(controls.brake for controls in run.controls[-300:]) < 0.15


@pytest.mark.parametrize("loss", [{"link_alive": False}, {"whole": False}, {"authority_m": None}])
def test_a_fallback_stops_behind_the_train_ahead_goes_on_by_the_code_and_recovers(loss):
    run = _following(seconds=196)
    end_m = run.radio.authority_m
    display = run.to_a_stand(**loss)
    run.run(60)
    assert (display.mode, run.causes) == ("fixed-block", set())
    assert run.head_m < end_m

    run.ahead_m = 12_500
    run.run(60)
    assert run.display.mode == "fixed-block"
    assert run.head_m > end_m or run.train.speed_kmh > 30
    display = run.run(1, link_alive=True, whole=True, authority_m=12_400)
    assert (display.mode, display.authority_m, run.causes) == ("moving-block", 12_400, set())


def test_white_does_not_let_a_driver_run_on_and_the_radio_does_from_a_stand():
    run = Run(kind="reckless", kmh=30, without=["overspeed"])
    run.ahead_m = 1900
    run.run(1, link_alive=True, authority_m=1800)
    assert run.run(300, link_alive=False).aspect == "white"
    assert 1700 < run.head_m < 1800
    run.ahead_m = None
    assert run.run(30, link_alive=True, authority_m=5000).actual_kmh > 20


@pytest.mark.parametrize("channel", ["alsn", "alsen", "cdma"])
@pytest.mark.parametrize(
    ("name", "kmh"), [("freight", 85), ("passenger", 150), ("high-speed", 240)]
)
def test_a_fallback_at_speed_ends_before_a_signal_that_closes_later(name, kmh, channel):
    run = Run(name, kmh=kmh, channel=channel, orders=[Order("closed", 4, from_s=10)])
    run.run(2, link_alive=True, authority_m=15_000)
    run.to_a_stand(link_alive=False)
    assert run.causes == set()
    assert 9850 < run.head_m < 9985


def test_without_the_fallback_it_does_not():
    run = Run(kmh=150, orders=[Order("closed", 4, from_s=10)], without=["fallback"])
    run.run(2, link_alive=True, authority_m=15_000)
    run.to_a_stand(link_alive=False)
    assert run.head_m > 10_000


@pytest.mark.parametrize("signal", [1, 8])
def test_a_signal_that_closes_in_the_face_of_a_fallback_brings_the_brake(signal):
    at_m = 2000 * signal
    run = Run(kmh=120, at_m=at_m - 950, late_s=1, orders=[Order("closed", signal - 1)])
    run.run(3, link_alive=True, authority_m=30_000)
    run.to_a_stand(link_alive=False)
    assert run.causes == {"authority"}
    assert run.head_m < at_m


def test_but_one_that_the_train_ahead_holds_at_red_does_not():
    run = Run(kmh=120, at_m=1400, late_s=1)
    run.ahead_m = 3900
    run.run(3, link_alive=True, authority_m=3800)
    run.to_a_stand(link_alive=False)
    assert 3700 < run.head_m < 3785
    assert not run.causes


def test_recovery_waits_for_an_authority_that_the_train_can_keep_to():
    run = Run(kmh=100)
    run.run(1)
    assert run.run(1, link_alive=True, authority_m=run.head_m + 300).mode == "fixed-block"
    assert run.run(1, authority_m=run.head_m + 2000).mode == "moving-block"
    assert not run.causes


def test_with_no_authority_at_all_a_train_stands():
    run = Run(channel=None)
    assert (run.run(20).permitted_kmh, run.head_m, run.causes) == (0, 700, set())


@pytest.mark.parametrize("without", [(), ("stale-code",)])
def test_the_last_block_s_code_is_not_taken_for_this_one_s(without):
    run = Run(level=1, kmh=100, late_s=11, without=without)
    run.ahead_m = 6010
    run.to_a_stand()
    assert (max(display.authority_m for display in run.displays) > 6000) == bool(without)


@pytest.mark.parametrize("kind", ["keeps-rules", "reckless", "passes-red"])
def test_level_1_stops_short_of_red_whatever_the_radio_grants(kind):
    run = Run(level=1, kmh=60, kind=kind, gradients=FALLS["long fall"], without=CURVE_ALONE)
    run.ahead_m = 4010
    display = run.run(400, link_alive=True, authority_m=9000)
    assert (display.mode, display.authority_m) == ("fixed-block", 4000)
    assert 3800 < run.head_m < 4000
    assert run.causes == (set() if kind == "keeps-rules" else {"authority"})


def _at_red(**options):
    run = Run(level=1, at_m=1800, orders=[Order("closed", 0), Order("closed", 1)], **options)
    run.to_a_stand(link_alive=True)
    return run


def test_a_permission_is_for_one_signal():
    run = _at_red()
    assert run.run(30, pass_red=True, pass_signal="2").authority_m == 2000
    run.run(520, pass_signal="1")
    assert 3900 < run.head_m < 4000
    assert max(d.actual_kmh for d in run.displays if d.position_m > 2000) <= 20
    assert not run.causes


def test_a_permission_expires_and_ends_with_the_link():
    run = _at_red(kind="asleep")
    assert run.run(179, pass_signal="1").authority_m == 4000
    assert run.run(2).authority_m == 2000
    run.run(1, pass_signal=None)
    assert run.run(1, pass_signal="1").authority_m == 4000
    assert run.run(1, link_alive=False).authority_m == 2000


def test_a_command_only_ever_restricts():
    run = Run(level=1)
    assert run.run(1, link_alive=True).aspect == "green"
    display = run.run(1, cab_command=3)
    assert (display.aspect, display.permitted_kmh, display.authority_m) == ("yellow", 50, 4000)
    assert run.run(1, cab_command=1).authority_m == 2000
    assert run.run(1, cab_command=99).aspect == "red-yellow"
    assert _at_red().run(1, cab_command=14).aspect == "red-yellow"
    assert Run(level=1, channel=None).run(1, link_alive=True, cab_command=14).permitted_kmh == 0


def test_a_stop_order_outlasts_the_link():
    run = Run(level=1, kmh=60)
    run.run(1, link_alive=True, stop_order=True)
    assert run.run(90, link_alive=False, stop_order=False).brake_cause == "radio-stop"
    assert run.run(30, link_alive=True).actual_kmh > 0


@pytest.mark.parametrize(
    ("mechanism", "order", "field", "value"),
    [
        ("radio-stop", {"stop_order": True}, "brake_cause", "radio-stop"),
        ("radio-permission", {"pass_signal": "1"}, "authority_m", 4000),
        ("radio-limit", {"temporary_limits": (SpeedLimit(0, 900, 25),)}, "permitted_kmh", 25),
        ("radio-command", {"cab_command": 99}, "channel", "radio"),
    ],
)
def test_an_order_does_nothing_without_its_mechanism(mechanism, order, field, value):
    for without in ([], [mechanism]):
        closed = [Order("closed", 0)] * (mechanism != "radio-command")
        display = Run(level=1, orders=closed, without=without).run(1, link_alive=True, **order)
        assert (getattr(display, field) == value) == (not without)


def test_a_limit_above_any_train_s_speed_changes_nothing():
    orders = {"authority_m": 15_000, "temporary_limits": (SpeedLimit(0, 9000, 1e6),)}
    assert Run().run(1, link_alive=True, **orders).permitted_kmh == 160


@pytest.mark.parametrize("name", STOCK)
def test_a_temporary_limit_holds_until_the_measured_tail_is_clear(name):
    run = Run(name, kmh=80)
    orders = {"temporary_limits": (SpeedLimit(4000, 4200, 40),), "measured_length_m": 900}
    run.run(900, lambda run: run.head_m > 5600, link_alive=True, authority_m=15_000, **orders)
    assert 30 < max(d.actual_kmh for d in run.displays if 4000 <= d.position_m <= 5100) <= 40
    assert run.display.actual_kmh > 45
    assert not run.causes
