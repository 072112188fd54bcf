import numpy as np

from cabsig.cocotb_tests.alsn.signals import MESSAGES, PUBLISHED, TICK, keyed, messages_in, noise
from cabsig.cocotb_tests.alsn.stimulus import CARRIER, TUNED, input_of
from cabsig.cocotb_tests.equality import expect_runs, expect_twin
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import extreme_samples, random_items
from cabsig.hdl.alsn.decider import TimeSelectiveDecider
from cabsig.hdl.alsn.envelope import EnvelopeDetector
from cabsig.hdl.alsn.slicer import Slicer
from cabsig.hdl.alsn.stopwatch import Stopwatch
from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.physics.interference import tone
from cabsig.models.sampling import SAMPLE_MAX, SAMPLE_MIN, quantise, time_axis
from cabsig.models.twins.alsn.decider import TimeSelectiveDeciderTwin
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL, EnvelopeDetectorTwin, filter_taps
from cabsig.models.twins.alsn.slicer import SlicerTwin
from cabsig.models.twins.alsn.stopwatch import StopwatchTwin
from cabsig.models.twins.alsn.streams import ELEMENT, ENVELOPE, LENGTH_MAX


def test_envelope_detector_equals_its_twin_on_every_carrier():
    runs = []
    for number, carrier in enumerate(ALSN_CARRIERS):
        loudest = np.where(filter_taps(carrier) > 0, SAMPLE_MIN, SAMPLE_MAX).astype(np.int16)
        samples = np.concatenate([loudest, extreme_samples(403)])
        levels = EnvelopeDetectorTwin(carrier).feed(samples)
        assert levels["level"].max() > 160
        runs.append((samples, levels, {"carrier": number}))
    expect_runs(EnvelopeDetector(), *runs)


def test_envelope_detector_is_deaf_for_three_ticks_after_an_overload():
    samples = quantise(tone(time_axis(0.4, 1000), 25, 5))
    samples[[120, 167, 200, 250, 300]] = 30720, -30721, 30719, -30720, SAMPLE_MAX
    levels = EnvelopeDetectorTwin(CARRIER).feed(samples)
    deaf = np.flatnonzero(levels["level"] == 0)[10:]
    assert deaf.tolist() == [16, 17, 18, 21, 22, 23, 38, 39, 40]
    expect_runs(EnvelopeDetector(), (samples, levels, TUNED))


def test_slicer_equals_its_twin():
    dut = Slicer()
    anything = random_items(dut, ENVELOPE.zeros(0), 600)
    sliced, _ = expect_twin(dut, SlicerTwin, input_of("keyed")[400:1600], anything)
    assert sliced["on"].any()
    assert sliced["blurred"].any()


def test_slicer_equals_its_twin_as_noise_and_level_change():
    rng, t = numpy_rng(3), time_axis(14, 1000)
    amperes = np.interp(t, [0, 5, 5.01, 11, 14], [1.4, 1.4, 6, 6, 0.5])
    current = keyed(t, rng, PUBLISHED[MESSAGES[0]], CARRIER, amperes)
    current += noise(t, rng, amperes, np.interp(t, [0, 3, 8, 10, 14], [16, 9, 9, 2, 9]))
    levels = EnvelopeDetectorTwin(CARRIER).feed(quantise(current))
    (sliced,) = expect_twin(Slicer(), SlicerTwin, levels)
    assert sliced["blurred"].any()
    assert (sliced != SlicerTwin(plain=True).feed(levels)).any()


def test_slicer_blurs_a_pulse_with_a_dip_unless_the_gap_before_was_clear():
    runs = []
    for gap, dip in (64, 96), (65, 96), (65, 97):
        runs.append(ENVELOPE.zeros(78))
        runs[-1]["level"] = np.repeat([120, gap, 120, dip, 120], [20, 20, 20, 4, 14])
    outputs = expect_twin(Slicer(), SlicerTwin, *runs)
    assert [sliced["blurred"].any() for sliced in outputs] == [False, True, False]


def test_slicer_blurs_a_lower_pulse_only_after_a_calm():
    runs = []
    for before in [120] * 20, [120, 119] * 10, [120, 119] + [56, 50] * 9, [120, 119] + [57, 50] * 9:
        runs.append(ENVELOPE.zeros(60))
        runs[-1]["level"] = before + [111] * 40
    outputs = expect_twin(Slicer(), SlicerTwin, *runs)
    assert [sliced["blurred"].any() for sliced in outputs] == [True, False, True, False]


def test_slicer_blurs_a_shallow_gap_unless_it_is_the_first_of_a_cycle():
    runs = []
    for first, second in (40, 40), (85, 40), (40, 85):
        runs.append(ENVELOPE.zeros(210))
        levels = [120, 40, 120, first, 120, second, 120]
        runs[-1]["level"] = np.repeat(levels, [20, 100, 20, 15, 20, 15, 20])
    outputs = expect_twin(Slicer(), SlicerTwin, *runs)
    assert [sliced["blurred"].any() for sliced in outputs] == [False, False, True]


def test_slicer_blurs_after_slow_edges():
    runs = []
    for step in 5, 3:
        fall = np.maximum(120 - step * np.arange(-12, 20).clip(0), 80)
        runs.append(ENVELOPE.zeros(6 * len(fall)))
        runs[-1]["level"] = np.tile([*fall, *fall[::-1]], 3)
    outputs = expect_twin(Slicer(), SlicerTwin, *runs)
    assert [sliced["blurred"].any() for sliced in outputs] == [False, True]
    assert not SlicerTwin(plain=True).feed(runs[1])["blurred"].any()


def test_slicer_hears_a_carrier_at_the_floor_and_none_below_it():
    at, below = ENVELOPE.zeros(20), ENVELOPE.zeros(20)
    at["level"], below["level"] = FLOOR_LEVEL, FLOOR_LEVEL - 1
    outputs = expect_twin(Slicer(), SlicerTwin, at, below)
    assert [sliced["on"].any() for sliced in outputs] == [True, False]


def test_stopwatch_equals_its_twin():
    (elements,) = expect_twin(Stopwatch(), StopwatchTwin, input_of("elements")[450:1000])
    assert elements["ticks"].max() == LENGTH_MAX


def ends_of(message, cycles, rng):
    """Only the last tick of each pulse and gap, each length a little off."""
    seconds = np.tile(PUBLISHED[message], cycles)
    items = ELEMENT.zeros(len(seconds))
    items["fresh"] = 1
    items["pulse"][::2] = 1
    items["ticks"] = np.rint(seconds / TICK) + rng.integers(-2, 3, len(seconds))
    return items


def test_decider_equals_its_twin():
    rng, dut = numpy_rng(1), TimeSelectiveDecider()
    every_code = np.concatenate([ends_of(message, 9, rng) for message in 2 * MESSAGES])
    every_code["blurred"][-150::17] = 1
    runs = [every_code, random_items(dut, ELEMENT.zeros(0), 200)]
    # A message grows stale: with no run to hold it, then held until a gap lasts too long.
    # Last, it is renewed by one whole cycle.
    for lengths in 0, 5, 6:
        spoilt, waiting = ELEMENT.zeros(30), ELEMENT.zeros(470)
        spoilt["fresh"], waiting["ticks"][-5:] = 1, LENGTH_MAX
        first, again = (ends_of(MESSAGES[0], cycles, rng) for cycles in (3, 1))
        runs.append(np.concatenate([first, spoilt, again[:lengths], waiting]))

    verdicts = [TimeSelectiveDeciderTwin(CARRIER).feed(items) for items in runs]
    assert messages_in(verdicts[0]) == set(MESSAGES)
    assert verdicts[0]["boundary"].any()
    standing = [list(v["code"][[-6, -5]] > 0) for v in verdicts[2:]]
    assert standing == [[False, False], [True, False], [True, True]]
    expect_runs(dut, *[(items, v, TUNED) for items, v in zip(runs, verdicts, strict=True)])


def test_decider_names_every_carrier():
    items, runs = ends_of(MESSAGES[0], 4, numpy_rng(2)), []
    for number, carrier in enumerate(ALSN_CARRIERS):
        runs.append((items, TimeSelectiveDeciderTwin(carrier).feed(items), {"carrier": number}))
        assert runs[-1][1]["carrier"][-1] == number
    expect_runs(TimeSelectiveDecider(), *runs, stalls=["none"])
