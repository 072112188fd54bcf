import cocotb

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.hdl.transmit.known_signal import KnownSignal
from cabsig.models.interface import CHANNELS
from cabsig.models.twins.transmit.known_signal import known_signal
from cabsig.testkit import clocks

STRIDE = 7  # Shares no factor with any period. Waking for every sample would cost seconds.


def test_known_signal_equals_its_twin():
    run_bench(KnownSignal(CHANNELS), __file__, samples=known_signal(CHANNELS).tolist())


@cocotb.test()
async def gives_the_samples_and_then_expires(dut):
    samples = parameters()["samples"]
    await start(dut)
    dut.o__ready.value = 1
    await clocks(dut, 1 + (len(samples) - 1) % STRIDE)
    for place in range((len(samples) - 1) % STRIDE, len(samples), STRIDE):
        assert dut.o__payload.value.to_signed() == samples[place], place
        assert not dut.expired.value
        await clocks(dut, STRIDE if place + 1 < len(samples) else 1)
    assert dut.expired.value
