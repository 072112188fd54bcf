"""Both engines send the same CAN frames, with sound lanes and with upset ones."""

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.protocol.can.database import COMPANION, decode, definition
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.control.consumer import Consumer, can_message
from cabsig.sim.engines import open_engine
from cabsig.sim.formats.alsen_table import load_table
from tests.sim.engines.stimuli import alsen

TABLE = load_table()
SAMPLES = np.concatenate([alsen(1, 3, 22), alsen(12, 3, 9), alsen(5, 3, 12)])


def frames_of(engine_name, upsets, redundancy="2oo3"):
    """`upsets` gives the lanes that are upset from a second of the run on."""
    design, frames = Design(channels=("alsen",), redundancy=redundancy), []
    with open_engine(engine_name, design, Settings(), table=TABLE) as engine:
        for second, chunk in enumerate(np.split(SAMPLES, len(SAMPLES) // SAMPLE_RATE)):
            if second in upsets:
                engine.upset(upsets[second])
            engine.feed(chunk[:1000])
            engine.feed(chunk[1000:])
            frames += engine.take_frames()
    return frames


def changes(frames, *fields):
    companion = definition(COMPANION).frame_id
    decoded = [decode(COMPANION, frame.data) for frame in frames if frame.identifier == companion]
    seen = [tuple(frame[field] for field in fields) for frame in decoded]
    return [now for before, now in zip([None, *seen], seen, strict=False) if now != before]


CASES = {
    "sound": ({}, [(0b000, 0)]),
    "one lane for a while": ({4: 0b010, 15: 0}, [(0, 0), (0b010, 0), (0, 0)]),
    "each in turn": (
        {4: 0b001, 5: 0, 14: 0b100, 15: 0},
        [(0, 0), (0b001, 0), (0, 0), (0b100, 0), (0, 0)],
    ),
    "a second fault": ({4: 0b001, 6: 0b101, 7: 0}, [(0, 0), (0b001, 0), (0b111, 1)]),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_gateware_and_twin_send_the_same_frames(case):
    upsets, health = CASES[case]
    frames = frames_of("rtl", upsets)
    assert frames == frames_of("model", upsets)
    assert changes(frames, "shut_out", "failed") == health


@pytest.mark.parametrize(
    ("redundancy", "health"), [("2oo2", (0b11, 1)), ("2oo4", (0b0011, 0)), ("2oo3", (0b010, 0))]
)
def test_what_one_upset_lane_costs(redundancy, health):
    assert changes(frames_of("model", {41: 0b10}, redundancy), "shut_out", "failed")[1:] == [health]


def test_a_consumer_believes_the_frames_but_not_two_lanes_upset_alike():
    for upsets, expected in ({}, {"kk": 5, "sg": 3}), ({41: 0b011}, None):
        consumer, frames = Consumer(TABLE), frames_of("model", upsets)
        for frame in frames:
            consumer.feed(can_message(frame.identifier, frame.data, frame.t))
        state = consumer.state(frames[-1].t)
        assert (state and state.messages["alsen"]) == expected


def test_frames_need_a_table_and_an_upset_a_lane():
    with open_engine("model", Design(), Settings()) as engine:
        with pytest.raises(CabsigError, match="opened with a table"):
            engine.take_frames()
        with pytest.raises(CabsigError, match="0b1000"):
            engine.upset(0b1000)
