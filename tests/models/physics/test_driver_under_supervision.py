"""Drivers in closed loop with one copy of the onboard unit's logic, on random lines."""

import random
from collections import deque
from itertools import accumulate, pairwise
from types import SimpleNamespace

import pytest

from cabsig.models.interface import CHANNELS
from cabsig.models.physics.driver import Conduct, Driver
from cabsig.models.physics.signalling import CDMA_SEQUENCES, Block, Coding, Order, Signalling
from cabsig.models.physics.train import STOCK, Controls, Gradient, Train
from cabsig.sim.control.onboard.computer import OnboardComputer, Sensed
from cabsig.sim.control.onboard.odometry import Motion
from cabsig.sim.control.onboard.ports import Inputs, LineMap, MapObject, SpeedLimit, TrainData
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.formats.alsen_table import load_table

DT = 0.128
TABLE = load_table()


def supervised_trip(name, channel, hindrance, kind="keeps-rules"):
    """The brake's cause or None, and the metres left to the red signal that ends the line."""
    rng, stock = random.Random(name + channel), STOCK[name]
    joints = list(accumulate((rng.uniform(1200, 2000) for _ in range(4)), initial=0))
    blocks = [Block(start, end, (channel,)) for start, end in pairwise(joints)]
    orders = [Order("closed", 3)]
    if hindrance == "uncoded":
        blocks[2] = blocks[2]._replace(channels=())
    else:
        orders.append(Order(hindrance.replace("permission", "closed"), 1))
    coding = Coding(sequence=rng.choice(list(CDMA_SEQUENCES)), line_kmh=stock.top_kmh)
    signalling = Signalling(blocks, TABLE, coding=coding, orders=orders)
    slopes = [Gradient(m, m + 1000, rng.uniform(-10, 10)) for m in range(-1000, 8000, 1000)]
    train = Train(stock, gradients=slopes, braked=True)
    driver = Driver(stock, Conduct(kind=kind, from_s=60))
    data = TrainData(train_class=name, length_m=stock.length_m, max_kmh=stock.top_kmh)
    signals = tuple(MapObject(m, "signal") for m in joints[1:])
    route = Route(LineMap(limits=(SpeedLimit(1800, 2000, 40),), objects=signals), data)
    computer = OnboardComputer(TABLE, data, route, frozenset())

    late, controls, counted_m = deque([()] * round(6 / DT)), Controls(), 0
    while train.t < 1500 and (train.speed or train.position_m < joints[-1] - 100):
        t, head_m = train.t, train.position_m
        signalling.update(t, [(train.tail_m, head_m)])
        late.append(signalling.feeds(head_m)[signalling.block_at(max(head_m, 0))])
        state = SimpleNamespace(messages=dict.fromkeys(CHANNELS) | dict(late.popleft()))
        motion = Motion(round(abs(train.speed_kmh)), 1, round(head_m) - counted_m, 2)
        counted_m = round(head_m)
        permission = hindrance == "permission" and abs(head_m - joints[2]) < 300
        inputs = Inputs(
            rb=controls.rb, rbs=controls.rbs, traction=controls.traction > 0, pass_red=permission
        )
        display = computer.step(Sensed(t, state, motion, head_m), inputs)
        if display.emergency_brake:
            break
        assert kind != "keeps-rules" or display.actual_kmh <= display.permitted_kmh
        sighting = signalling.sighting(head_m, name)
        controls = driver.step(t, display, train.speed_kmh, sighting, may_pass_red=permission)
        train.step(DT, controls)
    return display.brake_cause, joints[-1] - train.position_m


@pytest.mark.parametrize(
    "trip",
    [
        ("freight", "alsen", "call-on"),
        ("freight", "cdma", "diverging"),
        ("passenger", "alsn", "permission"),
        ("high-speed", "cdma", "uncoded"),
    ],
    ids="-".join,
)
def test_a_driver_who_keeps_the_rules_is_never_braked(trip):
    cause, left_m = supervised_trip(*trip)
    assert cause is None
    assert 20 < left_m < 100


@pytest.mark.parametrize(
    ("kind", "causes"),
    [
        ("asleep", {"vigilance"}),
        ("speeds", {"overspeed"}),
        ("passes-red", {"passed-red", "overspeed"}),
    ],
)
def test_the_others_are(kind, causes):
    assert supervised_trip("passenger", "alsen", "closed", kind)[0] in causes
