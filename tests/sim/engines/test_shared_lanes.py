"""Lanes share their code in the rtl engine only if they are equal, and never their state."""

import numpy as np
import pytest
from amaranth.hdl import Module

from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.streams import Stage
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.interface import Design, Settings
from cabsig.models.redundancy import ARCHITECTURES, TRIAL
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.sim.engines.model import ModelEngine
from cabsig.sim.engines.rtl.build import receiver_gateware
from cabsig.sim.engines.rtl.engine import RtlEngine
from cabsig.sim.engines.rtl.shared_lanes import share_lanes
from tests.sim.engines.stimuli import alsen

pytestmark = pytest.mark.slow


class Adder(Stage):
    def __init__(self, step):
        self._step = step
        super().__init__(8, 8)

    def elaborate(self, platform):
        m = Module()
        with m.If(self.one_for_one(m)):
            m.d.sync += self.o.payload.eq(self.i.payload + self._step)
        return m


def adders(redundancy, *steps):
    return to_verilog(Redundant(map(Adder, steps).__next__, ARCHITECTURES[redundancy]), "top")


@pytest.mark.parametrize("redundancy", ["2oo2", "2oo3", "2oo4"])
def test_equal_lanes_become_instances_of_the_first(redundancy):
    lanes = ARCHITECTURES[redundancy].lanes
    shared = share_lanes(adders(redundancy, *[5] * lanes))
    assert shared.count("module \\top.lane") == 1
    assert shared.count("\n  \\top.lane0 ") == lanes


def test_other_designs_are_left_alone():
    assert share_lanes(adders("1oo1", 5)) is None
    assert share_lanes(adders("2oo3", 5, 5, 6)) is None
    all_reset_by_the_last = adders("2oo3", 5, 5, 5).replace("~ running[", "~ running[3] | running[")
    assert share_lanes(all_reset_by_the_last) is None


def test_the_default_receiver_is_shared():
    assert receiver_gateware(Design(), probed=False).lanes_shared


@pytest.mark.parametrize("lane", range(3))
def test_a_lane_restarts_alone_and_then_carries_the_vote(lane):
    upsets = [(500, 0), (1, 1 << lane), (TRIAL + 20, 0), (20, 1 << (lane + 1) % 3)]
    ends = REPORT_SAMPLES * np.cumsum([reports for reports, _ in upsets])
    chunks = np.split(alsen(1, 3, 13), ends)
    with ModelEngine(Design(), Settings()) as model, RtlEngine(Design(), Settings()) as rtl:
        for (_, lanes), chunk in zip(upsets, chunks, strict=False):
            model.upset(lanes)
            rtl.upset(lanes)
            words = rtl.feed_words(chunk)[0]
            np.testing.assert_array_equal(words, model.feed_words(chunk)[0])
            assert words["alsen"]["valid"][-1]
    assert rtl.disagreements > TRIAL
