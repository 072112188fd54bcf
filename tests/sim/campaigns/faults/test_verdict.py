"""The classes, on made-up runs."""

import pytest

from cabsig.models.events import Event
from cabsig.sim.campaigns.faults.stimulus import Change
from cabsig.sim.campaigns.faults.verdict import FaultClassifier, Observed

OLD, NEW, OTHER = {"kk": 1, "sg": 3}, {"kk": 2, "sg": 3}, {"kk": 9, "sg": 3}
END = 20_000
CLEAN = [(1000, OLD), (6000, None), (7000, NEW)]
TOGGLING = range(64, END, 64)


def observed(accepted=CLEAN, *, channel="alsen", valve=TOGGLING, failed=(), end=END):
    events = [Event(sample, channel, message) for sample, message in accepted]
    return Observed(end=end, accepted=events, valve=list(valve), failed=failed)


JUDGE = FaultClassifier(
    clean=observed(),
    changes={"alsen": Change(old=OLD, new=NEW, sample=5000, dropped_by=8000)},
    timeout=2000,
)


@pytest.mark.parametrize(
    ("accepted", "outcome"),
    [
        (CLEAN, "masked"),
        ([(1000, OLD), (5996, None), (7004, NEW)], "masked"),
        ([(1000, OLD), (5936, None), (7000, NEW)], "restrictive"),
        ([(1000, OLD), (6000, None), (7064, NEW)], "restrictive"),
        ([(1000, OLD), (3000, None)], "restrictive"),
        ([(1000, OLD), (10_000, None)], "restrictive"),
        ([(1000, OLD), (6500, None), (7000, NEW)], "shifted"),
        ([(1000, OLD), (6000, NEW)], "shifted"),
        ([(1000, OLD), (10_001, None)], "wrong"),
        ([(1000, OLD)], "wrong"),
        ([(1000, OLD), (4999, NEW)], "wrong"),
        ([(1000, OLD), (6000, OTHER), (6001, None), (7000, NEW)], "wrong"),
        ([*CLEAN, (7100, OLD), (7200, NEW)], "wrong"),
        ([(1000, OLD), (6000, None), (12_000, OLD)], "wrong"),
    ],
)
def test_messages(accepted, outcome):
    assert JUDGE.verdict(observed(accepted)).outcome == outcome


def test_a_message_on_a_channel_that_carries_none_is_wrong():
    verdict = JUDGE.verdict(observed([(1000, OLD)], channel="cdma"))
    assert verdict.reason == "cdma kk 1, sg 3 was accepted at 0.125 s, but not sent"


def test_a_boundary_that_was_not_sent_is_wrong():
    run = Observed(end=END, accepted=[Event(7000, "alsen", NEW, boundary=True)])
    assert JUDGE.verdict(run).outcome == "wrong"


def test_a_short_run_is_compared_only_as_far_as_it_went():
    run = observed(CLEAN[:2], valve=range(64, 6500, 64), end=6500)
    assert JUDGE.verdict(run).outcome == "masked"
    assert not JUDGE.keeps_old_message(run)
    assert JUDGE.keeps_old_message(observed(CLEAN[:1], end=6500))


@pytest.mark.parametrize(
    ("valve", "failed", "outcome"),
    [
        (TOGGLING, [3000], "wrong"),
        (TOGGLING, [3000, 4000], "wrong"),
        (range(64, 3000, 64), [3000], "restrictive"),
        (range(64, 3000, 64), [], "restrictive"),
        ([*range(64, 3000, 64), 5000], [3000], "restrictive"),
        ([edge for edge in TOGGLING if not 3000 < edge < 4000], [3000, 4000], "restrictive"),
        ([edge for edge in TOGGLING if edge != 640], [], "masked"),
    ],
)
def test_valve(valve, failed, outcome):
    assert JUDGE.verdict(observed(valve=valve, failed=failed)).outcome == outcome
