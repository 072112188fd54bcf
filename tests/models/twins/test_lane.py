"""The three channels side by side, on the same samples."""

import numpy as np
import pytest

from cabsig.cocotb_tests.systems import MIXED, all_three_under_traction, current_of, random_message
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CARRIERS, CHANNELS, Design, Settings
from cabsig.models.sampling import time_axis
from tests.scoring import HELD, events_of, share_of_time


@pytest.mark.parametrize("amperes", [0.2, 2, 8, 30, 90, 400])
@pytest.mark.parametrize("channel", CHANNELS)
def test_no_signal_at_any_level_makes_another_channel_speak(channel, amperes):
    rng, t = np.random.default_rng(3), time_axis(15)
    others = Design(channels=tuple(name for name in CHANNELS if name != channel))
    for carrier in ALSN_CARRIERS * 3:
        message = random_message(channel, rng)
        current = current_of(channel, message, t, rng, amperes)
        assert not events_of(current, others, Settings(alsn_carrier=carrier)), message


@pytest.mark.parametrize("seed", range(5))
def test_all_three_are_held_at_once_under_traction(seed):
    events = events_of(all_three_under_traction(time_axis(30), np.random.default_rng(seed)))
    assert all(event.message in (None, MIXED[event.channel]) for event in events)
    for channel, message in MIXED.items():
        assert share_of_time(events, channel, message, 10, 30) >= HELD, events


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_design_with_one_channel_gives_that_channel_alone(channel):
    current = all_three_under_traction(time_axis(12), np.random.default_rng(1))
    expected = [event for event in events_of(current) if event.channel == channel]
    assert events_of(current, Design(channels=(channel,))) == expected != []


def test_channels_are_checked_and_put_in_one_order():
    assert Design(channels=("cdma", "alsen", "cdma")) == Design(channels=("alsen", "cdma"))
    for channels, complaint in (("alsen", "pzb"), "'pzb'"), ((), "no channel is named"):
        with pytest.raises(CabsigError, match=complaint):
            Design(channels=channels)


@pytest.mark.parametrize("bad", [{"alsn_carrier": "60"}, {"cdma_row": 16}, {"cdma_row": -1}])
def test_impossible_settings_are_refused(bad):
    with pytest.raises(CabsigError, match=str(*bad.values())):
        Settings(**bad)
