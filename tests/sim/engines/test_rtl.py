"""The C++ harness, on a small stand-in for the receiver whose every clock can be predicted."""

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import SAMPLE
from cabsig.models.common.layout import Layout
from cabsig.models.errors import CabsigError
from cabsig.models.interface import SETTINGS, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.sim.engines.rtl import engine as rtl
from cabsig.sim.engines.rtl import fixture

pytestmark = pytest.mark.slow

LANES = 3
WIDE_REPORT = Layout(word=Layout(**dict.fromkeys("abcdefg", 16)), shut_out=LANES)
HANG, REPORT_EARLY = -1, -2


class Recorder(wiring.Component):
    """Reports the last seven samples of each block. Two sample values set off faults."""

    i: In(stream.Signature(SAMPLE))
    o: Out(stream.Signature(WIDE_REPORT.width))
    settings: In(SETTINGS.width)
    upset: In(LANES)

    def elaborate(self, platform):
        m = Module()
        count, hung = Signal(range(REPORT_SAMPLES)), Signal()
        m.d.comb += self.i.ready.eq(~self.o.valid & ~hung)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [
                count.eq(count + 1),
                hung.eq(self.i.p == HANG),
                self.o.p.eq(self.o.p << 16 | self.i.p.as_unsigned()),
                self.o.valid.eq(count.all() | (self.i.p == REPORT_EARLY)),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


@pytest.fixture(scope="module", autouse=True)
def recorder_in_place_of_receiver():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fixture, "REPORT", WIDE_REPORT)
        patch.setattr(rtl, "REPORT", WIDE_REPORT)
        gateware = fixture.elaborate(Recorder(), probed=False)
        patch.setattr(rtl, "receiver_gateware", lambda design, probed: gateware)
        yield


def run(samples, stall_seed=None):
    with rtl.RtlEngine(Design(), Settings(), stall_seed=stall_seed) as engine:
        return engine._run(np.array(samples, np.int16)), engine


@pytest.mark.parametrize("stall_seed", [None, 0, 1])
def test_reports_wider_than_a_machine_word(stall_seed):
    blocks = np.random.default_rng(1).integers(0, 2**15, (200, REPORT_SAMPLES))
    words, engine = run(blocks.ravel(), stall_seed)
    np.testing.assert_array_equal(words.tolist(), blocks[:, :-8:-1])
    assert engine.disagreements == np.count_nonzero(blocks[:, -8] % 2**LANES)


def test_clocks_are_counted_and_stalls_follow_their_seed():
    samples = [0] * 100 * REPORT_SAMPLES
    free, first, again, other = (run(samples, seed)[1].clocks for seed in (None, 0, 0, 1))
    # One clock for each sample and each report, and one to load the fixture's registers.
    assert free == len(samples) + 100 + 1
    assert first == again != other
    assert first > 2 * free


def test_hang_is_reported():
    with pytest.raises(CabsigError, match=r"hung.* after 71 samples and 1 reports"):
        run([0] * 70 + [HANG, 0])


def test_surplus_report_is_reported():
    with pytest.raises(CabsigError, match="report that was not due, after 2 samples"):
        run([0, REPORT_EARLY, 0])
