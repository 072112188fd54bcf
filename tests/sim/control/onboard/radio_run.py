"""One copy of the unit's logic with a radio level, in closed loop with a driver and a train."""

from collections import deque
from itertools import pairwise
from types import SimpleNamespace

from cabsig.models.interface import CHANNELS
from cabsig.models.physics.driver import Conduct, Driver
from cabsig.models.physics.signalling import Block, Signalling
from cabsig.models.physics.train import STOCK, Controls, Train
from cabsig.sim.control.onboard.computer import OnboardComputer, Sensed
from cabsig.sim.control.onboard.mechanisms import Mechanisms
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import (
    Display,
    Inputs,
    LineMap,
    MapObject,
    TrainData,
    radio_train_data,
)
from cabsig.sim.control.onboard.route import Route
from tests.sim.control.onboard.cab import STEP, TABLE

JOINTS = range(0, 16_001, 2000)
SILENCE = dict.fromkeys(CHANNELS)


class Run:
    """Signal "n" stands at n times 2 km. Set `radio`, or `ahead_m` for another train's tail.

    The unit believes the head to be `behind_m` short of where it is, and its odometers read
    `wheel` times the truth. A `reckless` driver keeps full power on and answers every check.
    """

    def __init__(
        self,
        name="passenger",
        *,
        level=2,
        kmh=0,
        at_m=700,
        kind="keeps-rules",
        gradients=(),
        orders=(),
        channel="alsn",
        late_s=6.0,
        behind_m=0,
        wheel=1.0,
        without=(),
    ):
        stock = STOCK[name]
        data = TrainData(
            train_class=name,
            length_m=stock.length_m,
            max_kmh=stock.top_kmh,
            deceleration=0.7 * stock.service_rate,
            brake_delay_s=stock.brake_lag_s + 1,
        )
        data = radio_train_data(data, stock, level)
        signals = tuple(MapObject(m, f"signal {m // 2000}") for m in JOINTS[1:])
        route = Route(LineMap(objects=signals, gradients=tuple(gradients)), data)
        blocks = [
            Block(start, end, (channel,) if channel else ()) for start, end in pairwise(JOINTS)
        ]
        self.train = Train(
            stock, position_m=at_m, speed_kmh=kmh, gradients=gradients, braked=not kmh
        )
        self.radio, self.ahead_m = Inputs(), None
        self.display = Display(emergency_brake=False, brake_cause=None)
        self.displays, self.controls, self.causes = [], [], set()
        self._name, self._kind, self._behind_m, self._wheel = name, kind, behind_m, wheel
        self._computer = OnboardComputer(TABLE, data, route, Mechanisms.without(without))
        self._signalling = Signalling(blocks, TABLE, orders=orders)
        self._driver = Driver(stock, Conduct(kind=kind.replace("reckless", "keeps-rules")))
        self._late = deque(maxlen=round(late_s / STEP))
        self._start_m, self._counted_m = at_m, 0
        self._controls = Controls(brake=not kmh)

    @property
    def head_m(self):
        return self.train.position_m

    def run(self, seconds, until=lambda run: False, **radio):
        self.radio = self.radio._replace(**radio)
        for _ in range(round(seconds / STEP)):
            self.step()
            if until(self):
                break
        return self.display

    def to_a_stand(self, **radio):
        return self.run(1500, lambda run: run.train.t > 20 and not run.train.speed, **radio)

    def step(self):
        train, controls, signalling = self.train, self._controls, self._signalling
        t, head_m = train.t, train.position_m
        others = [] if self.ahead_m is None else [(self.ahead_m, self.ahead_m + 300)]
        signalling.update(t, [(train.tail_m, head_m), *others])
        block = signalling.block_at(head_m)
        self._late.append(() if block is None else signalling.feeds(head_m)[block])
        state = SimpleNamespace(messages=SILENCE | dict(self._late[0]))
        moved_m = round((head_m - self._start_m) * self._wheel) - self._counted_m
        self._counted_m += moved_m
        motion = Motion(round(abs(train.speed_kmh) * self._wheel), 1, moved_m, 2)
        believed_m = self._start_m + self._counted_m - self._behind_m
        inputs = self.radio._replace(
            rb=controls.rb, rbs=controls.rbs, traction=controls.traction > 0
        )
        sensed = Sensed(t, state, motion, believed_m, fixed=self._wheel == 1)
        display = self.display = self._computer.step(sensed, inputs)
        self.causes |= {display.brake_cause} - {None}
        sighting = signalling.sighting(head_m, self._name)
        controls = self._driver.step(
            t, display, train.speed_kmh, sighting, may_pass_red=inputs.pass_red
        )
        if self._kind == "reckless":
            controls = Controls(1.0, 0.0, 1, rbs=not self._controls.rbs)
        self._controls = controls
        self.displays.append(display)
        self.controls.append(controls)
        train.step(STEP, controls, display.emergency_brake)
