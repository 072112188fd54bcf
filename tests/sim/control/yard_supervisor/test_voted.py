"""The three computers, and what the supervisor refuses to be told."""

from itertools import permutations

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.railway.yard_plan import build_plan
from cabsig.sim.control.yard_supervisor import Supervisor
from tests.sim.control.yard_supervisor.rigs import Desk, programme_of


def sort_one(desk):
    desk.begin_cut()
    assert (desk.asked, desk.push) == (RIGHT, True)
    desk.point = desk.point._replace(position=RIGHT)
    desk.end_cut()
    desk.roll_into("T2")
    return desk.sent, desk.recorded(), desk.supervisor.counts


@pytest.mark.parametrize("fault", ["dead", "upset"])
@pytest.mark.parametrize("computer", range(3))
def test_one_bad_computer_changes_nothing_that_leaves(fault, computer):
    desk = Desk(2)
    setattr(desk.supervisor, fault, 1 << computer)
    assert sort_one(desk) == sort_one(Desk(2))
    assert desk.recorded() == [2]
    assert desk.said("computer") == [f"computer {computer} is shut out"]


@pytest.mark.parametrize("fault", ["dead", "upset"])
def test_a_mended_computer_votes_again_and_remembers_the_cut(fault):
    desk = Desk(1, 1)
    setattr(desk.supervisor, fault, 0b001)
    desk.begin_cut()
    desk.end_cut()
    desk.roll_into("T1")
    setattr(desk.supervisor, fault, 0)
    desk.wait(60)
    assert desk.said("readmitted") == ["computer 0 votes again"]
    desk.supervisor.dead = 0b010
    desk.begin_cut()
    desk.end_cut()
    desk.roll_into("T1")
    assert desk.recorded() == [1, 1]
    assert desk.supervisor.finished


def test_a_computer_that_stays_wrong_is_not_readmitted():
    desk = Desk(1)
    desk.supervisor.upset = 0b100
    desk.wait(100)
    assert desk.push
    assert not desk.said("readmitted")


@pytest.mark.parametrize(
    ("dead", "upset"), [(0b011, 0), (0b111, 0), (0, 0b101), *permutations((1, 2, 4), 2)]
)
def test_two_lost_stop_the_hump_and_all_commands_for_good(dead, upset):
    desk = Desk(2)
    desk.begin_cut()
    assert desk.push
    desk.sent.clear()
    desk.supervisor.dead, desk.supervisor.upset = dead, upset
    desk.wait(0.1)
    assert not desk.push
    desk.supervisor.dead = desk.supervisor.upset = 0
    desk.wait(70)
    assert (desk.sent, desk.push, desk.supervisor.failed) == ([], False, True)
    assert len(desk.said("no-pair")) == 1
    assert [wagon.track for wagon in desk.supervisor.misrouted()] == [None]


def test_a_second_loss_during_the_trial_leaves_no_pair():
    desk = Desk(1)
    desk.supervisor.upset = 0b001
    desk.wait(1)
    desk.supervisor.upset = 0
    desk.wait(10)
    desk.supervisor.dead = 0b010
    desk.wait(0.1)
    assert desk.supervisor.failed


@pytest.mark.parametrize(
    ("mode", "ask", "words"),
    [
        ("route", lambda s: s.give_route(3), "no track 3"),
        ("route", lambda s: s.load(programme_of(0)), "no track 0"),
        ("route", lambda s: s.set_mode("auto"), "no mode named 'auto'"),
        ("route", lambda s: s.acknowledge(2), "2 wagons cannot have gone"),
        ("route", lambda s: s.set_point(0, LEFT), "not in route mode"),
        ("manual", lambda s: s.set_point(1, LEFT), "no point 1"),
        ("manual", lambda s: s.set_point(0, LEFT | RIGHT), "with a way 3"),
    ],
)
def test_an_impossible_request_is_refused(mode, ask, words):
    supervisor = Supervisor(build_plan(2), mode)
    supervisor.load(programme_of(1))
    with pytest.raises(CabsigError, match=words):
        ask(supervisor)
    assert len(supervisor.record()) == 1
