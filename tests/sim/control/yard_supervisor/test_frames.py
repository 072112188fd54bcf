"""The supervisor knows what sound, fresh frames tell it, and nothing else."""

from collections import deque

import pytest

from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.protocol.yard.messages import CircuitsReport
from cabsig.models.railway.yard_plan import build_plan
from cabsig.sim.control.yard_supervisor import Supervisor
from tests.sim.control.yard_supervisor.rigs import Desk, Hump, lying, on_both_buses, programme_of


def test_the_frames_alone_give_the_same_commands_and_record():
    hump = Hump(programme_of(4, (1, 2), 3, runner="bad", tonnes=25.0))
    assert hump.finish() == [4, 1, 1, 3]
    alone = Supervisor(hump.plan)
    alone.load(programme_of(4, (1, 2), 3, runner="good", tonnes=90.0))
    assert all(alone.step(frames) == answer for frames, answer in hump.tape)
    assert (alone.record(), alone.events) == (hump.supervisor.record(), hump.supervisor.events)


def test_the_record_follows_the_circuits_and_not_the_command():
    desk = Desk(2)
    desk.begin_cut()
    assert desk.asked == RIGHT
    desk.end_cut()
    assert desk.recorded() == [None]
    desk.roll_into("T1")
    assert desk.recorded() == [1]


def test_with_no_frames_it_never_pushes():
    supervisor = Supervisor(build_plan(25))
    supervisor.load(programme_of(1))
    assert not any(supervisor.step([])[1] for _ in range(50))


def test_a_frame_with_any_one_bit_wrong_is_ignored():
    desk = Desk(1)
    for bit in range(64):
        desk.occupied = {"T2"}
        lies = [f._replace(data=f.data ^ 1 << bit) for f in desk.frames(desk.now + 5)]
        desk.channel = lambda frames, lies=lies: lies + frames
        desk.show(seconds=0.1)
    assert desk.push
    assert [event.kind for event in desk.supervisor.events] == ["bad-frame"]


@pytest.mark.parametrize(("age", "believed"), [(0, True), (30, True), (31, False), (-11, False)])
def test_a_report_is_believed_for_three_steps(age, believed):
    desk = Desk(1)
    desk.channel = lambda frames: []
    desk.wait(0.5)
    desk.channel = lambda frames: desk.frames(desk.now - age)
    desk.show("T2", seconds=0.1)
    assert desk.said("occupation") == ["T2 is occupied by no known cut"] * believed
    assert bool(desk.said("bad-frame")) != believed


def test_a_report_that_was_overtaken_is_ignored():
    desk = Desk(1)
    desk.channel = lambda frames: desk.frames(desk.now - 15)
    desk.show("T2", seconds=0.1)
    assert desk.supervisor.events == []


def test_a_node_of_another_yard_is_ignored():
    desk = Desk(1)
    desk.channel = lambda frames: frames + on_both_buses(CircuitsReport(3, desk.now, 0, None, 3))
    desk.wait(1)
    assert desk.push
    assert [event.kind for event in desk.supervisor.events] == ["bad-frame"]


@pytest.mark.parametrize("spoil", ["lost", "corrupt", "frozen", "no points"])
def test_without_good_reports_the_hump_stops_until_they_return(spoil):
    desk = Desk(1)
    last = desk.frames(desk.now)
    desk.channel = {
        "lost": lambda frames: [],
        "corrupt": lambda frames: [frame._replace(data=frame.data ^ 1) for frame in frames],
        "frozen": lambda frames: last,
        "no points": lambda frames: frames[:4],
    }[spoil]
    desk.wait(1.2)
    assert desk.push
    for _ in range(500):
        desk.wait(0.1)
        assert not desk.push
    assert len(desk.said("node-silent")) == 1
    desk.channel = lambda frames: frames
    desk.wait(0.1)
    assert desk.push


@pytest.mark.parametrize("steps", [4, 20])
def test_reports_that_all_come_late_move_no_point_and_stop_the_hump(steps):
    hump = Hump(programme_of(1), tracks=2, mode="manual")
    hump.wait(2)
    assert hump.push
    queue = deque([[]] * steps)

    def late(frames):
        queue.append(frames)
        return queue.popleft()

    hump.channel = late
    hump.wait(6)
    hump.supervisor.set_point(0, RIGHT)
    hump.wait(5)
    pushes = [push for _, (_, push) in hump.tape]
    assert not any(pushes[pushes.index(False) :])
    assert pushes.index(False) <= 20 + 13
    assert hump.world.lies[0] == LEFT
    hump.channel = lambda frames: frames
    hump.wait(5)
    assert (hump.push, hump.world.lies[0]) == (True, RIGHT)


def test_a_node_that_was_reset_is_believed_again_after_a_wait():
    desk = Desk(1)
    desk.wait(4)
    desk.now = 0
    desk.wait(2)
    assert not desk.push
    desk.wait(6)
    assert desk.push


@pytest.mark.parametrize("bus", [0, 1])
def test_one_bus_is_enough(bus):
    desk = Desk(1)
    desk.channel = lambda frames: [frame for frame in frames if frame.bus != bus]
    desk.begin_cut()
    desk.end_cut()
    desk.roll_into("T1")
    assert desk.recorded() == [1]
    assert desk.said("bus-dead") == [f"bus {'AB'[bus]} is dead"]


def test_a_node_that_hears_no_commands_stops_the_hump():
    desk = Desk(1)
    desk.hears = 0
    desk.wait(0.1)
    assert not desk.push


def test_a_cut_under_a_silent_node_is_given_no_track():
    desk = Desk(1)
    desk.begin_cut()
    desk.end_cut()
    desk.channel = lambda frames: []
    desk.wait(2)
    desk.channel = lambda frames: frames
    desk.roll_into("T1")
    (wagon,) = desk.supervisor.misrouted()
    assert (wagon.track, wagon.remark) == (None, "node 0 fell silent under it")


def test_a_cut_that_vanishes_is_given_no_track():
    desk = Desk(1)
    desk.begin_cut()
    desk.end_cut()
    for sections in (["P1-1"], [], ["P1"], ["P1", "T1"], ["T1"], []):
        desk.show(*sections)
    (wagon,) = desk.supervisor.misrouted()
    assert (wagon.track, wagon.remark) == (None, "it was lost from sight in P1-1")


def test_a_cut_under_which_a_point_changes_is_given_no_track():
    desk = Desk(1)
    desk.begin_cut()
    desk.end_cut()
    desk.show("P1-1", "P1")
    desk.point = lying(RIGHT)
    for sections in (["P1"], ["P1", "T2"], ["T2"], []):
        desk.show(*sections)
    (wagon,) = desk.supervisor.misrouted()
    assert (wagon.track, wagon.remark) == (None, "P1 moved under it")
