import numpy as np
import pytest

from cabsig.models.interface import CHANNELS, Settings
from cabsig.models.physics import interference
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.protocol.alsn import alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import quantise, time_axis
from cabsig.sim.inspection.bounded import EvenSample, Extremes
from cabsig.sim.inspection.inspector import Inspector
from cabsig.sim.inspection.record import SourceFile
from cabsig.sim.inspection.summary import answer, as_record
from tests.sim.inspection.troubles import CAUSES, inspected, troubled

T = time_axis(16)
GREEN = cycle_lengths("green", "kpt5")


def causes(inspection):
    return [(dropout.channel, dropout.cause) for dropout in inspection.dropouts]


@pytest.mark.parametrize("trouble", CAUSES)
@pytest.mark.parametrize("channel", CHANNELS)
def test_a_dropout_is_given_its_cause(tmp_path, channel, trouble):
    found = inspected(tmp_path, troubled(channel, trouble, 2))
    assert causes(found)[0] == (channel, CAUSES[trouble])
    assert found.dropouts[0].had_message
    assert found.dropouts[0].t > 10


@pytest.mark.parametrize("trouble", ["weak", "tone", "timing", "word"])
@pytest.mark.parametrize("channel", CHANNELS)
def test_a_signal_that_never_decodes_is_given_its_cause(tmp_path, channel, trouble):
    found = inspected(tmp_path, troubled(channel, trouble, 2, start=0))
    assert causes(found) == [(channel, CAUSES[trouble])]
    assert not found.dropouts[0].had_message


@pytest.mark.parametrize(
    "current",
    [
        lambda: alsen_current(T, steps_of_message(1, 3), 10),
        lambda: alsen_current(T, steps_of_message(0, 0), 10) * (T > 6),
        lambda: alsn_current(T, GREEN, 25, carrier_hz=25),
        lambda: alsn_current(T, GREEN, 25, carrier_hz=50) * (T > 6),
        lambda: cdma_current(T, chips_of_message(5, 10), 5),
    ],
)
def test_a_strong_sound_signal_is_blamed_for_nothing(tmp_path, current):
    found = inspected(tmp_path, current())
    assert len(found.carriers) == 1
    assert (found.dropouts, found.mains, found.impulses) == ((), None, 0)
    assert [band.exceeded for band in found.bands] == [False] * 3


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_limits_are_checked_beside_a_signal(tmp_path, share):
    current = alsen_current(T, steps_of_message(1, 3), 3) + alsn_current(T, GREEN, 6, carrier_hz=25)
    for hz, limit in (27, 1.0), (50, 1.3), (181, 0.4):
        current += interference.tone(T, hz, share * limit)
    assert [band.exceeded for band in inspected(tmp_path, current).bands] == [share > 1] * 3
    assert [band.exceeded for band in inspected(tmp_path, current, None).bands] == [None] * 3


def test_a_block_boundary_is_no_fault(tmp_path):
    first, second = (alsen_current(T, steps_of_message(*m), 1) for m in ((1, 3), (6, 9)))
    found = inspected(tmp_path, np.where(T < 8, first, second))
    assert causes(found) == [("alsen", "message changed")]
    assert found.dropouts[0].until == found.events[-1].t


def test_a_wrong_setting_and_a_short_recording_are_named(tmp_path):
    current = alsn_current(T, GREEN, 3, carrier_hz=75)
    fixed = inspected(tmp_path, current, settings=Settings(), auto_carrier=False)
    assert causes(fixed) == [("alsn", "receiver setting")]
    assert causes(inspected(tmp_path, current[:22000])) == [("alsn", "too short")]


def test_what_may_hide_a_signal_is_named(tmp_path):
    found = inspected(tmp_path, troubled("alsen", "impulses", 2, start=0))
    assert "impulses" in answer(found)[1]


def test_chunks_make_no_difference():
    samples = quantise(troubled("alsen", "weak", 0))
    results = []
    for size in 1777, len(samples):
        inspector = Inspector(calibrated=True)
        for first in range(0, len(samples), size):
            inspector.feed(samples[first : first + size])
        results.append(as_record(inspector.finish(SourceFile("x", 8000, len(samples), 1))))
    assert results[0] == results[1]
    assert results[0]["carriers"]


def test_summaries_stay_bounded_and_keep_an_extreme():
    sample, extremes = EvenSample(16), Extremes(0.01)
    for second in range(1000):
        sample.add(second)
        extremes.add(second + np.arange(100) / 100, np.full(100, 1.0 if second != 500 else 0.0))
    assert sample.items == list(range(0, 1000, 64))
    t, low, _ = extremes.result()
    assert len(t) <= 4096
    assert t[low == 0] == pytest.approx(500.5, abs=0.8)
