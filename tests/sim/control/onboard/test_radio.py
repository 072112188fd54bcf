"""The radio terminal, and the whole unit with a radio level on its bus."""

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.train import Gradient
from cabsig.models.protocol.radio.messages import Orders, PositionReport
from cabsig.models.protocol.radio.safe_link import Endpoint
from cabsig.sim.control.onboard.frames import position_frame
from cabsig.sim.control.onboard.ports import (
    Display,
    Inputs,
    LineMap,
    MapObject,
    SpeedLimit,
    TrainData,
)
from cabsig.sim.control.onboard.radio import RadioTerminal
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.replay import replay
from tests.sim.control.onboard.cab import FOUR_FREE, Cab

KEY = bytes(range(32))
TRAIN = TrainData(length_m=400, max_kmh=160, start_m=0, radio_level=2)
LINE = LineMap(
    objects=tuple(MapObject(1500 * n, f"signal {n}") for n in range(1, 8)),
    gradients=(Gradient(0, 3000, -6),),
    posts=tuple((1112 * n, 48 + n / 100, 35) for n in range(3)),
)
ORDERS = Orders(2500.5, 3, True, "2", ((100, 900, 40),), 420)
LIMITS = (SpeedLimit(100, 900, 40),)


def _linked():
    """A terminal that has just had `ORDERS`, its inputs, and the centre's end of the link."""
    centre, terminal = Endpoint(0, 1, KEY), RadioTerminal(Endpoint(1, 0, KEY), TRAIN)
    for t in (0, 1, 2):
        centre.open(t, terminal.report(t, Display()))
        inputs = terminal.receive(t, [centre.seal(t, ORDERS)])
    return terminal, inputs, centre


def test_what_restricts_outlasts_the_link_and_what_grants_does_not():
    terminal, inputs, _ = _linked()
    lasting = Inputs(stop_order=True, temporary_limits=LIMITS, measured_length_m=420)
    assert inputs == lasting._replace(
        link_alive=True, authority_m=2500.5, cab_command=3, pass_red=True, pass_signal="2"
    )
    assert terminal.receive(60, []) == lasting


def test_a_spoilt_message_changes_nothing():
    terminal, inputs, centre = _linked()
    lifted = centre.seal(2.5, Orders(9000))
    assert terminal.receive(2.5, [lifted[:-1] + bytes([lifted[-1] ^ 1]), b""]) == inputs
    assert terminal.receive(2.6, [lifted]) == Inputs(
        link_alive=True, authority_m=9000, measured_length_m=420
    )


def test_a_report_each_second_says_where_how_surely_and_whether_whole():
    terminal, _, centre = _linked()
    display = Display(position_m=750.5, error_m=21, actual_kmh=64)
    assert terminal.report(2.9, display) is None
    terminal.receive(3, [], whole=False)
    assert centre.open(3, terminal.report(3, display)) == PositionReport(
        3, 750.5, 21, 64, 420, False
    )
    assert centre.open(4, terminal.report(4, Display())).head_m is None


@pytest.mark.parametrize("seconds", [0, float("inf"), float("nan")])
def test_reports_need_a_period(seconds):
    with pytest.raises(CabsigError, match="report_s"):
        RadioTerminal(Endpoint(1, 0, KEY), TRAIN, report_s=seconds)


def test_the_doubt_grows_with_the_run_and_a_fix_takes_it_back():
    with Cab(LINE, TRAIN, kk=FOUR_FREE, kmh=72) as cab:
        assert cab.run(10.24).error_m == pytest.approx(15 + 0.05 * cab.metres, abs=0.3)
        cab.bus.send(position_frame(cab.t, 48 + cab.metres / 111_200, 35))
        assert cab.run().error_m == 15


def test_a_train_that_does_not_know_its_place_has_no_authority():
    with Cab(LINE, TrainData(radio_level=2), kk=FOUR_FREE) as cab:
        display = cab.run(1, link_alive=True, authority_m=5000, traction=False)
        assert (display.permitted_kmh, display.mode) == (0, "fixed-block")
        assert cab.run(1, traction=True).brake_cause == "authority"


def test_a_unit_with_no_radio_level_takes_no_authority():
    with Cab(LINE, kk=FOUR_FREE, kmh=50) as plain, Cab(LINE, kk=FOUR_FREE, kmh=50) as offered:
        orders = {"authority_m": 10, "cab_command": 1, "temporary_limits": LIMITS}
        assert offered.run(2, link_alive=True, **orders) == plain.run(2)


def test_the_standby_pair_takes_over_the_last_authority():
    with Cab(LINE, TRAIN, kmh=30) as cab, Cab(LINE, TRAIN, kmh=30) as sound:
        for each in (cab, sound):
            each.run(1, link_alive=True, authority_m=120)
            each.run(1, link_alive=False, authority_m=None)
        cab.unit.inject("copy-dead", copy=0)
        assert list(cab.steps(9)) == list(sound.steps(9))
    assert cab.unit.failed_pairs == ("A",)
    assert (cab.display.authority_m, cab.display.brake_cause) == (120, "authority")


def test_radio_inputs_are_recorded_and_replayed(tmp_path):
    path = tmp_path / "trip"
    with (
        Recorder(path) as recorder,
        Cab(LINE, TRAIN, kk=FOUR_FREE, kmh=30, recorder=recorder) as cab,
    ):
        cab.run(1.28, link_alive=True, authority_m=2500.5, measured_length_m=420.5)
        cab.run(1.28, temporary_limits=(SpeedLimit(100, float("inf"), 40),), pass_signal="2")
        cab.run(1.28, whole=False, cab_command=3)
        cab.run(1.28, whole=True, cab_command=None)
        cab.run(1.28, authority_m=70)
        cab.run(1.28, link_alive=False)
    assert cab.details("mode") == ["moving-block", "fixed-block"] * 2
    assert (cab.details("link"), cab.details("brake")) == (["up", "lost"], ["authority"])
    result = replay(path)
    assert [event for event, _ in result.events] == cab.unit.events
    assert (result.setup.train_data, result.setup.line_map) == (TRAIN, LINE)
    assert (result.steps, result.difference, result.damage) == (60, None, None)
