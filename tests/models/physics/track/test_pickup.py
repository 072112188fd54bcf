import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.track.coil import Coil
from cabsig.models.physics.track.layout import Circuit, Track, TractionCurrent, TrainAhead, Turnout
from cabsig.models.physics.track.pickup import Pickup
from tests.models.physics.track.rides import ALSEN, ALSN, CDMA, PLAIN, decoded, messages, ride, rms


def alsn_pair(carrier):
    return (
        [("alsn", {"code": "green", "carrier": carrier, "transmitter": "kpt5"})],
        [("alsn", {"code": "yellow", "carrier": carrier, "transmitter": "kpt7"})],
    )


ALSEN_PAIR = ([ALSEN], [("alsen", {"kk": 5, "sg": 2})])
# The feeds of two circuits, the traction, the ALSN setting, and the seconds allowed to read a code.
SYSTEMS = {
    "alsen": (ALSEN_PAIR, "ac", "25", 3.5),
    "cdma": (([CDMA], [("cdma", {"row": 5, "command": 6})]), "ac", "25", 4),
    "alsn25": (alsn_pair(25), "ac", "25", 8),
    "alsn50e": (alsn_pair(50), "dc", "50e", 8),
    "alsn75": (alsn_pair(75), "ac", "75", 8),
    "both": ([a + b for a, b in zip(ALSEN_PAIR, alsn_pair(25), strict=True)], "ac", "25", 8),
}


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("kmh", [5, 60, 250])
@pytest.mark.parametrize(("length_m", "ballast"), [(1000, 5), (2600, 1)])
def test_each_code_is_read_across_a_joint_under_traction(system, kmh, length_m, ballast):
    feeds, traction, carrier, allowed = SYSTEMS[system]
    line = Track((Circuit(-length_m, 0, ballast=ballast), Circuit(0, length_m, ballast=ballast)))
    sources = [TractionCurrent(kind=traction)]
    samples, _ = ride(line, sources, feeds, start_m=-12 * kmh / 3.6, kmh=kmh, seconds=24, seed=kmh)
    events = decoded(samples, alsn_carrier=carrier)
    assert {event.channel for event in events} == dict(feeds[0]).keys()
    for (channel, before), (_, after) in zip(*feeds, strict=True):
        own = [event for event in events if event.channel == channel]
        assert [e.message for e in own] in ([before, after], [before, None, after])
        assert own[0].t < allowed
        assert 12 < own[1].t <= own[-1].t < 12 + 1.5 / (kmh / 3.6) + allowed


@pytest.mark.parametrize(("feed", "least"), [(ALSEN, 0.15), (ALSN, 1.4), (CDMA, 0.5)])
def test_current_starts_at_the_margin_when_wet_and_climbs_to_the_feed(feed, least):
    def along(ballast):
        line = Track((Circuit(0, 2000, ballast=ballast, turnouts=(Turnout(700),)),))
        return ride(line, feeds=[[feed]], kmh=250, seconds=28)[1]

    wet, dry = along(1), along(2.5)
    assert wet[0] == pytest.approx(1.5 * least, rel=0.02)
    assert (np.diff(wet) > 0).all()
    assert (dry > wet).all()


def test_a_circuit_too_long_to_feed_is_starved_rather_than_overdriven():
    line = Track((Circuit(0, 6000, ballast=1),))
    assert ride(line, feeds=[[CDMA]], start_m=5999.5)[1][-1] == pytest.approx(25, rel=0.01)
    assert ride(line, feeds=[[CDMA]])[1][-1] < 0.04


def test_the_samples_hold_the_current_that_is_reported_and_follow_the_coil():
    samples, amperes = ride(feeds=[[ALSEN]], start_m=1500)
    assert rms(samples) == pytest.approx(amperes[-1], rel=0.01)
    higher, _ = ride(feeds=[[ALSEN]], start_m=1500, coil=Coil(height_m=0.24))
    assert rms(higher) / rms(samples) == pytest.approx(9.6 / 10.78, rel=0.01)


def test_the_transient_reaches_the_samples():
    """Hard keying would jump by up to the whole peak in one sample."""
    samples, amperes = ride(feeds=[[ALSN]], seconds=20)
    assert abs(np.diff(samples)).max() * 0.004 < 0.06 * np.sqrt(2) * amperes[-1]


def test_a_broken_rail_drops_the_relay_and_stops_the_code_until_it_is_passed():
    line = Track((Circuit(0, 2000, break_m=300), Circuit(2000, 3000)))
    pickup = Pickup(line, (), Coil(), np.random.default_rng(0))
    assert [pickup.occupied_by_fault(index) for index in (0, 1)] == [True, False]
    samples, _ = ride(line, feeds=[[ALSEN], []], kmh=108, seconds=15)
    (event,) = decoded(samples)
    assert event.message == ALSEN[1]
    assert 10 < event.t < 13.5


@pytest.mark.parametrize(
    ("line", "start_m"),
    [(Track((Circuit(0, 2000, coded=False),)), 0), (PLAIN, -100), (PLAIN, 2000), (Track(()), 0)],
)
def test_rails_without_a_code_are_silent(line, start_m):
    samples, amperes = ride(line, feeds=[[ALSEN]], start_m=start_m, kmh=60)
    assert not samples.any()
    assert not amperes.any()


def test_a_train_that_rolls_back_reads_the_circuit_behind():
    line = Track((Circuit(-1000, 0), Circuit(0, 1000)))
    samples, _ = ride(line, feeds=ALSEN_PAIR, start_m=30, kmh=-18, seconds=12)
    assert messages(samples) == ALSEN_PAIR[1] + ALSEN_PAIR[0]


def test_code_leaks_from_under_a_short_train_ahead_but_not_a_long_one():
    def behind(length_m):
        train = TrainAhead(tail_m=1900 - length_m, length_m=length_m)
        return messages(ride(PLAIN, [train], [[ALSEN]], start_m=1870 - length_m, seconds=6)[0])

    assert behind(20) == [ALSEN]
    assert behind(600) == []


def test_the_current_returns_when_the_train_ahead_has_gone():
    _, amperes = ride(PLAIN, [TrainAhead(tail_m=1000, until_s=1)], [[ALSEN]])
    assert amperes[0] < 0.01
    assert amperes[-1] == ride(feeds=[[ALSEN]])[1][-1]


def test_a_seed_fixes_the_ride():
    first, again, other = (ride(PLAIN, [TractionCurrent()], seed=seed)[0] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_an_impossible_message_or_place_is_refused():
    with pytest.raises(CabsigError, match="0 to 15"):
        ride(feeds=[[("alsen", {"kk": 16, "sg": 0})]])
    with pytest.raises(CabsigError, match="cannot move"):
        ride(start_m=np.nan)
