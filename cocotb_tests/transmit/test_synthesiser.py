import cocotb
import numpy as np
import pytest
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.transmit.stimulus import alsen, alsn, cdma
from cabsig.hdl.transmit.transmitter import Synthesiser
from cabsig.models.interface import CHANNELS
from cabsig.models.protocol.transmission import OFF, TRANSMISSION, unpack_transmission
from cabsig.models.twins.transmit.transmitter import SynthesiserTwin
from cabsig.testkit import PERIOD_NS, Sink, write

NO_SUCH_CODE = TRANSMISSION.pack({"system": 2, "first": 1, "second": 0b1101})

# Each request but the silent ones ends in mid-frame.
PLANS = {
    CHANNELS: [
        (OFF, 5),
        (cdma(11, 10), 3000),
        (cdma(4, 5), 4000),
        (alsen(7, 12), 6000),
        (alsn("green", 75, "kpt7"), 9000),
        (cdma(15, 3), 16000),
    ],
    ("alsen", "alsn"): [
        (cdma(1, 1), 20),
        (NO_SUCH_CODE, 20),
        (alsn("red-yellow", 25, "kpt5"), 3000),
        (alsn("yellow", 50, "kpt5"), 6000),
        (alsen(9, 2), 12000),
        (OFF, 12000),
    ],
}


@pytest.mark.parametrize("channels", PLANS, ids="+".join)
def test_synthesiser_equals_its_twin(channels):
    twin = SynthesiserTwin(channels)
    plan = [(request, twin.take(request, count)) for request, count in PLANS[channels]]
    assert np.concatenate([samples for _, samples in plan]).any()
    run_bench(Synthesiser(channels), __file__, plan=plan)


def test_every_request_that_is_no_message_gives_silence():
    silent = [n for n in range(1 << TRANSMISSION.width) if unpack_transmission(n) is None]
    assert NO_SUCH_CODE in silent
    twin, last = SynthesiserTwin(), alsn("green", 25, "kpt5")
    plan = [(request, twin.take(request, 8)) for request in (*silent, last)]
    # Eight samples are enough to hear even the slowest carrier begin.
    assert [request for request, samples in plan if samples.any()] == [last]
    run_bench(Synthesiser(CHANNELS), __file__, only="follows_each_request", plan=plan)


@cocotb.test()
async def follows_each_request_at_four_clocks_a_sample(dut):
    plan = parameters()["plan"]
    await start(dut, transmission=plan[0][0])
    sink = Sink(dut)
    for request, samples in plan:
        write(dut, "transmission", request)
        began = get_sim_time("ns")
        await sink.expect(samples)
        assert get_sim_time("ns") - began <= 4 * len(samples) * PERIOD_NS


@cocotb.test()
async def stalls_change_nothing(dut):
    request, samples = next(step for step in parameters()["plan"] if step[1].any())
    await start(dut, transmission=request)
    await Sink(dut, stalls="random").expect(samples[:500])
