"""The rows' signals are what the receiving conditions say, as measured from their samples."""

import numpy as np
import pytest

from cabsig.models.events import EventFinder
from cabsig.models.interface import Design, Settings
from cabsig.models.twins.lane import LaneTwin
from cabsig.verify.conformance.judge import Response
from cabsig.verify.conformance.rows import ROWS
from cabsig.verify.conformance.trial import try_row

HELD_FROM = {
    "alsen": {
        **dict.fromkeys(["clean", "block_boundary", "dropped"], 3.5),
        **dict.fromkeys(["ac_traction", "dc_traction", "mains", "beside_alsn"], 6),
        **dict.fromkeys(["noise", "impulses", "beside_another_message"], 10),
    },
    "alsn": {"clean": 6, "dropped": 6, "ac_traction": 8, "dc_traction": 8, "impulses": 8},
    "cdma": {
        **dict.fromkeys(["clean", "dropped"], 2.5),
        **dict.fromkeys(["harmonic", "noise", "beside_another_row", "ac_traction"], 4),
    },
}
NEVER = {
    "alsen": "alsn cdma wrong_bit out_of_step beating_tones",
    "alsn": "alsen cdma other_carrier evenly_keyed four_pulses",
    "cdma": "alsen alsn",
}
T = np.arange(32_000) / 8000


def signals(channel, name, count=None, seed=0):
    row = next(row for row in ROWS[channel] if row.name == name)
    return [row.signal(seed, number) for number in range(count or row.draws)]


def level(current):
    """The rms of a carrier while it is on."""
    return round(np.abs(current.source(T)).max() / np.sqrt(2), 2)


@pytest.mark.parametrize("channel", ROWS)
def test_every_condition_has_its_row_and_its_time(channel):
    never = f"noise traction impulses tone weak {NEVER[channel]}".split()
    expected = HELD_FROM[channel] | {f"never_{name}": None for name in never}
    assert {row.name: row.signal(0, 0).held_from for row in ROWS[channel]} == expected
    for name in never:
        for signal in signals(channel, f"never_{name}"):
            assert all(current.channel != channel for current in signal.currents)


@pytest.mark.parametrize(("channel", "count"), [("alsen", 256), ("alsn", 24), ("cdma", 256)])
def test_clean_signals_go_through_every_message_before_any_comes_again(channel, count):
    drawn = signals(channel, "clean", count, seed=5)
    assert len({(*each.currents[0].message.values(), each.carrier) for each in drawn}) == count


@pytest.mark.parametrize("seed", [0, 1])
def test_the_corners_are_drawn_on_any_seed(seed):
    drawn = signals("alsen", "clean", 8, seed)
    assert sorted(level(each.currents[0]) for each in drawn) == [0.15] * 4 + [10] * 4
    assert {str(each).split(", ", 2)[2].partition(" from")[0] for each in drawn} == {
        f"{hz} Hz, symbol rate {error} %" for hz in (174.28, 174.48) for error in ("-1.00", "+1.00")
    }


@pytest.mark.parametrize(
    ("channel", "name", "levels"),
    [
        ("alsen", "block_boundary", [0.15, 5]),
        ("alsen", "beside_alsn", [0.15, 2]),
        ("alsen", "beside_another_message", [0.15, 0.05]),
        ("alsen", "never_weak", [0.05]),
        ("cdma", "harmonic", [0.15, 4.5]),
        ("cdma", "beside_another_row", [0.15, 0.05]),
        ("cdma", "never_weak", [0.04]),
    ],
)
def test_levels(channel, name, levels):
    assert list(map(level, signals(channel, name, 1)[0].currents)) == levels


def test_alsn_levels_follow_the_carrier_setting():
    least, never = (
        {each.carrier: level(each.currents[0]) for each in signals("alsn", name, 4)}
        for name in ("impulses", "never_weak")
    )
    assert least == {"25": 1.4, "75": 1.4, "50": 1.2, "50e": 2}
    assert never == {"25": 0.7, "75": 0.7, "50": 0.6, "50e": 1}


@pytest.mark.parametrize(("channel", "rate", "db"), [("alsen", 174.38 / 16, 8), ("cdma", 15, 16)])
def test_the_noise_in_the_samples(channel, rate, db):
    power = np.var(0.004 * signals(channel, "noise", 1)[0].samples) - 0.15**2
    assert 10 * np.log10(0.15**2 / rate / (power / 4000)) == pytest.approx(db, abs=0.1)


def test_a_neighbour_differs_starts_with_the_code_and_must_not_be_shown():
    for signal in signals("cdma", "beside_another_row", 32):
        code, neighbour = signal.currents
        assert f"on row {code.message['row']} " not in neighbour.text
        assert (neighbour.start, neighbour.message) == (code.start, None)


def test_a_signal_depends_on_its_seed_alone():
    first, again, other = (signals("cdma", "noise", 2, seed)[1].samples for seed in (7, 7, 8))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:8000], other[:8000])


def twin(signal, decider="evidence"):
    lane = LaneTwin(Design(alsen_decider=decider), Settings(alsn_carrier=signal.carrier))
    events = EventFinder().feed(lane.feed(signal.samples))
    for event in filter(lambda event: event.message, events):
        event.message.pop("carrier", None)
    return Response(events)


@pytest.mark.evidence
@pytest.mark.parametrize("channel", ROWS)
def test_our_twin_conforms(channel):
    found = {row.name: try_row(row, twin, 0, row.draws).example.finding for row in ROWS[channel]}
    assert {name: each.text for name, each in found.items() if each} == {}


@pytest.mark.evidence
def test_the_classic_decider_which_needs_12_db_fails_in_noise():
    row = next(row for row in ROWS["alsen"] if row.name == "noise")
    assert not try_row(row, lambda signal: twin(signal, "classic"), 0, row.draws).passed
