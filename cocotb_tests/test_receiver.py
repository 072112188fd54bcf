import cocotb

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.stimulus import STRONG, messages_in
from cabsig.hdl.receiver import Receiver
from cabsig.hdl.vital.redundant import TRIAL
from cabsig.models.interface import Design, Settings
from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.testkit import Sink, Source, write

DESIGN = Design(channels=("alsen",))
LANE, UPSET_AT, AFTERWARDS = 0b010, 45, 20


@cocotb.test()
async def gives_the_reports_through_an_upset(dut):
    await start(dut)
    reports, sink = parameters()["reports"], Sink(dut, stalls="bursts")
    cocotb.start_soon(Source(dut).send(parameters()["samples"]))
    await sink.expect(reports[:UPSET_AT])
    write(dut, "upset", LANE)
    await sink.expect(reports[UPSET_AT : UPSET_AT + 1])
    write(dut, "upset", 0)
    await sink.expect(reports[UPSET_AT + 1 : -AFTERWARDS])
    # The output now rests on the restarted lane.
    write(dut, "upset", 0b100)
    await sink.expect(reports[-AFTERWARDS:])


def test_an_upset_lane_is_restarted_and_readmitted_and_no_report_suffers():
    readmitted = UPSET_AT + 1 + TRIAL
    t = time_axis((readmitted + 2 * AFTERWARDS) * REPORT_SAMPLES / SAMPLE_RATE)
    samples = quantise(alsen_current(t, steps_of_message(*STRONG), 0.5))
    words = LaneTwin(DESIGN, Settings()).feed(samples)
    assert messages_in(words["alsen"][-1:]) == {STRONG}
    reports = sealed_reports(words, 0, alsen_swap=False)
    reports["shut_out"][UPSET_AT:readmitted] = LANE
    reports["shut_out"][-AFTERWARDS:] = 0b100
    run_bench(Receiver(DESIGN), __file__, samples=samples, reports=reports)
