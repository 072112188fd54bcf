import pytest

from cabsig.sim.control.onboard.ports import TrainData
from tests.sim.control.onboard.cab import (
    CALL_ON,
    FOUR_FREE,
    RED_YELLOW,
    STEP,
    TWO_FREE,
    YELLOW,
    Cab,
)


def test_the_display_shows_what_the_table_says():
    with Cab(kk=FOUR_FREE, kmh=30) as cab:
        shown = cab.run(2, sg=8)
    assert shown[:8] == ("green", 4, "alsen", "diverging", 30, 160, 140, 1)
    assert shown.ready
    assert not any((shown.vigilance, shown.whistle, shown.emergency_brake))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ({"alsn": "yellow"}, ("yellow", "alsn", 160, 60)),
        ({"alsn": "red-yellow"}, ("red-yellow", "alsn", 60, 0)),
        ({"cdma": 14}, ("green", "cdma", 90, 90)),
        ({"cdma": 15}, ("white", None, 40, 40)),
        ({"alsn": "red-yellow", "kk": TWO_FREE}, ("green", "alsen", 120, 80)),
        ({"alsn": "green", "kk": 0}, ("white", None, 40, 40)),
    ],
)
def test_channels_are_ranked(code, expected):
    with Cab() as cab:
        shown = cab.run(2, **code)
    assert (shown.aspect, shown.channel, shown.permitted_kmh, shown.target_kmh) == expected


@pytest.mark.parametrize(
    ("kk", "after", "kmh"),
    [(FOUR_FREE, "white", 40), (YELLOW, "white", 40), (CALL_ON, "white", 20), (1, "red", 20)],
)
def test_a_lost_code_shows_after_five_seconds(kk, after, kmh):
    with Cab(kk=kk) as cab:
        before = cab.run(2).aspect
        assert cab.run(4.8, kk=None).aspect == before
        shown = cab.run(0.3)
        assert (shown.aspect, shown.permitted_kmh, shown.free_blocks) == (after, kmh, 0)
        assert cab.run(10).aspect == after
        assert cab.run(kk=TWO_FREE).aspect == "green"


@pytest.mark.parametrize(("without", "whites"), [((), 1), (["bridging"], 2)])
def test_a_joint_does_not_flash_white(without, whites):
    with Cab(kk=FOUR_FREE, kmh=30, without=without) as cab:
        cab.run(2)
        cab.run(4.5, kk=None)
        cab.run(1, kk=FOUR_FREE, sg=1)
    assert len(cab.times("aspect", "white")) == whites  # The first is at power-up.


def test_alsn_fills_a_gap_in_alsen_only_later_or_with_worse_news():
    with Cab(kk=TWO_FREE) as cab:
        cab.run(2, alsn="green")
        assert cab.run(4, kk=None).channel == "alsen"
        assert cab.run(2).channel == "alsn"
        cab.run(1, kk=TWO_FREE)
        assert cab.run(kk=None, alsn="yellow").aspect == "yellow"


@pytest.mark.parametrize(
    ("sg", "kmh", "reason"),
    [(2, 30, "other track"), (4, 30, "other direction"), (1, 0, "cannot have been entered")],
)
@pytest.mark.parametrize("tunes", [True, False])
def test_a_foreign_sg_is_refused(sg, kmh, reason, tunes):
    with Cab(kk=RED_YELLOW, kmh=kmh, without=() if tunes else ["tuning"]) as cab:
        cab.run(2)
        assert cab.run(6, kk=FOUR_FREE, sg=sg).aspect == ("red" if tunes else "green")
    assert [reason in detail for detail in cab.details("refused")] == [True] * tunes


def test_the_tuning_comes_from_the_train_data_or_the_driver():
    with Cab(train=TrainData(tuning=2), kk=FOUR_FREE) as cab:
        assert cab.run(2).aspect == "white"
        assert cab.run(alsn="yellow").aspect == "yellow"
        assert cab.run(tune=0).aspect == "green"


def test_a_train_that_stops_just_beyond_a_joint_takes_the_new_sg():
    with Cab(kk=FOUR_FREE, kmh=5) as cab:
        cab.run(2)
        cab.run(3, kmh=0)
        assert cab.run(1, kk=YELLOW, sg=1).aspect == "yellow"


@pytest.mark.parametrize("fault", ["frames-lost", "frames-repeated", "frames-corrupt"])
@pytest.mark.parametrize(("without", "aspect"), [((), "white"), (["frame-checks"], "green")])
def test_bad_frames_are_no_signal(fault, without, aspect):
    with Cab(kk=FOUR_FREE, without=without) as cab:
        cab.run(2)
        cab.unit.inject(fault)
        assert cab.run(1.2 + 5 + STEP).aspect == aspect
        assert len(cab.times("no-signal")) == 1
        cab.unit.clear(fault)
        assert cab.run(2).aspect == "green"
