import cocotb
import numpy as np
import pytest

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.hdl.vital.coil_watch import CoilWatch
from cabsig.models.physics.interference import tone
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.vital.coil_watch import CoilWatchTwin
from cabsig.testkit import clocks, write

T = time_axis(6)
CONVERTER_NOISE = numpy_rng(1).normal(0, 0.004, len(T))


@pytest.mark.parametrize(
    ("current", "silent"),
    [
        (0, True),
        (1.0, True),
        (-131.0, True),
        (tone(T, 50, 0.01), True),
        (tone(T, 50, 0.03), False),
        (tone(T, 174.38, 0.04), False),
        (tone(T, 25, 1.4) * (T % 1.86 < 0.3), False),
    ],
    ids=["open", "offset", "pinned", "faint hum", "hum", "too weak to decode", "long gaps"],
)
def test_what_counts_as_silence(current, silent):
    flags = CoilWatchTwin().feed(quantise(current + CONVERTER_NOISE))
    assert flags.tolist() == [False] * 255 + [silent] * (len(flags) - 255)


def test_the_gateware_equals_its_twin():
    """One sample stands for each block, with those at the edges of the band among them."""
    spells = [(7, 260), (-8, 3), (-9, 255), (8, 256), (32767, 400), (-32768, 2), (7, 300)]
    spells += [item for bit in range(3, 15) for item in ((1 << bit, 257), (~(1 << bit), 257))]
    levels = np.repeat(*zip(*spells, strict=True)).astype(np.int16)
    run_bench(CoilWatch(), __file__, levels=levels, flags=CoilWatchTwin().feed(levels.repeat(64)))


@cocotb.test()
async def follows_its_twin(dut):
    await start(dut)
    blinks = 0
    for level, flag in zip(parameters()["levels"].tolist(), parameters()["flags"], strict=True):
        for payload, valid, tick in ((level, 1, 0), (~level, 0, 1), (~level, 0, 0)):
            write(dut, "i__payload", payload)
            dut.i__valid.value, dut.tick.value = valid, tick
            await clocks(dut, 1)
        assert bool(dut.silent.value) == flag
        blinks += int(dut.blink.value)
    assert blinks == 3 * 64  # Three dark spells in the longest silence, of 400 reports.
