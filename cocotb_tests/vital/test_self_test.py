import cocotb
import numpy as np
import pytest
from cocotb.triggers import First

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.vital.guarded import BLOCK, FAULTS, Guarded, ToyReceiver
from cabsig.hdl.receiver import Receiver
from cabsig.models.interface import CHANNELS, REPORT, Design, Settings
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.testkit import clocks, expect_stream

OUTSIDE = Settings(alsen_swap=True, alsn_carrier="75")
SOUND = dict.fromkeys(FAULTS.fields, 0)


@pytest.mark.parametrize("redundancy", ARCHITECTURES)
def test_toy_receivers(redundancy):
    design = Design(
        channels=CHANNELS if redundancy == "2oo3" else CHANNELS[:2], redundancy=redundancy
    )
    samples = np.arange(-300, -300 + 5 * BLOCK)
    reports = REPORT.zeros(5)
    reports["stamp"] = OUTSIDE.pack()
    reports["code"] = np.cumsum(samples)[BLOCK - 1 :: BLOCK] % 2**16
    faults = [{"dead": 1 << lane} for lane in range(design.architecture.lanes)]
    faults += [{"babbling": 1}]
    if redundancy != "1oo1":
        faults += [{"lax_voter": 1}, {"mute_roster": 1}]
    if redundancy == "2oo3":
        faults += [{"deaf": 1 << channel} for channel in range(len(CHANNELS))]
    bench = Guarded(design, ToyReceiver(design))
    run_bench(bench, __file__, samples=samples, reports=reports, faults=faults)


def test_the_real_receiver_passes_and_then_is_as_a_bare_one():
    design = Design(channels=("alsen",))
    samples = quantise(alsen_current(time_axis(2.4), steps_of_message(5, 9), 1.0))
    reports = sealed_reports(LaneTwin(design, OUTSIDE).feed(samples), 0, OUTSIDE.alsen_swap)
    assert reports["word"]["alsen"][-1].tolist() == (1, 9, 5)
    bench = Guarded(design, Receiver(design))
    run_bench(bench, __file__, only="passes", samples=samples, reports=reports)


async def until_over(dut):
    """Offers a sample and asks for a report all through the test, in vain."""
    dut.i__valid.value = dut.o__ready.value = 1
    ends = dut.passed.rising_edge, dut.failed.rising_edge
    await First(*ends, dut.i__ready.rising_edge, dut.o__valid.rising_edge)
    dut.i__valid.value = dut.o__ready.value = 0
    await clocks(dut, 1)


@cocotb.test()
async def passes_and_becomes_transparent(dut):
    await start(dut, settings=OUTSIDE.pack(), timeout_clocks=1_000_000)
    await until_over(dut)
    assert (dut.passed.value, dut.failed.value) == (1, 0)
    await expect_stream(dut, parameters()["samples"], parameters()["reports"], drain=200)


@cocotb.test()
async def heeds_a_restart_only_after_the_test(dut):
    samples, reports = parameters()["samples"], parameters()["reports"]
    await start(dut, settings=OUTSIDE.pack(), restart=1, timeout_clocks=5000)
    await until_over(dut)
    for _ in range(2):
        dut.restart.value = 1
        await clocks(dut, 1)
        dut.restart.value = 0
        await expect_stream(dut, samples, reports, drain=20)


@cocotb.test()
async def fails_for_each_fault_until_reset(dut):
    await start(dut)
    refusals = REPORT.zeros(len(parameters()["reports"]))
    refusals["failed"] = 1
    for fault in parameters()["faults"]:
        dut.faults.value, dut.rst.value = FAULTS.pack(SOUND | fault), 1
        await clocks(dut, 2)
        dut.rst.value = 0
        await until_over(dut)
        dut.faults.value = 0
        await expect_stream(dut, parameters()["samples"], refusals, stalls="random", drain=20)
        assert (dut.passed.value, dut.failed.value) == (0, 1), fault
