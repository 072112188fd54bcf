from functools import cache

import numpy as np
import pytest

from cabsig.cocotb_tests.cdma.signals import signal, signs_of
from cabsig.cocotb_tests.equality import expect_runs, expect_twin
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import extreme_samples, random_items
from cabsig.hdl.cdma.canceller import Canceller
from cabsig.hdl.cdma.carrier import CarrierCheck
from cabsig.hdl.cdma.channel import CdmaChannel
from cabsig.hdl.cdma.confirmer import CdmaConfirmer, PeakPicker
from cabsig.hdl.cdma.correlator import Correlator
from cabsig.hdl.cdma.demodulator import Demodulator, FrameAverage
from cabsig.hdl.cdma.dips import GuardedLimiter
from cabsig.hdl.cdma.limiter import Limiter
from cabsig.models.physics.interference import ac_traction, tone
from cabsig.models.sampling import SLOW_RATE, quantise, time_axis
from cabsig.models.twins.cdma.canceller import CancellerTwin
from cabsig.models.twins.cdma.carrier import CarrierCheckTwin
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.cdma.confirmer import (
    DOUBT_LOOKS,
    LOST_LOOKS,
    CdmaConfirmerTwin,
    PeakPickerTwin,
)
from cabsig.models.twins.cdma.correlator import CorrelatorTwin
from cabsig.models.twins.cdma.demodulator import DemodulatorTwin, FrameAverageTwin
from cabsig.models.twins.cdma.dips import GuardedLimiterTwin
from cabsig.models.twins.cdma.limiter import LimiterTwin
from cabsig.models.twins.cdma.streams import CHIP, MATCH, PHASE


@cache
def journey():
    """A strong message, a weak one under traction, then traction alone."""
    rng = numpy_rng(1)
    t = time_axis(6.8)
    weak = signal(t, rng, (15, 3), 0.5) * (t < 5.5) + ac_traction(t, rng)
    return quantise(np.where(t < 1.5, signal(t, rng, (5, 10), 40), weak))


@cache
def streams():
    twin = cdma_twin()
    twin.feed(journey())
    return twin.streams


def test_channel_equals_its_twin():
    verdicts, start = streams()["confirmer"], journey()[: 64 * 180]
    assert set(verdicts.tolist()) == {(0, 0, 0), (1, 5, 10), (1, 15, 3)}
    assert verdicts[179]["valid"]
    assert not verdicts[-1]["valid"]
    expect_runs(
        CdmaChannel(),
        (journey(), verdicts),
        (start, cdma_twin(row=4).feed(start), {"row": 4, "row_fixed": 1}),
        (start, cdma_twin(row=5).feed(start), {"row": 5, "row_fixed": 1}),
        stalls=["bursts"],
    )


def test_canceller_equals_its_twin():
    t = time_axis(1.3, SLOW_RATE)
    beyond_the_pull = quantise(tone(t, 253, 20) + tone(t, 297, 20))
    square = (32767 * np.sign(tone(t[:600], 200, 1, 0.1))).astype(np.int16)
    traction = streams()["band_pass"][1400:2400]
    after_silence = np.concatenate([np.zeros(40, np.int16), traction[:60]])
    surge = quantise(tone(t, 350.4, 1) * np.interp(t, [0.4, 0.9, 1.3], [20, 60, 5]))
    stimuli = traction, beyond_the_pull, square, extreme_samples(200), after_silence, surge
    expect_twin(Canceller(), CancellerTwin, *stimuli)


def test_limiter_equals_its_twin():
    near_the_level = numpy_rng(1).integers(-34, 35, 1600).astype(np.int16)
    fading = np.concatenate([streams()["chip_filter"][:600], near_the_level[:1400] // 2])
    outputs = expect_twin(Limiter(), LimiterTwin, fading, near_the_level, extreme_samples(300))
    assert [set(phases["loud"]) for phases in outputs[:2]] == [{0, 1}, {0, 1}]


def test_guarded_limiter_equals_its_twin_through_dips_of_every_depth():
    sizes = np.repeat([9000, 5000, 9000, 2000, 30000, 0], [1800, 200, 100, 100, 800, 100])
    parts = (numpy_rng(1).uniform(-1, 1, len(sizes)) * sizes).astype(np.int16)
    looks, _ = expect_twin(GuardedLimiter(), GuardedLimiterTwin, parts, extreme_samples(300))
    assert looks["loud"][[200, 1040, 1110, 1490, 1549]].tolist() == [1, 1, 0, 1, 0]


def test_carrier_check_equals_its_twin_as_the_carrier_jumps_either_way():
    rng, t, runs = numpy_rng(1), time_axis(1.1), []
    for hz in 170, 395:
        twin = cdma_twin()
        sound, shifted = signal(t, rng, (5, 10), 1), signal(t, rng, (5, 10), 1, hz=hz)
        twin.feed(quantise(np.where(t < 0.3, sound, shifted)))
        runs.append(twin.streams["limiter"])
    component, steady = CarrierCheck(), PHASE.zeros(1200)
    steady["fresh"], steady["phase"] = 1, 28 * np.arange(1200) % 64  # A tone at 420 Hz.
    noise = random_items(component, steady, 400)
    outputs = expect_twin(component, CarrierCheckTwin, *runs, steady, noise)
    assert [looks["loud"][[280, -1]].tolist() for looks in outputs[:2]] == [[1, 0]] * 2


@pytest.mark.parametrize(
    ("block", "twin", "source"),
    [(Demodulator, DemodulatorTwin, "limiter"), (FrameAverage, FrameAverageTwin, "demodulator")],
)
def test_demodulator_equals_its_twin(block, twin, source):
    component, items = block(), streams()[source][:1400]
    expect_twin(component, twin, items, random_items(component, items, 800))


def test_correlator_equals_its_twin_on_every_row_and_round_every_threshold():
    rng = numpy_rng(1)
    frames = []
    for rows in np.arange(32).reshape(-1, 4) % 16:
        sent = np.column_stack([signs_of(row, rng.integers(16)) > 0 for row in rows])
        frame = CHIP.zeros(256)
        frame["fresh"] = frame["loud"] = 1
        frame["usual"] = (sent ^ (rng.random((64, 4)) < 0.14)).ravel()
        frame["latest"] = (sent ^ (rng.random((64, 4)) < 0.23)).ravel()
        frames.append(frame)
    component, chips = Correlator(), np.concatenate(frames)
    matches, _ = expect_twin(component, CorrelatorTwin, chips, random_items(component, chips, 200))
    assert 4 < matches["sure"].sum() < matches["found"].sum() < 32


def test_correlator_equals_its_twin_on_poor_and_flawed_bits():
    sure = {(4, 1, 1, 1): 1, (4, 2, 0, 0): 0, (0, 2, 0, 4): 0, (3, 3, 3, 0): 1, (0, 0, 0, 5): 1}
    chips = CHIP.zeros(256 * len(sure))
    chips["fresh"] = 1
    chips["loud"][255::256] = 1
    wrong = np.arange(16) < np.array(list(sure))[..., None]
    sent = np.tile(signs_of(5, 10) > 0, len(sure))
    chips["usual"], chips["latest"] = np.repeat(sent ^ wrong.ravel(), 4), np.repeat(sent, 4)
    (matches,) = expect_twin(Correlator(), CorrelatorTwin, chips)
    assert matches["found"][255::256].all()
    assert matches["sure"][255::256].tolist() == list(sure.values())


def test_peak_picker_equals_its_twin():
    component = PeakPicker()
    matches = random_items(component, MATCH.zeros(0), 600)
    (peaks,) = expect_twin(component, PeakPickerTwin, matches)
    assert 0 < peaks["found"].sum() < matches["found"].sum() / 2


def test_confirmer_equals_its_twin():
    gaps = [256, 1, 3, 252, 260, 251, 261, 256, 256, 256, 775, 776, 777, 5, 256, 256, 256, 9]
    matches = MATCH.zeros(sum(gaps) + 280)
    matches["fresh"] = 1
    matches[np.cumsum(gaps)] = (1, 1, 1, 9, 6, 0)
    matches[[sum(gaps), sum(gaps) + 251, sum(gaps) + 252]] = (1, 1, 1, 9, 7, 0)
    fading = MATCH.zeros(11 * 256)
    fading["fresh"] = 1
    fading[::256] = [(1, 1, frame < 4, 9, 6, 0) for frame in range(11)]
    component, real = CdmaConfirmer(), streams()["peaks"][:1500]
    runs = [
        (items, CdmaConfirmerTwin(row).feed(items), {"row": row or 0, "row_fixed": row is not None})
        for items, row in [(matches, None), (real, 5), (real, 4), (fading, 9)]
    ]
    assert [set(verdicts["command"]) for _, verdicts, _ in runs] == [{0, 6}, {0, 10}, {0}, {0, 6}]
    assert not runs[-1][1][-1]["valid"]
    expect_runs(component, *runs, stalls=["bursts"])


def test_confirmer_drops_a_message_at_the_very_look():
    """A verdict shows only every eighth look, so each time-out ends on either side of one."""
    runs = []
    for found, limit in (0, LOST_LOOKS), (1, DOUBT_LOOKS):
        for late in 0, 1:
            matches = MATCH.zeros(8 + 3 * 256 + limit + 16)
            matches["fresh"] = 1
            matches[6 + late :: 256] = (1, found, 0, 9, 6, 0)
            matches[6 + late :: 256][:4] = (1, 1, 1, 9, 6, 0)
            runs.append((matches, CdmaConfirmerTwin().feed(matches)))
    dropped = [np.flatnonzero(verdicts["valid"])[-1] for _, verdicts in runs]
    assert (dropped[1] - dropped[0], dropped[3] - dropped[2]) == (1, 1)
    expect_runs(CdmaConfirmer(), *runs, stalls=["none"])
