"""Which of the radio, the code and a permission sets the end of authority, a moment at a time."""

from cabsig.models.physics.signalling import Order
from cabsig.sim.control.onboard.ports import SpeedLimit
from tests.sim.control.onboard.radio_run import Run


def _in_moving_block(**options):
    run = Run(**options)
    assert run.run(1, link_alive=True, authority_m=15_000).by_radio
    return run


def test_a_code_that_the_train_can_keep_to_takes_over_at_once():
    display = _in_moving_block(kmh=80).run(0.128, link_alive=False)
    # ALSN's green vouches for two blocks beyond the signal.
    assert (display.by_radio, display.authority_m) == (False, 6000)


def test_with_no_code_a_fallback_slows_to_the_speed_for_white():
    run = _in_moving_block(kmh=80, channel=None)
    display = run.run(60, link_alive=False)
    assert (display.by_radio, display.target_kmh, display.authority_m) == (True, 40, 15_000)
    assert display.actual_kmh <= 40


def test_a_train_that_has_parted_takes_a_shorter_authority_but_no_longer_one():
    run = _in_moving_block(channel=None)
    assert run.run(1, whole=False, authority_m=3000).authority_m == 3000
    assert run.run(1, authority_m=9000).authority_m == 3000


def test_a_sleeper_is_found_in_moving_block():
    run = _in_moving_block(kmh=60, kind="asleep")
    assert run.run(103).brake_cause == "vigilance"


def test_a_permission_adds_nothing_to_the_radio_s_authority():
    assert _in_moving_block().run(1, authority_m=2100, pass_signal="1").authority_m == 2100


def test_a_permission_is_used_at_20():
    run = Run(level=1, at_m=1995, orders=[Order("closed", 0)])
    display = run.run(1, link_alive=True, pass_signal="1")
    assert (display.permitted_kmh, display.authority_m) == (20, 4000)


def test_a_call_on_opens_one_block():
    run = Run(level=1, channel="alsen", orders=[Order("call-on", 0)])
    assert run.run(1).authority_m == 4000


def test_a_signal_that_closes_cuts_the_code_s_authority_back():
    run = Run(level=1, late_s=1, orders=[Order("closed", 0, from_s=2)])
    assert [run.run(2).authority_m, run.run(2).authority_m] == [6000, 2000]


def test_the_first_code_heard_at_speed_may_be_the_last_block_s():
    assert Run(level=1, at_m=2100, kmh=60).run(1).authority_m == 6000
    assert Run(level=1, at_m=2100).run(1).authority_m == 8000


def test_a_command_ends_with_the_link():
    run = Run(level=1)
    assert run.run(1, link_alive=True, cab_command=1).aspect == "red-yellow"
    assert run.run(1, link_alive=False).aspect == "green"


def test_a_temporary_limit_allows_for_the_error_of_a_fix():
    for tail_past_m, limited in ((14, True), (16, False)):
        limits = (SpeedLimit(0, 700 - 350 - tail_past_m, 25),)
        display = Run(level=1).run(0.128, link_alive=True, temporary_limits=limits)
        assert (display.permitted_kmh == 25) == limited
