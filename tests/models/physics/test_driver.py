"""Drivers on a signalled line, with a cab that repeats the code six seconds late."""

from collections import deque
from itertools import groupby
from typing import NamedTuple

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.driver import Conduct, Driver
from cabsig.models.physics.signalling import Block, Coding, Order, Signalling
from cabsig.models.physics.train import STOCK, Controls, Gradient, Train
from cabsig.sim.formats.alsen_table import load_table

DT = 0.128
TABLE = load_table()


class Cab(NamedTuple):
    aspect: str = "green"
    permitted_kmh: int = 80
    target_kmh: int = 80
    vigilance: bool = False
    whistle: bool = False
    emergency_brake: bool = False
    ready: bool = True
    authority_kmh: float | None = None
    by_radio: bool = False


class Moment(NamedTuple):
    t: float
    position_m: float
    kmh: float
    cab: Cab
    controls: Controls
    sent_kmh: float


def cab_for(meaning, before):
    if meaning is None:
        return Cab("red", 20, 0) if "red" in before.aspect else Cab("white", 40, 40)
    permitted = meaning.permitted_kmh or 250
    target = permitted if meaning.target_kmh is None else meaning.target_kmh
    return Cab(meaning.aspect, permitted, target)


def trip(seconds, *orders, name="freight", channel="alsen", per_mille=0, kmh=0, **options):
    blocks = [Block(i * 1600, (i + 1) * 1600, (channel,)) for i in range(options.pop("count", 4))]
    coding = Coding(line_kmh=STOCK[name].top_kmh)
    signalling = Signalling(blocks, TABLE, coding=coding, orders=orders)
    slope = [Gradient(-1e4, 1e5, per_mille)]
    train = Train(STOCK[name], speed_kmh=kmh, gradients=slope, braked=not kmh)
    may_pass_red = options.pop("may_pass_red", False)
    driver = Driver(STOCK[name], Conduct(**options))
    late = deque([cab_for(signalling.sent(0, name), Cab())] * round(6 / DT))
    moments = []
    while (t := train.t) < seconds:
        head_m = train.position_m
        signalling.update(t, [(train.tail_m, head_m)])
        late.append(cab_for(signalling.sent(max(head_m, 0), name), late[-1]))
        cab, sighting = late.popleft(), signalling.sighting(head_m, name)
        controls = driver.step(t, cab, train.speed_kmh, sighting, may_pass_red=may_pass_red)
        moments.append(Moment(t, head_m, train.speed_kmh, cab, controls, late[-1].permitted_kmh))
        train.step(DT, controls)
    return moments


def assert_within_limits(moments):
    assert max(m.kmh - min(m.cab.permitted_kmh, m.sent_kmh) for m in moments) <= 0


@pytest.mark.parametrize("per_mille", [-10, 0, 8])
@pytest.mark.parametrize(
    ("name", "channel"), [("freight", "alsn"), ("passenger", "alsen"), ("high-speed", "cdma")]
)
def test_stops_short_of_red_smoothly_and_moves_off_when_it_clears(name, channel, per_mille):
    moments = trip(500, Order("closed", 2, until_s=450), name=name, channel=channel,
                   per_mille=per_mille)  # fmt: skip
    assert_within_limits(moments)
    waiting = [m for m in moments if 440 < m.t < 456]
    assert all(m.kmh == 0 and 4700 < m.position_m < 4780 for m in waiting)
    assert moments[-1].position_m > 4800
    assert min(m.kmh for m in moments) > -1
    applications = sum(on for on, _ in groupby(m.controls.brake > 0 for m in moments))
    assert applications <= 6


@pytest.mark.parametrize("per_mille", [-10, 0, 3])
def test_cruises_just_under_the_limit(per_mille):
    moments = trip(200, kmh=60, per_mille=per_mille, cruise_kmh=70)
    assert all(abs(m.kmh - 70) < 0.3 for m in moments if m.t > 100)
    assert max(m.kmh for m in moments) < 71


def test_comes_down_from_250_within_every_command():
    moments = trip(520, Order("closed", 10), name="high-speed", channel="cdma", kmh=240, count=11)
    assert max(m.kmh for m in moments) > 245
    assert_within_limits(moments)
    assert moments[-1].kmh == 0


def test_takes_a_turnout_at_its_speed_with_the_whole_train():
    moments = trip(300, Order("diverging", 0, kmh=25), channel="alsn", kmh=50)
    assert max(m.kmh for m in moments if 1600 <= m.position_m <= 2200) <= 25
    assert moments[-1].kmh > 40


@pytest.mark.parametrize("channel", ["alsen", "alsn"])
@pytest.mark.parametrize(("kind", "may_pass_red"), [("call-on", False), ("closed", True)])
def test_passes_a_signal_at_stop_at_20_as_far_as_the_next(channel, kind, may_pass_red):
    moments = trip(800, Order(kind, 0), channel=channel, may_pass_red=may_pass_red)
    assert 10 < max(m.kmh for m in moments if 1600 <= m.position_m <= 3200) <= 20
    assert moments[-1].kmh > 30


def answers(cab, seed):
    driver = Driver(STOCK["freight"], seed=seed)
    return [driver.step(step * DT, cab, 50) for step in range(80)]


def test_answers_a_check_after_a_seeded_reaction_time():
    def reaction_s(seed):
        return DT * [controls.rb for controls in answers(Cab(vigilance=True), seed)].index(True)

    times = [reaction_s(seed) for seed in range(20)]
    assert times == [reaction_s(seed) for seed in range(20)]
    assert 1 <= min(times) < max(times) <= 3 + DT
    assert not any(controls.rb or controls.rbs for controls in answers(Cab(), 0))
    whistled = answers(Cab(vigilance=True, whistle=True), 0)
    assert not any(controls.rb for controls in whistled)
    assert sum(down for down, _ in groupby(controls.rbs for controls in whistled)) >= 2


@pytest.mark.parametrize("cab", [Cab(emergency_brake=True), Cab(ready=False)])
def test_takes_no_power_against_the_unit(cab):
    assert not any(controls.traction for controls in answers(cab, 0))
    assert answers(Cab(), 0)[-1].traction


@pytest.mark.parametrize("onset", [{"from_s": 30}, {"from_m": 420}])
def test_a_sleeper_leaves_the_controls_where_they_were(onset):
    moments = trip(150, Order("closed", 0), kmh=50, cruise_kmh=50, kind="asleep", **onset)
    assert len({m.controls for m in moments if m.t > 31}) == 1
    assert len({m.controls for m in moments if 28 < m.t < 30}) > 1
    assert moments[-1].position_m > 1600


def test_a_sleeper_answers_nothing():
    driver = Driver(STOCK["freight"], Conduct(kind="asleep"))
    cab = Cab(vigilance=True, whistle=True)
    assert {driver.step(step * DT, cab, 50)[3:] for step in range(100)} == {(False, False)}


def test_the_other_rule_breakers():
    passing = trip(250, Order("closed", 0), kind="passes-red", pass_kmh=30)
    assert next(m.kmh for m in passing if m.position_m > 1600) == pytest.approx(30, abs=1)
    speeding = trip(70, Order("closed", 0), kmh=60, kind="speeds", excess_kmh=10)
    assert speeding[-1].kmh == pytest.approx(70, abs=1)
    assert trip(60, per_mille=8, kind="unbraked")[-1].kmh < -5


def test_impossible_conduct_is_refused():
    with pytest.raises(CabsigError, match="no driver 'drunk'"):
        Conduct(kind="drunk")
    with pytest.raises(CabsigError, match="pass_kmh"):
        Conduct(pass_kmh=-1)
