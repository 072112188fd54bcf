"""The centre alone. Signal i stands at (i + 1) km, and every train is 400 m long."""

from math import inf, nan

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import PositionReport
from cabsig.sim.control.block_centre.centre import (
    RUN_OUT_M,
    Brakes,
    DispatcherCommands,
    RadioBlockCentre,
)

SIGNALS = [(f"S{number}", 1000.0 * (number + 1)) for number in range(8)]
STOP, YELLOW, GREEN = 1, 6, 9
OPEN_LINE_M = 8000 + RUN_OUT_M


def centre_with(heads, *, measured=True, **options):
    """At 0 s, each train at rest and just heard."""
    centre = RadioBlockCentre(SIGNALS, (STOP, YELLOW, GREEN), **options)
    for name, head_m in heads.items():
        blocks = max(head_m - 400, 0) // 1000, head_m // 1000
        centre.admit(name, 0.0, blocks=blocks, kmh=0, brakes=Brakes(0.5, 4.0))
        if measured:
            centre.measured(name, 400.0)
        report(centre, name, 0.0, head_m)
    return centre


def report(centre, name, t, head_m, *, kmh=0, error_m=15.0, length_m=400.0, whole=True):
    centre.hear(name, PositionReport(t, head_m, error_m, kmh, length_m, whole))


def authority(centre, name, t, occupied, **signals):
    centre.survey(t, occupied, **signals)
    return centre.orders(name, t).authority_m


@pytest.mark.parametrize(
    ("options", "end_m"),
    [
        ({}, 3900 - 400 - 15 - 20 - 100),
        ({"guard_m": 0}, 3900 - 400 - 15 - 20),
        ({"margins": False}, 3900 - 400),
    ],
)
def test_authority_ends_behind_the_tail_by_the_errors_and_the_guard(options, end_m):
    centre = centre_with({"A": 3900, "B": 500}, **options)
    assert authority(centre, "B", 0, {0, 3}) == end_m
    assert authority(centre, "A", 0, {0, 3}) == OPEN_LINE_M


def test_authority_follows_the_tail_and_allows_for_the_reported_error():
    centre = centre_with({"A": 3600, "B": 500})
    report(centre, "A", 1, 3900, error_m=90)
    assert authority(centre, "B", 1, {0, 3}) == 3900 - 400 - 90 - 20 - 100


def test_the_sensor_gives_the_length_whatever_the_train_says():
    centre = centre_with({"A": 3900, "B": 500}, measured=False)
    assert authority(centre, "B", 0, {0, 3}) == 3000
    assert centre.orders("A", 0).length_m is None
    centre.measured("A", 600)
    report(centre, "A", 1, 3900, length_m=50)
    assert authority(centre, "B", 1, {0, 3}) == 3900 - 600 - 135
    assert centre.orders("A", 1).length_m == 600


@pytest.mark.parametrize("unknown", [{"head_m": None}, {"head_m": 4900, "error_m": inf}])
def test_a_report_with_no_place_moves_no_tail(unknown):
    centre = centre_with({"A": 3900, "B": 500})
    report(centre, "A", 1, **unknown)
    assert authority(centre, "B", 1, {0, 3}) == 3365


def test_an_older_report_and_a_stranger_are_ignored():
    centre = centre_with({"A": 3600, "B": 500})
    report(centre, "A", 2, 3700)
    report(centre, "A", 1, 3900)
    report(centre, "Z", 2, 900)
    assert authority(centre, "B", 2, {0, 3}) == 3165


def test_a_silent_train_is_followed_by_track_circuits_and_then_by_its_reports_again():
    centre = centre_with({"A": 3900, "B": 500})
    report(centre, "B", 100, 500)
    assert authority(centre, "B", 100, {0, 3, 4}) == 3365
    assert centre.orders("A", 100).authority_m is None
    assert authority(centre, "B", 100, {0, 5}) == 5000
    report(centre, "A", 101, 5900)
    assert authority(centre, "B", 101, {0, 5}) == 5365


def test_wagons_left_behind_hold_the_authority_while_their_train_runs_on():
    centre = centre_with({"A": 3900, "B": 500})
    report(centre, "A", 60, 5500, whole=False)
    report(centre, "B", 60, 500)
    assert authority(centre, "B", 60, {0, 3, 5}) == 3365
    assert centre.orders("A", 60).authority_m is None
    centre.left("A", whole=False)
    assert authority(centre, "B", 61, {0, 3}) == 3365
    assert authority(centre, "B", 62, {0}) == OPEN_LINE_M


def test_a_parted_train_is_not_stopped_by_its_own_track_circuit():
    centre = centre_with({"A": 3900}, level=1)
    report(centre, "A", 60, 5005, whole=False)
    centre.survey(60, {3, 5})
    assert centre.orders("A", 60).command == GREEN


def test_a_train_that_left_whole_frees_the_line():
    centre = centre_with({"A": 7900, "B": 500})
    centre.left("A", whole=True)
    assert authority(centre, "B", 1, {0}) == OPEN_LINE_M


def test_a_train_that_rolls_back_takes_the_authority_back():
    centre = centre_with({"A": 3900, "B": 500})
    report(centre, "A", 1, 3700)
    assert authority(centre, "B", 1, {0, 3}) == 3165


def test_a_train_waiting_in_the_block_of_a_silent_one_is_handed_to_the_rails():
    centre = centre_with({"A": 3900, "B": 3300})
    assert authority(centre, "B", 0, {2, 3}) == 3365
    report(centre, "B", 10, 3300)
    assert authority(centre, "B", 10, {2, 3}) is None
    report(centre, "B", 11, 3301, kmh=3)
    assert authority(centre, "B", 11, {2, 3}) is None


def test_a_track_circuit_that_no_train_explains_ends_the_authority_even_from_close_by():
    centre = centre_with({"A": 500})
    assert authority(centre, "A", 0, {0, 2}) == 2000
    report(centre, "A", 200, 1990)
    assert authority(centre, "A", 200, {1, 2}) == 2000
    assert authority(centre, "A", 201, {1}) == OPEN_LINE_M


def test_a_silent_train_cannot_explain_a_track_circuit_beyond_the_train_ahead():
    centre = centre_with({"A": 1500, "B": 500})
    report(centre, "A", 500, 1500)
    assert authority(centre, "A", 500, {0, 1, 2}) == 2000


@pytest.mark.parametrize(("closed", "end_m"), [(1, 2000), (0, 800 + 15 + 20 * 4 + 20**2)])
def test_a_signal_closed_in_front_of_a_train_leaves_it_room_to_stop(closed, end_m):
    centre = centre_with({"A": 800})
    report(centre, "A", 0, 800, kmh=72)
    assert authority(centre, "A", 0, {0}) == OPEN_LINE_M
    assert authority(centre, "A", 0, {0}, closed=[closed]) == pytest.approx(end_m)


def test_no_first_authority_is_given_that_the_train_could_not_keep():
    centre = centre_with({"A": 1500, "B": 800})
    report(centre, "B", 0, 800, kmh=72)
    assert authority(centre, "B", 0, {0, 1}) is None


def test_a_red_signal_is_passed_by_the_rules_of_the_fixed_blocks():
    centre = centre_with({"A": 1500})
    assert authority(centre, "A", 0, {1}, closed=[1]) == 2000
    orders = centre.orders("A", 0, DispatcherCommands(pass_red=[0, 1, 4]))
    assert (orders.authority_m, orders.pass_red) == (None, "S1")
    assert authority(centre, "A", 0, {1}, closed=[1], call_on=[1]) is None


@pytest.mark.parametrize(
    ("head_m", "command"),
    [(500, GREEN), (1500, YELLOW), (1990, YELLOW), (2010, YELLOW), (2500, STOP), (3100, None)],
)
def test_level_1_repeats_the_fixed_blocks(head_m, command):
    centre = centre_with({"A": 3900, "B": head_m}, level=1)
    report(centre, "B", 0, head_m, kmh=60)
    centre.survey(0, {(head_m - 400) // 1000, head_m // 1000, 3})
    orders = centre.orders("B", 0)
    assert (orders.command, orders.authority_m) == (command, None)


def test_level_1_does_not_overrule_a_call_on():
    centre = centre_with({"A": 1500}, level=1)
    centre.survey(0, {1}, closed=[1])
    assert centre.orders("A", 0).command == STOP
    centre.survey(0, {1}, closed=[1], call_on=[1])
    assert centre.orders("A", 0).command is None


@pytest.mark.parametrize("level", [1, 2])
def test_restrictions_go_even_to_a_silent_train(level):
    centre, limits = centre_with({"A": 500}, level=level), ((1000.0, 2000.0, 40.0),)
    orders = centre.orders("A", 60, DispatcherCommands(stop=True, limits=limits))
    assert orders[:5] == (None, None, True, None, limits)


@pytest.mark.parametrize("options", [{"level": 3}, {"guard_m": -1}, {"guard_m": nan}])
def test_an_impossible_centre_is_refused(options):
    with pytest.raises(CabsigError, match="no centre"):
        RadioBlockCentre(SIGNALS, (STOP,), **options)
