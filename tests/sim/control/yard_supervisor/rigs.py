"""Two ways to work a supervisor: with frames that a test makes up, and with the whole yard."""

from itertools import count

import numpy as np

from cabsig.models.physics.yard.world import PUSH_SPEED, World
from cabsig.models.protocol.yard.frames import decode_command, encode_report
from cabsig.models.protocol.yard.interface import LEFT, NODE_POINTS, STEP_SECONDS, STEP_TICKS
from cabsig.models.protocol.yard.messages import (
    BusFrame,
    CircuitsReport,
    CutReport,
    PointsReport,
    PointState,
)
from cabsig.models.railway.programme import Task, Wagon
from cabsig.models.railway.yard_plan import build_plan
from cabsig.models.twins.yard.node import NodesTwin
from cabsig.sim.control.yard_supervisor import Supervisor


def programme_of(*tasks, **traits):
    """Each task is a track, or a track and a number of wagons."""
    names = map(str, count(1))
    sized = [task if isinstance(task, tuple) else (task, 1) for task in tasks]
    return tuple(
        Task(track=track, wagons=tuple(Wagon(name=next(names), **traits) for _ in range(wagons)))
        for track, wagons in sized
    )


def on_both_buses(report):
    return [BusFrame(bus, *encode_report(report)) for bus in (0, 1)]


def lying(way):
    return PointState(sound=True, position=way, moving=False, returned=False, tripped=False)


class Rig:
    def said(self, kind):
        return [event.text for event in self.supervisor.events if event.kind == kind]

    def recorded(self):
        return [wagon.track for wagon in self.supervisor.record()]


class Desk(Rig):
    """Plays the one node of a yard with sections P1-2, P1-1, P1, T1 and T2. No wagon exists.

    Every step it sends its state, through `channel`. `asked` is the last command for the point.
    """

    def __init__(self, *tasks, mode="programme"):
        self.plan = build_plan(2)
        self.supervisor = Supervisor(self.plan, mode)
        self.supervisor.load(programme_of(*tasks))
        self.occupied, self.point, self.hears, self.faulty = set(), lying(LEFT), 0b11, None
        self.cut = CutReport(0, 0, True, False, False, 0, 0, 0)
        self.channel = lambda frames: frames
        self.now = self.asked = 0
        self.sent = []
        self.wait(1)

    def frames(self, stamp):
        free = sum(1 << s.input for s in self.plan.sections if s.name not in self.occupied)
        reports = (
            self.cut._replace(stamp=stamp),
            CircuitsReport(0, stamp, free, self.faulty, self.hears),
            PointsReport(0, stamp, (self.point,)),
        )
        return [frame for report in reports for frame in on_both_buses(report)]

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_SECONDS)):
            self.now += STEP_TICKS
            sent, self.push = self.supervisor.step(self.channel(self.frames(self.now)))
            self.sent += sent
            if sent:
                self.asked = decode_command(sent[0].identifier, sent[0].data).points[0]

    def show(self, *sections, seconds=1):
        self.occupied = set(sections)
        self.wait(seconds)

    def begin_cut(self):
        self.show("P1-2")
        self.cut = self.cut._replace(number=self.cut.number + 1, ended=False, wagons=0, axles=1)
        self.wait(0.1)

    def end_cut(self, wagons=1, axles=4, implausible=False):
        self.show("P1-2", "P1-1", seconds=2)
        self.cut = self.cut._replace(
            ended=True, wagons=wagons, axles=axles, implausible=implausible
        )
        self.wait(0.1)

    def roll_into(self, track):
        for sections in (["P1-1"], ["P1-1", "P1"], ["P1"], ["P1", track], [track], []):
            self.show(*sections, seconds=2)


class Hump(Rig):
    """The world and the nodes' twin. `parted` gives the wagons of each cut as truly uncoupled."""

    def __init__(self, programme, *, tracks=4, mode="programme", parted=None, **world):
        self.plan = plan = build_plan(tracks)
        self.world = World(plan, seed=1, push_speed=world.get("push", PUSH_SPEED))
        self.nodes, self.supervisor = NodesTwin(plan), Supervisor(plan, mode)
        wagons = iter([wagon for task in programme for wagon in task.wagons])
        sizes = parted or [len(task.wagons) for task in programme]
        self.world.bring([[next(wagons) for _ in range(n)] for n in sizes], world.get("dragging"))
        self.supervisor.load(programme)
        self._drives = np.zeros((STEP_TICKS, plan.nodes * NODE_POINTS), np.uint8)
        self.commands, self.push = [], False
        self.channel = lambda frames: frames
        self.tape = []

    def step(self):
        field = self.world.step(self._drives, self.push)
        self._drives, frames = self.nodes.step(field, self.commands)
        self.commands, self.push = self.supervisor.step(self.channel(frames))
        self.tape.append((frames, (self.commands, self.push)))

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_SECONDS)):
            self.step()

    def until(self, done):
        deadline = self.world.t + 600
        while not done():
            assert self.world.t < deadline, self.supervisor.events
            self.step()

    def finish(self):
        """Gives the track that each wagon truly reached."""
        self.until(lambda: self.supervisor.finished and self.world.cleared)
        return [outcome.track for outcome in self.world.outcomes()]

    def mishaps(self):
        return {incident.kind.name for incident in self.world.incidents}
