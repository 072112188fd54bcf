from contextlib import nullcontext

import numpy as np
import pytest

from cabsig.models.interface import Design, Settings
from cabsig.models.physics.interference import ac_traction
from cabsig.models.sampling import quantise, time_axis
from cabsig.sim.decode import decode_recording
from cabsig.sim.engines import open_engine
from cabsig.sim.front_end.alsn_carrier import CarrierFollower
from tests.recordings import KPT7_YELLOW, alsen, alsn, piped, save

file_or_pipe = pytest.mark.parametrize("route", [nullcontext, piped], ids=["file", "pipe"])

CHANGING = np.r_[alsn(8, 3, 75), alsn(11.16, 3, 50, KPT7_YELLOW), alsn(11, 3, 25)]


def decode(tmp_path, current, route=nullcontext, **options):
    notes = []
    with route(save(tmp_path / "a.wav", current / 100)) as path:
        return list(decode_recording(path, scale=100, notify=notes.append, **options)), notes


def fixed(carrier):
    return {"auto_carrier": False, "settings": Settings(alsn_carrier=carrier)}


def follower(live):
    return CarrierFollower(open_engine("model", Design(), Settings()), Settings(), live=live)


@file_or_pipe
@pytest.mark.parametrize(("hz", "amperes", "hum"), [(25, 1.4, 1), (75, 1.4, 1), (50, 1.2, 0)])
def test_the_least_current_is_read_as_soon_as_with_its_carrier_given(
    tmp_path, route, hz, amperes, hum
):
    current = alsn(8, amperes, hz) + hum * ac_traction(time_axis(8), np.random.default_rng(hz))
    (event,), (note,) = decode(tmp_path, current, route)
    assert event.message == {"code": "green", "carrier": hz, "transmitter": "kpt5"}
    assert f"carrier {hz} Hz" in note
    assert decode(tmp_path, current, **fixed(str(hz))) == ([event], [])


def test_a_given_carrier_is_kept(tmp_path):
    assert decode(tmp_path, alsn(7, 3, 75), **fixed("25"))[0] == []
    assert decode(tmp_path, alsn(7, 1, 50), **fixed("50e"))[0] == []


@file_or_pipe
def test_a_change_of_carrier_is_followed(tmp_path, route):
    events, notes = decode(tmp_path, CHANGING, route)
    assert [event.message and event.message["carrier"] for event in events] == [
        75,
        None,
        50,
        None,
        25,
    ]
    assert events[1].t > 8
    assert events[3].t > 19.16
    assert len(notes) == 3


@file_or_pipe
@pytest.mark.parametrize("lead", [0, 2400])
def test_a_harmonic_does_not_win_even_if_it_is_read_first(tmp_path, route, lead):
    code = np.r_[np.zeros(8000), alsn(8, 20, 25)]
    harmonic = np.r_[np.zeros(8000 - lead), alsn(8, 4, 75), np.zeros(lead)]
    assert decode(tmp_path, code + harmonic, **fixed("75"))[0]
    assert [e.message["carrier"] for e in decode(tmp_path, code + harmonic, route)[0]] == [25]


@pytest.mark.parametrize("live", [False, True])
def test_chunks_do_not_matter(live):
    def events(size):
        receiver = follower(live)
        chunks = np.split(quantise(CHANGING), range(size, len(CHANGING), size))
        return [event for chunk in chunks for event in receiver.feed(chunk)] + receiver.finish()

    assert events(3001) == events(10**6) != []


@pytest.mark.parametrize("current", [alsen(7, 10), alsn(7, 3, 75)], ids=["alsen", "alsn"])
def test_live_messages_are_not_held_back(current):
    assert len(follower(live=True).feed(quantise(current))) == 1


@pytest.mark.slow
def test_the_gateware_is_set_at_the_same_moments(tmp_path):
    assert decode(tmp_path, CHANGING, engine="rtl") == decode(tmp_path, CHANGING)
