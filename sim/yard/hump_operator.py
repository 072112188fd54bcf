"""The person at the hump's desk, who answers calls and does what the scenario says."""

from collections import deque
from collections.abc import Callable
from math import inf
from operator import attrgetter

from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.protocol.yard.messages import CrestView
from cabsig.models.railway.programme import Programme
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.control.yard_supervisor import Supervisor
from cabsig.sim.cosimulation.schedule import Schedule
from cabsig.sim.scenario.yard import Yard


class Operator:
    """The hump's operator, who has the train's list and can `look` how many have passed the crest.

    In route mode, unless the scenario gives routes, keys the listed track of the foremost wagon
    that is still coupled.
    """

    def __init__(
        self, yard: Yard, plan: Plan, supervisor: Supervisor, look: Callable[[], CrestView]
    ) -> None:
        self._supervisor, self._look = supervisor, look
        self._answer_s = yard.yard.answer_s
        self._holds = Schedule([action for action in yard.operator if action.kind == "hold"])
        keyed = [action for action in yard.operator if action.kind != "hold"]
        self._keyed = deque(sorted(keyed, key=attrgetter("from_s")))
        self._reads_routes = yard.yard.mode == "route" and not keyed
        self._points = {point.name: number for number, point in enumerate(plan.points)}
        self._called = inf
        self._tracks: list[int] = []
        self._routed = -1

    def receive(self, programme: Programme) -> None:
        self._tracks = [task.track for task in programme for _ in task.wagons]
        self._routed = -1

    def step(self, t: float) -> None:
        supervisor = self._supervisor
        if self._reads_routes and self._routed < (wagon := self._look().uncoupled) < len(
            self._tracks
        ):
            self._routed = wagon
            supervisor.give_route(self._tracks[wagon])
        if (holds := self._holds.change(t)) is not None:
            supervisor.hold(bool(holds))
        while self._keyed and self._keyed[0].from_s <= t:
            action = self._keyed.popleft()
            if action.point is None:
                supervisor.give_route(action.track)
            else:
                way = LEFT if action.way == "left" else RIGHT
                supervisor.set_point(self._points[action.point], way)
        self._called = min(self._called, t) if supervisor.calling else inf
        if t >= self._called + self._answer_s:
            supervisor.acknowledge(min(self._look().gone, len(self._tracks)))
            self._called = inf
