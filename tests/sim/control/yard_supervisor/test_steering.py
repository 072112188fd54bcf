"""A throw is asked for only while there is time for it to jam and be reversed."""

import numpy as np
import pytest

from cabsig.models.protocol.yard.frames import decode_command
from cabsig.models.protocol.yard.interface import LEFT, NODE_POINTS, RIGHT
from cabsig.sim.control.yard_supervisor import steering
from tests.sim.control.yard_supervisor.rigs import Desk, Hump, programme_of

# A throw is given up after 1.5 s, and the motor rests for 0.1 s before it reverses.
JAM_SECONDS = 1.6


def least_time_in_hand(hump, each_step=lambda: None):
    """From any command until a wagon truly is in that point's section."""
    asked, margins = {}, []
    sections = [point.section for point in hump.plan.points]
    while not (hump.supervisor.finished and hump.world.cleared):
        assert hump.world.t < 600
        each_step()
        hump.step()
        for frame in hump.commands:
            command = decode_command(frame.identifier, frame.data)
            for n in np.flatnonzero(command.points):
                asked[command.node * NODE_POINTS + n] = hump.world.t
        for point in [point for point in asked if hump.world.occupied[sections[point]]]:
            margins.append(hump.world.t - asked.pop(point))
    return min(margins)


@pytest.mark.parametrize("push", [1.25, 1.8, 2.5])
def test_no_command_comes_too_late_however_fast_the_train_is_pushed(push):
    hump = Hump(programme_of(8, 1, 2, 7, 5, 6, 3, 4, runner="good"), tracks=8, push=push)
    assert least_time_in_hand(hump) > JAM_SECONDS
    assert not hump.mishaps() & {"MOVED_UNDER", "OPEN_UNDER", "SPLIT"}
    assert bool(hump.said("too-late")) == bool(hump.supervisor.misrouted())


def late_throw_of_a_jammed_point(ahead_m):
    """The operator asks for the first point when the cut is so far from its section."""
    hump = Hump(programme_of(1, runner="good"), tracks=2, mode="manual")
    hump.world.jam(0)
    place_m = hump.plan.sections[hump.plan.points[0].section].start_m - ahead_m
    hump.until(lambda: any(row[2] >= place_m for row in hump.world.samples()))
    hump.supervisor.set_point(0, RIGHT)
    hump.until(lambda: hump.world.cleared)
    return hump


@pytest.mark.parametrize("ahead_m", [24, 16, 12, 9, 6, 3, 0])
def test_a_jam_is_reversed_before_the_cut_arrives_or_the_throw_is_put_off(ahead_m):
    hump = late_throw_of_a_jammed_point(ahead_m)
    assert (hump.mishaps(), hump.recorded()) == (set(), [1])
    assert hump.said("point-returned")


def test_without_that_rule_the_cut_meets_open_blades(monkeypatch):
    monkeypatch.setattr(steering, "THROW_SECONDS", 0.0)
    assert "OPEN_UNDER" in late_throw_of_a_jammed_point(3).mishaps()


def test_a_command_is_withdrawn_as_the_time_runs_out_even_if_nothing_is_reported():
    desk = Desk(2)
    desk.begin_cut()
    assert desk.asked == RIGHT
    desk.wait(5)
    assert desk.asked == 0
    desk.end_cut()
    desk.roll_into("T1")
    assert desk.said("too-late") == ["no time to throw P1 for cut 1"]
    assert desk.supervisor.misrouted()[0].remark == "there was no time to throw P1"


@pytest.mark.parametrize("section", ["P1", "P1-1"])
def test_an_unknown_vehicle_on_or_next_to_a_point_puts_its_throw_off(section):
    desk = Desk(1, mode="manual")
    desk.show(section)
    desk.supervisor.set_point(0, RIGHT)
    desk.wait(1)
    assert desk.asked == 0
    desk.show()
    assert desk.asked == RIGHT


@pytest.mark.parametrize("fault", ["jam", "overload"])
def test_cuts_that_a_bad_point_keeps_from_their_track_go_to_an_unused_one(fault):
    hump = Hump(programme_of(2, 1, 2))
    getattr(hump.world, fault)(1)
    truth = hump.finish()
    assert truth == hump.recorded()
    assert truth[1:] == [1, 3]
    assert hump.said("point-fault") == ["P2 is jammed, and left as it lies"]
    assert hump.supervisor.misrouted()[-1].remark == "P2 was out of use"
    assert (hump.world.lies[1], hump.mishaps()) == (LEFT, set())


def test_a_point_with_no_position_stops_the_hump_until_it_has_one():
    desk = Desk(1)
    desk.point = desk.point._replace(position=0)
    desk.wait(4.1)
    assert desk.said("point-fault") == ["P1 is not detected; the operator is called"]
    desk.supervisor.acknowledge()
    desk.wait(1)
    assert not desk.push
    desk.point = desk.point._replace(position=LEFT)
    desk.wait(0.1)
    assert desk.push
