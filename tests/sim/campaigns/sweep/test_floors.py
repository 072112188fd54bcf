"""A small sweep, with floors that a worse receiver falls through."""

import pytest

from cabsig.sim.campaigns.sweep.campaign import run_sweep
from cabsig.sim.campaigns.sweep.plan import plan_sweep
from cabsig.sim.campaigns.workers import Workers

pytestmark = pytest.mark.slow

# Channel, receiver, trouble and its amount; the least availability and the latest median first.
FLOORS = [
    ("alsen", "evidence", "noise", 8, 0.995, 5),
    ("alsen", "evidence", "noise", 6, 0.99, 7),
    ("alsen", "evidence", "traction", 0, 1, 2),
    ("alsen", "evidence", "traction", 1, 1, 3),
    ("alsen", "evidence", "impulses", 1, 0.995, 3.5),
    ("alsen", "evidence", "frequency", -0.1, 1, 2),
    ("alsen", "classic", "noise", 16, 0.99, 2),
    ("alsn", "time-selective", "noise", 10, 0.99, 4.5),
    ("alsn", "time-selective", "traction", 1, 1, 4.5),
    ("cdma", "default", "noise", 14, 0.99, 1.5),
    ("cdma", "default", "harmonic", 15, 0.995, 2.5),
    ("cdma", "default", "traction", 1, 0.99, 3),
]


def measured(channel, receiver, axis, value, runs=100):
    points = plan_sweep(channels=[channel], receivers=[receiver], axes=[axis], values=[value])
    [figures] = run_sweep(points, runs=runs, seed=1, workers=Workers(jobs=1))
    return figures


@pytest.mark.parametrize(("channel", "receiver", "axis", "value", "share", "seconds"), FLOORS)
def test_floor(channel, receiver, axis, value, share, seconds):
    figures = measured(channel, receiver, axis, value)
    assert figures.wrong_messages == 0
    assert figures.availability >= share
    assert figures.first_s <= seconds


def test_the_classic_decider_falls_short_with_4_db_more():
    assert measured("alsen", "classic", "noise", 12).availability < 0.99


@pytest.mark.parametrize(
    ("channel", "receiver", "db"),
    [("alsen", "evidence", 2), ("alsn", "time-selective", 7), ("cdma", "default", 10.5)],
)
def test_a_fading_signal_gives_the_right_message_or_none(channel, receiver, db):
    figures = measured(channel, receiver, "noise", db)
    assert 0 < figures.availability < 0.6
    assert figures.wrong_messages == 0
