"""The stages from readings to verdicts, each against the twin in the same place in the chain."""

import numpy as np
import pytest

from cabsig.cocotb_tests.alsen.signals import message_current, noise_at
from cabsig.cocotb_tests.equality import expect_runs, expect_twin
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import (
    decimated,
    extreme_samples,
    input_of,
    messages_in,
    random_items,
)
from cabsig.hdl.alsen.averager import FrameAverager
from cabsig.hdl.alsen.carrier_recovery import CarrierRecovery
from cabsig.hdl.alsen.classic import FiveOfEight, TwoFrames
from cabsig.hdl.alsen.confirmer import Confirmer
from cabsig.hdl.alsen.envelope import EnvelopeCheck
from cabsig.hdl.alsen.noise import NoiseMeter
from cabsig.hdl.alsen.quality import QualityMonitor
from cabsig.hdl.alsen.soft_combiner import SoftCombiner
from cabsig.hdl.alsen.timing_recovery import SymbolTimingRecovery
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.alsen.envelope import FLOOR_LEVEL, EnvelopeCheckTwin
from cabsig.models.twins.alsen.noise import NoiseMeterTwin
from cabsig.models.twins.alsen.quality import QualityMonitorTwin
from cabsig.models.twins.alsen.streams import IN_NOISE, OBSERVATION, SYMBOL, gathered

BLOCKS = {
    FiveOfEight: ("classic", "symbols"),
    TwoFrames: ("classic", "frames"),
    SymbolTimingRecovery: ("evidence", "timer"),
    FrameAverager: ("evidence", "averager"),
    CarrierRecovery: ("evidence", "symbols"),
    EnvelopeCheck: ("evidence", "envelope"),
    SoftCombiner: ("evidence", "frames"),
    Confirmer: ("evidence", "confirmer"),
    QualityMonitor: ("evidence", "quality"),
}
CONSTANT_FIELDS = {FiveOfEight: {"offset"}}


@pytest.mark.parametrize("block", BLOCKS)
def test_stage_equals_its_twin(block):
    component, (decider, stage) = block(), BLOCKS[block]
    real = input_of(stage, decider)
    if block is EnvelopeCheck:  # As exported, without the averager's flags.
        real = gathered(SYMBOL, real)
    stimuli = real, random_items(component, real, 1000)
    outputs = expect_twin(component, lambda: alsen_twin(decider).stages[stage], *stimuli)

    out = np.concatenate(outputs)
    never_changed = {name for name in out.dtype.names if len(set(out[name])) == 1}
    assert never_changed <= CONSTANT_FIELDS.get(block, set())


def test_a_symbol_at_the_floor_is_kept_and_one_below_it_is_erased():
    symbols = SYMBOL.zeros(12)
    symbols["fresh"], symbols["level"] = 1, FLOOR_LEVEL + np.repeat([1, 0, -1], 4)
    (steps,) = expect_twin(EnvelopeCheck(), EnvelopeCheckTwin, symbols)
    assert steps["erased"].tolist() == [0] * 8 + [1] * 4


def test_envelope_check_heeds_the_averager():
    component, real = EnvelopeCheck(averaged=True), input_of("envelope")
    expect_twin(component, EnvelopeCheckTwin, real, random_items(component, real, 1000))
    assert all(real[flag].any() for flag in IN_NOISE)


def test_noise_meter_equals_its_twin():
    _, extremes = expect_twin(NoiseMeter(), NoiseMeterTwin, input_of("noise"), extreme_samples(900))
    assert extremes["level"].max() >= 112


def test_quality_monitor_equals_its_twin_on_signals_that_it_must_refuse():
    t, rng = time_axis(7), numpy_rng(4)
    one, other = ({"kk": 1, "sg": sg} for sg in (2, 4))
    spells = (
        message_current(t, rng, one, 2) + message_current(t, rng, other, 0.3),
        message_current(t, rng, one, 2) + message_current(t, rng, other, 0.8),
        message_current(t, rng, {"kk": 0, "sg": 15}, 0.2, carrier_hz=172, rate_error=-0.014),
        message_current(t, rng, {"kk": 5, "sg": 9}, 0.2, carrier_hz=177.1),
        0 * t,
        noise_at(t, rng, -10),
        message_current(t, rng, other, 0.2, carrier_hz=175),
    )
    chain = alsen_twin()
    chain.feed(decimated(quantise(np.concatenate(spells))))
    seen = chain.input_of("quality", chain.streams["confirmer"])
    (passed,) = expect_twin(QualityMonitor(), QualityMonitorTwin, seen)
    assert messages_in(seen) > messages_in(passed) >= {(1, 2)}


def test_quality_monitor_equals_its_twin_at_its_thresholds():
    rng, spells, length = numpy_rng(5), 40, 100

    def hovering(least, most, spread):
        """Each spell has its own middle, and scatters about it by its own amount."""
        middle, width = rng.integers(least, most, spells), rng.integers(0, spread + 1, spells)
        return rng.integers(middle - width, middle + width + 1, (length, spells)).T.ravel()

    seen = OBSERVATION.zeros(spells * length)
    for name in ("fresh", "centre", "valid", "sure"):
        seen[name] = 1
    # No message stands for long, so each verdict shows whether a new one would be accepted.
    seen["kk"] = np.arange(len(seen)) % 3 == 0
    seen["level"], seen["noise"] = hovering(36, 64, 3), hovering(24, 44, 2)
    seen["offset"], seen["lag"] = hovering(6, 10, 2), np.cumsum(hovering(-3, 4, 3)) % 256
    (passed,) = expect_twin(QualityMonitor(), QualityMonitorTwin, seen)
    assert np.count_nonzero(np.diff(passed["valid"])) > 40


def test_quality_monitor_equals_its_twin_as_the_slope_wanders_in_noise():
    rng, length = numpy_rng(7), 4000
    seen = OBSERVATION.zeros(length)
    for name in ("fresh", "centre", "valid", "sure", "noisy"):
        seen[name] = 1
    seen["kk"], seen["offset"], seen["noise"] = np.arange(length) % 2, 8, 60
    seen["level"] = 56 + rng.choice([0, 16, 17, 18], length, p=[0.985, 0.005, 0.005, 0.005])
    seen["lag"] = np.cumsum(rng.integers(-15, 14, length)) % 256
    passed = QualityMonitorTwin().feed(seen)
    assert np.count_nonzero(np.diff(passed["valid"])) > 40
    expect_runs(QualityMonitor(), (seen, passed), stalls=["none"])


def test_quality_monitor_equals_its_twin_as_a_clean_carrier_drifts():
    """Slopes round both leaks, with jumps of phase, and of level to end a steady run."""
    rng, spells, length = numpy_rng(6), 150, 40
    seen = OBSERVATION.zeros(spells * length)
    for name in ("fresh", "centre", "valid", "sure"):
        seen[name] = 1
    seen["kk"], seen["offset"], seen["noise"] = np.arange(len(seen)) % 2, 8, 30
    seen["level"] = 80 + rng.choice([0, 2, 3], len(seen), p=[0.85, 0.1, 0.05])
    slopes = rng.choice([0, 0, 0, 0, -6, -5, -4, 4, 5, 6], spells).repeat(length)
    jumps = rng.integers(-20, 21, len(seen)) * (rng.random(len(seen)) < 0.03)
    seen["lag"] = np.cumsum(slopes + jumps) % 256
    passed = QualityMonitorTwin().feed(seen)
    assert np.count_nonzero(np.diff(passed["valid"])) > 40
    expect_runs(QualityMonitor(), (seen, passed), stalls=["none"])
