"""Modes, tracking and wrong uncouplings, judged on where the wagons truly went."""

import pytest

from cabsig.models.physics.yard.rolling import DRAGGING_PER_MILLE
from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from tests.sim.control.yard_supervisor.rigs import Desk, Hump, programme_of


def test_programme_mode_follows_several_cuts_at_once_over_all_nodes():
    hump = Hump(programme_of(25, 1, (13, 3), 14, 7, (8, 2), 20), tracks=25)
    assert hump.finish() == hump.recorded() == [25, 1, 13, 13, 13, 14, 7, 8, 8, 20]
    assert [count.wagons for count in hump.supervisor.counts] == [1, 1, 3, 1, 1, 2, 1]
    assert {event.kind for event in hump.supervisor.events} == {"cut"}
    assert hump.supervisor.misrouted() == ()


def test_route_mode_waits_for_each_route_and_obeys_it():
    hump = Hump(programme_of(1, 2), mode="route")
    hump.wait(20)
    assert hump.supervisor.wants_route
    assert not any(push for _, (_, push) in hump.tape)
    hump.supervisor.give_route(4)
    hump.wait(60)
    assert (hump.recorded(), hump.push) == ([4, None], False)
    hump.supervisor.give_route(2)
    assert hump.finish() == hump.recorded() == [4, 2]
    (wagon,) = hump.supervisor.misrouted()
    assert (wagon.name, wagon.planned_track, wagon.remark) == ("1", 1, "sent there by the operator")


def test_route_mode_pushes_a_long_last_cut_over_without_a_further_route():
    hump = Hump(programme_of((1, 6)), tracks=2, mode="route")
    hump.supervisor.give_route(2)
    assert hump.finish() == hump.recorded() == [2] * 6


def test_manual_mode_moves_only_the_points_that_are_asked_for():
    hump = Hump(programme_of(2, 3), mode="manual")
    hump.supervisor.set_point(0, RIGHT)
    assert hump.finish() == hump.recorded() == [3, 3]
    assert list(hump.world.lies) == [RIGHT, LEFT, LEFT]
    assert [wagon.name for wagon in hump.supervisor.misrouted()] == ["1"]


def test_a_change_of_mode_drops_the_operators_requests():
    desk = Desk(1, mode="manual")
    desk.supervisor.set_point(0, RIGHT)
    desk.wait(0.1)
    assert desk.asked == RIGHT
    desk.supervisor.set_mode("programme")
    desk.supervisor.set_mode("manual")
    desk.wait(0.1)
    assert desk.asked == 0


def test_the_operator_stops_and_frees_the_hump():
    desk = Desk(1)
    for held in (True, False):
        desk.supervisor.hold(held)
        desk.wait(0.1)
        assert desk.push != held


def test_fewer_wagons_correct_the_next_task():
    hump = Hump(programme_of((4, 3), 1), parted=[1, 2, 1])
    assert hump.finish() == hump.recorded() == [4, 4, 4, 1]
    assert hump.said("short-cut") == [
        "cut 1 has 1 wagon, not 3; the next task is 2 wagons for track 4"
    ]
    assert not any(event.alarm for event in hump.supervisor.events)


def test_more_wagons_call_the_operator_and_are_reported():
    hump = Hump(programme_of(4, (1, 2), 3, 2), parted=[2, 1, 1, 1])
    hump.until(lambda: hump.supervisor.calling)
    assert hump.said("long-cut") == ["cut 1 has 2 wagons, not 1; the operator is called"]
    called = len(hump.tape)
    hump.wait(30)
    assert not any(push for _, (_, push) in hump.tape[called - 1 :])
    hump.supervisor.acknowledge(sum(passage.wagons for passage in hump.world.passages))
    assert hump.finish() == hump.recorded() == [4, 4, 1, 3, 2]
    (wagon,) = hump.supervisor.misrouted()
    assert (wagon.name, wagon.planned_track, wagon.track) == ("2", 1, 4)
    assert wagon.remark == "not uncoupled from the wagons ahead"


@pytest.mark.parametrize("count", [{"axles": 5, "implausible": True}, {"axles": 6}])
def test_a_count_that_does_not_fit_is_not_guessed_at(count):
    desk = Desk(1, 1)
    desk.begin_cut()
    desk.end_cut(**count)
    desk.roll_into("T1")
    assert (desk.supervisor.calling, desk.push, len(desk.said("count"))) == (True, False, 1)
    desk.supervisor.acknowledge(1)
    desk.begin_cut()
    desk.end_cut()
    desk.roll_into("T1")
    assert desk.recorded() == [None, 1]


def test_a_cut_that_catches_up_is_noticed_and_reported_where_it_went():
    hump = Hump(programme_of(1, 2, runner="good"), tracks=25, dragging={0: DRAGGING_PER_MILLE})
    assert hump.finish() == hump.recorded() == [1, 1]
    (text,) = hump.said("catch-up")
    assert text.startswith("cut 2 has caught up with cut 1")
    assert [(wagon.name, wagon.track) for wagon in hump.supervisor.misrouted()] == [("2", 1)]


def test_a_cut_that_stands_among_the_points_stops_the_hump_until_it_moves():
    desk = Desk(1, 1)
    desk.begin_cut()
    desk.end_cut()
    desk.show("P1-1", seconds=19)
    assert desk.push
    desk.wait(2)
    assert desk.said("stalled") == ["cut 1 stands in P1-1; the operator is called"]
    desk.supervisor.acknowledge()
    desk.wait(5)
    assert not desk.push
    desk.roll_into("T1")
    assert (desk.push, desk.recorded()) == (True, [1, None])


def test_a_broken_wire_calls_the_operator_and_keeps_its_point_still():
    hump = Hump(programme_of(2, 4))
    hump.world.wire(hump.plan.points[1].section, "open")
    hump.until(lambda: hump.supervisor.calling)
    assert hump.said("circuit-fault") == ["track circuit P2 has a fault; the operator is called"]
    hump.supervisor.acknowledge(0)
    truth = hump.finish()
    assert hump.world.lies[1] == LEFT
    assert truth[0] != 2
    assert hump.recorded()[0] in (None, truth[0])
    assert hump.recorded()[1] == truth[1] == 4
