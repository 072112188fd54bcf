"""The nodes' twin, seen from the buses and the drives. Times are in ticks, ten to a step."""

import numpy as np
import pytest

from cabsig.models.protocol.yard import frames
from cabsig.models.protocol.yard.frames import decode_report, encode_command
from cabsig.models.protocol.yard.interface import CUT, LEFT, RIGHT, LinesideInputs
from cabsig.models.protocol.yard.messages import (
    BusFrame,
    CircuitsReport,
    CutReport,
    PointCommand,
    PointsReport,
)
from cabsig.models.railway.yard_plan import build_plan
from cabsig.models.twins.yard import counter
from cabsig.models.twins.yard.node import NodesTwin

A, B = 0, 1
ALL_INPUTS = 2**29 - 1
THROW = (0, RIGHT)
POINT = 7  # The second point of node 1.


class Yard:
    """Two nodes, with every section free and every point left, after a second of idle commands."""

    def __init__(self):
        self.twin, self.field, self.now = NodesTwin(build_plan(10)), LinesideInputs.for_nodes(2), 0
        self.field.to_opposite[:], self.field.machines[:] = ALL_INPUTS, LEFT
        for _ in range(10):
            self.step(self.command(A, ()), self.command(B, ()))

    def command(self, bus, points=THROW, *, age=0, node=1):
        return BusFrame(bus, *encode_command(PointCommand(node, self.now - age, points)))

    def step(self, *commands):
        """Tells at how many of the step's ticks the point was driven."""
        self.drives, sent = self.twin.step(self.field, commands)
        self.reports = [(bus, decode_report(identifier, data)) for bus, identifier, data in sent]
        self.now += 10
        return np.count_nonzero(self.drives[:, POINT])

    def of(self, kind, bus, node=1):
        on_bus = (report for on, report in self.reports if on == bus and isinstance(report, kind))
        return [report for report in on_bus if getattr(report, "node", node) == node]

    def occupy(self, inputs, first_tick=0):
        self.field.to_same[first_tick:, 1] = inputs
        self.field.to_opposite[first_tick:, 1] = ALL_INPUTS ^ inputs


@pytest.fixture
def yard():
    return Yard()


def test_a_quiet_node_reports_once_a_second_on_both_buses(yard):
    stamps = {}
    for _ in range(30):
        yard.step(yard.command(A, ()), yard.command(B, ()))
        for bus, report in yard.reports:
            stamps.setdefault((bus, type(report), getattr(report, "node", 0)), []).append(
                report.stamp
            )
    assert len(stamps) == 2 * (1 + 2 + 2)
    assert all(sent == [101, 201, 301] for sent in stamps.values())


def test_a_change_is_reported_at_its_tick(yard):
    yard.step()
    yard.occupy(1 << 28, first_tick=4)
    yard.step()
    expected = [CircuitsReport(1, 115, 2**28 - 1, None, 0b11)]
    assert yard.of(CircuitsReport, A) == yard.of(CircuitsReport, B) == expected
    assert len(yard.reports) == 2


def test_the_lowest_faulty_input_is_named(yard):
    yard.field.to_opposite[:, 1] = ALL_INPUTS ^ (1 << 9 | 1 << 28)
    yard.step()
    yard.step()
    assert yard.of(CircuitsReport, A)[-1].faulty == 9


def test_a_command_on_both_buses_drives_its_point_alone(yard):
    assert yard.step(yard.command(A), yard.command(B)) == 10
    assert set(yard.drives[:, POINT]) == {RIGHT}
    assert np.count_nonzero(yard.drives) == 10
    moving = [point.moving for point in yard.of(PointsReport, A)[0].points]
    assert moving == [False, True, False, False, False, False]


def test_a_section_occupied_at_the_same_tick_bars_the_throw(yard):
    yard.occupy(1 << 1)
    assert yard.step(yard.command(A), yard.command(B)) == 0


@pytest.mark.parametrize("other", [(), (0, LEFT)])
def test_buses_that_disagree_throw_nothing(yard, other):
    assert not any(yard.step(yard.command(A), yard.command(B, other)) for _ in range(10))


@pytest.mark.parametrize(("live", "dead"), [(A, B), (B, A)])
def test_one_bus_serves_once_the_other_has_been_silent_for_30_ticks(yard, live, dead):
    yard.twin.dead_buses = 1 << dead
    # The last commands were stamped 90.
    assert [yard.step(yard.command(A), yard.command(B)) for _ in range(3)] == [0, 0, 10]
    assert [(r.stamp, r.hears) for r in yard.of(CircuitsReport, live)] == [(121, 1 << live)]
    assert all(bus == live for bus, _ in yard.reports)


def test_a_bus_that_returns_must_agree_again(yard):
    for _ in range(5):
        yard.step(yard.command(A, ()))
    assert yard.step(yard.command(A), yard.command(B, ())) == 0
    assert yard.of(CircuitsReport, A)[0].hears == 0b11


@pytest.mark.parametrize(("age", "throws"), [(0, True), (10, True), (11, False)])
def test_a_command_lapses_30_ticks_after_its_stamp_however_often_it_comes(yard, age, throws):
    yard.occupy(1 << 1)
    yard.step()
    yard.occupy(0)
    for _ in range(3):
        yard.step()
    # The section frees 50 ticks after it cleared, which is at the 20th from now.
    command = yard.command(A, age=age)
    assert [yard.step(command) for _ in range(3)] == [0, throws, 10 * throws]


def test_a_throw_outlasts_its_command(yard):
    yard.step(yard.command(A), yard.command(B))
    assert [yard.step() for _ in range(5)] == [10] * 5


@pytest.mark.parametrize(
    ("age", "throws"),
    [(-2048, False), (-11, False), (-10, True), (29, True), (30, False), (500, False)],
)
def test_a_command_must_be_fresh(yard, age, throws):
    for _ in range(3):
        yard.step()
    assert bool(yard.step(yard.command(A, age=age))) == throws


def test_a_command_that_was_overtaken_is_refused(yard):
    newer = yard.command(A, ()), yard.command(B, ())
    older = yard.command(A, age=1), yard.command(B, age=1)
    assert yard.step(*newer, *older) == 0


def test_a_wrong_code_or_node_counts_for_nothing(yard):
    good, for_node_0 = yard.command(B), yard.command(B, node=0)
    spoilt = good._replace(data=good.data ^ 1 << 50)
    misaddressed = for_node_0._replace(identifier=good.identifier)
    assert yard.step(yard.command(A), spoilt, for_node_0, misaddressed, BusFrame(B, 0x7FF, 0)) == 0
    assert yard.step(good) == 10


def test_commands_hold_while_the_stamp_wraps(yard):
    while yard.now < frames.STAMP_MODULUS + 200:
        yard.step(yard.command(A, ()), yard.command(B, ()))
        assert all(report.hears == 0b11 for report in yard.of(CircuitsReport, A))


def test_a_returning_bus_gets_nothing_old_under_a_new_stamp(yard):
    yard.twin.dead_buses = 1 << B
    told = {}
    for step in range(57):
        yard.occupy(step % 5 << 8, first_tick=3)
        yard.step()
        told |= {report.stamp: report.free for report in yard.of(CircuitsReport, A)}
    yard.twin.dead_buses, returned = 0, yard.now
    yard.step()
    told |= {report.stamp: report.free for report in yard.of(CircuitsReport, A)}
    backlog = [report for bus, report in yard.reports if bus == B and report.stamp <= returned]
    assert all(returned - report.stamp < 10 for report in backlog)
    assert len({(type(report), getattr(report, "node", 0)) for report in backlog}) == 5
    assert yard.of(CircuitsReport, B)
    for report in yard.of(CircuitsReport, B):
        assert report.free == told[max(stamp for stamp in told if stamp <= report.stamp)]


def test_an_upset_lane_is_reported(yard):
    yard.twin.upset = 0b010
    yard.step()
    assert [(cut.sound, cut.shut_out) for cut in yard.of(CutReport, A)] == [(True, 0b010)]


def test_cuts_are_numbered_as_they_begin_and_a_lost_vote_begins_none(yard, monkeypatch):
    def word(axles, ended):
        return CUT.pack({"sound": 1, "ended": ended, "implausible": 0, "wagons": 0, "axles": axles})

    def script(_counter, _sensors, words, _shut_out):
        words[:] = [
            word(0, 0),
            word(1, 0),
            0,
            word(2, 0),
            word(4, 1),
            0,
            *[word(1, 0), word(4, 1)] * 2,
        ]

    monkeypatch.setattr(counter.CounterTwin, "step", script)
    yard.step()
    assert [cut.number for cut in yard.of(CutReport, A)] == [0, 1, 1, 1, 1, 1, 2, 2, 3, 3]
    for _ in range(85):
        yard.step()
    assert yard.of(CutReport, A)[-1].number == 3 * 86 % 256
