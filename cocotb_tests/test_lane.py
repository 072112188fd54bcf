"""One lane with every channel: its words, and how long it can keep other lanes waiting."""

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.stimulus import STRONG, extreme_samples, messages_in, strong_message
from cabsig.hdl.lane import Lane
from cabsig.hdl.vital.redundant import TIMEOUT
from cabsig.models.interface import SEALED, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.testkit import PERIOD_NS, Sink, Source, clocks, write


def now():
    return round(get_sim_time("ns") / PERIOD_NS)


def timed(samples, times):
    """Notes when each sample was taken."""
    for sample in samples:
        yield sample
        times.append(now())


@cocotb.test()
async def equals_its_twin_and_is_never_slow(dut):
    """Samples come as fast as they are taken, which leaves the longest queues inside."""
    await start(dut, settings=parameters()["settings"])
    for samples, words in parameters()["runs"]:
        dut.rst.value = 1
        await clocks(dut, 1)
        dut.rst.value = 0
        taken, given, sink = [now()], [], Sink(dut)
        cocotb.start_soon(Source(dut).send(timed(samples, taken)))
        for stamp, word in enumerate(words):
            write(dut, "stamp", stamp)
            await sink.expect([word])
            given.append(now())
        for_input = np.diff(taken).max()
        for_output = np.subtract(given, taken[REPORT_SAMPLES::REPORT_SAMPLES]).max()
        cocotb.log.info(f"longest waits: {for_input} clocks to take, {for_output} to give")
        assert max(for_input, for_output) < TIMEOUT // 2


def test_lane_equals_its_twin_and_keeps_well_within_timeout():
    settings, runs = Settings(alsen_swap=True), []
    for samples in (extreme_samples(4000), strong_message()):
        samples = samples[: len(samples) // REPORT_SAMPLES * REPORT_SAMPLES]
        words = LaneTwin(Design(), settings).feed(samples)
        runs.append((samples, [SEALED.pack(r) for r in sealed_reports(words, 0, alsen_swap=True)]))
    assert messages_in(words["alsen"]) == {STRONG[::-1]}
    run_bench(Lane(Design()), __file__, runs=runs, settings=settings.pack())
