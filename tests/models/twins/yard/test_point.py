"""The twin with a machine that gets each drive a step late. Times are in ticks of 10 ms."""

from collections import deque

import numpy as np
import pytest

from cabsig.models.physics.yard.point_machine import (
    JAMMED,
    SEIZED,
    SOUND,
    STALLED,
    new_machines,
    tick_machine,
)
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, POINT, RIGHT, STEP_TICKS
from cabsig.models.twins.yard.point import DRIVE_AT, new_points, tick_point


class Loop:
    def __init__(self, fault=SOUND):
        self.point = new_points(1)[0]
        self.machine = new_machines(1, np.random.default_rng(0))[0]
        self.machine["fault"] = fault
        self._drives = deque([0] * STEP_TICKS)
        self.run(20, 0)

    def run(self, ticks, command, *, free=1, contacts=None):
        words = []
        for _ in range(ticks):
            shown = tick_machine(self.machine, self._drives.popleft())
            word = tick_point(self.point, command, free, shown if contacts is None else contacts)
            self._drives.append(word >> DRIVE_AT & 3)
            words.append(word)
        return POINT.unpack(words)


def ticks_of(words, drive):
    return list(np.flatnonzero(words["drive"] == drive))


def outcome(words):
    return tuple(words[-1][name] for name in ("position", "drive", "returned", "tripped"))


def test_it_throws_both_ways_through_the_inrush():
    loop = Loop()
    for way in (RIGHT, LEFT):
        words = loop.run(100, way)
        assert ticks_of(words, way) == list(range(loop.machine["throw_ticks"] + STEP_TICKS - 1))
        assert ((words["position"] == 0) == (words["drive"] == way)).all()
        assert outcome(words) == (way, 0, 0, 0)
        assert words["sound"].all()


@pytest.mark.parametrize(
    ("command", "free", "contacts"),
    [(RIGHT, 0, LEFT), (RIGHT, 1, 0), (RIGHT, 1, 3), (3, 1, 0), (3, 1, LEFT), (LEFT, 1, LEFT)],
)
def test_it_starts_only_when_asked_with_the_position_detected_and_the_section_free(
    command, free, contacts
):
    assert not Loop().run(200, command, free=free, contacts=contacts)["drive"].any()


@pytest.mark.parametrize(("command", "free"), [(RIGHT, 0), (0, 1), (LEFT, 0)])
def test_a_throw_is_finished_when_a_wagon_enters_or_the_command_goes(command, free):
    loop = Loop()
    loop.run(1, RIGHT)
    assert outcome(loop.run(100, command, free=free)) == (RIGHT, 0, 0, 0)


def test_a_jam_is_reversed_after_a_second_and_a_half_and_not_tried_again():
    words = Loop(JAMMED).run(1000, RIGHT)
    assert ticks_of(words, RIGHT) == list(range(150))
    assert ticks_of(words, LEFT)[0] == 160
    assert (words["position"][215:] == LEFT).all()
    assert outcome(words) == (LEFT, 0, 1, 0)


@pytest.mark.parametrize("between", [0, LEFT])
def test_a_change_of_command_allows_another_try(between):
    loop = Loop(JAMMED)
    loop.run(300, RIGHT)
    loop.machine["fault"] = SOUND
    assert outcome(loop.run(1, between)) == (LEFT, 0, 0, 0)
    assert outcome(loop.run(100, RIGHT)) == (RIGHT, 0, 0, 0)


def test_the_reversal_waits_for_the_section_and_then_runs_to_its_end():
    loop = Loop(JAMMED)
    loop.run(100, RIGHT)
    waiting = loop.run(500, RIGHT, free=0)
    assert not waiting["drive"][50:].any()
    assert outcome(waiting) == (0, 0, 1, 0)
    assert ticks_of(loop.run(1, 0), LEFT) == [0]
    assert outcome(loop.run(100, RIGHT, free=0)) == (LEFT, 0, 1, 0)


def test_overcurrent_against_an_obstruction_is_cut_off_and_reversed():
    words = Loop(STALLED).run(500, RIGHT)
    assert 65 <= len(ticks_of(words, RIGHT)) <= 72
    assert outcome(words) == (LEFT, 0, 1, 1)


def test_a_seized_motor_is_cut_off_after_a_fifth_of_a_second_and_needs_no_reversal():
    words = Loop(SEIZED).run(500, RIGHT)
    assert ticks_of(words, RIGHT) == list(range(STEP_TICKS + 19))
    assert not ticks_of(words, LEFT)
    assert outcome(words) == (LEFT, 0, 1, 1)
    assert words["sound"].all()


def test_a_failed_reversal_is_cut_off_until_a_position_is_detected():
    loop = Loop()
    loop.run(1, RIGHT)
    assert len(ticks_of(loop.run(1000, RIGHT, contacts=0), LEFT)) == 150
    words = loop.run(200, LEFT, contacts=0)
    assert not words["drive"].any()
    assert outcome(words) == (0, 0, 1, 1)
    assert outcome(loop.run(1, LEFT, contacts=LEFT)) == (LEFT, 0, 0, 0)


@pytest.mark.parametrize("contacts", [LEFT | RIGHT, LEFT | OVERCURRENT])
def test_both_contacts_or_current_without_a_drive_is_unsound(contacts):
    loop = Loop()
    loop.run(20, 0, contacts=contacts)
    assert POINT.pack(loop.run(1, RIGHT, contacts=contacts)[0]) == 0
