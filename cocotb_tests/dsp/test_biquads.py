# amaranth: UnusedElaboratable=no

import numpy as np
import pytest
from amaranth.sim import Simulator

from cabsig.cocotb_tests.equality import expect_twin
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import extreme_samples, input_of
from cabsig.hdl.dsp.biquads import Biquads
from cabsig.models.sampling import AMPERES_PER_STEP, SLOW_RATE, quantise, time_axis
from cabsig.models.twins.alsen.detector import FILTER_GAIN, channel_sections
from cabsig.models.twins.dsp.biquads import BiquadsTwin


def tone(amperes, hz, seconds):
    return np.sqrt(2) * amperes * np.sin(2 * np.pi * hz * time_axis(seconds, SLOW_RATE))


def test_channel_filter_equals_its_twin_and_leaves_the_carrier_readable():
    sections = channel_sections()
    _, beside_traction, saturated, _ = expect_twin(
        Biquads(sections),
        lambda: BiquadsTwin(sections),
        input_of("filter")[:300],
        quantise(tone(0.15, 174.38, 0.7) + tone(9, 150, 0.7)),
        quantise(tone(200, 174.38, 0.2)),
        extreme_samples(100),
    )
    assert (saturated.min(), saturated.max()) == (-32768, 32767)

    settled = beside_traction[400:] * AMPERES_PER_STEP / FILTER_GAIN
    angle = 2 * np.pi * 174.38 * np.arange(len(settled)) / SLOW_RATE
    carrier = np.sqrt(2) * np.column_stack([np.sin(angle), np.cos(angle)])
    fit = np.linalg.lstsq(carrier, settled)[0]
    assert np.hypot(*fit) == pytest.approx(0.15, rel=0.03)
    assert np.std(settled - carrier @ fit) < 0.15 / 10


def test_largest_coefficients_do_not_overflow_the_sum():
    sections = np.array([[-32768] * 5, [32767, -32768, 32767, -32768, 32767]])
    expect_twin(Biquads(sections), lambda: BiquadsTwin(sections), extreme_samples(100))


@pytest.mark.parametrize("count", range(1, 6))
def test_no_word_is_used_in_the_clock_it_is_written(count):
    """A block RAM gives junk then. Verilator does not, so this watches the RAM's own ports."""
    dut = Biquads(channel_sections()[:count])
    module = dut.elaborate(None)
    history, program = module.submodules.history, module.submodules.program
    (read,), (write,), (fetch,) = history.read_ports, history.write_ports, program.read_ports
    collision = write.en & (read.addr == write.addr)
    seen = []

    async def watch(ctx):
        ctx.set(dut.o.ready, 1)
        for offered in numpy_rng(1).random(300) < 0.6:
            ctx.set(dut.i.valid, int(offered))
            collided = ctx.get(collision)
            await ctx.tick()
            seen.append((collided, ctx.get(fetch.data.coefficient) != 0))

    simulator = Simulator(module)
    simulator.add_clock(1e-6)
    simulator.add_testbench(watch)
    simulator.run()
    assert set(seen) == {(0, False), (0, True), (1, False)}
