"""The stages from readings to verdicts, each against the twin in the same place in the chain."""

import numpy as np
import pytest

from cabsig.hdl.alsen.carrier import CarrierTracker
from cabsig.hdl.alsen.classic import FiveOfEight, TwoFrames
from cabsig.hdl.alsen.confirmer import Confirmer
from cabsig.hdl.alsen.envelope import EnvelopeCheck
from cabsig.hdl.alsen.evidence import EvidenceStore
from cabsig.hdl.alsen.timing import SymbolTimer
from cabsig.models.alsen.channel import alsen_twin
from cabsig.models.alsen.envelope import FLOOR_LEVEL, EnvelopeCheckTwin
from cabsig.models.alsen.streams import SYMBOL
from cocotb_tests.equality import expect_twin
from cocotb_tests.stimulus import input_of, random_items

BLOCKS = {
    FiveOfEight: ("classic", "symbols"),
    TwoFrames: ("classic", "frames"),
    SymbolTimer: ("evidence", "timer"),
    CarrierTracker: ("evidence", "symbols"),
    EnvelopeCheck: ("evidence", "envelope"),
    EvidenceStore: ("evidence", "frames"),
    Confirmer: ("evidence", "confirmer"),
}
CONSTANT_FIELDS = {FiveOfEight: {"offset"}}


@pytest.mark.parametrize("block", BLOCKS)
def test_stage_equals_its_twin(block):
    component, (decider, stage) = block(), BLOCKS[block]
    real = input_of(stage, decider)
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
