"""The bench that most stream blocks share: the output equals the twin's, whatever the stalls.

Twins run on the pytest side, so the simulator does not have to load their compiler.
"""

import cocotb

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.testkit import STALLS, Sink, Source, clocks, expect_stream, write
from cabsig.testkit.ports import TIMEOUT_CLOCKS


def expect_runs(component, *runs, stalls=STALLS):
    """Each run is (inputs, expected outputs) and may add a mapping of values for plain ports.

    Before each run the block is reset with items in flight, which must leave no trace.
    """
    __tracebackhide__ = True
    assert all(len(run[1]) for run in runs), "a run that expects nothing proves nothing"
    run_bench(component, __file__, only=f"stalls=({'|'.join(stalls)})", runs=runs)


def expect_twin(component, new_twin, *stimuli):
    """Compares a block with a new twin on each stimulus. Returns the outputs."""
    __tracebackhide__ = True
    outputs = [new_twin().feed(items) for items in stimuli]
    expect_runs(component, *zip(stimuli, outputs, strict=True))
    return outputs


async def _reset_in_mid_stream(dut, items):
    def counted(item):
        assert sink.transfers < 64 * len(items), "o gives items without end"

    sink = Sink(dut)
    draining = sink.collect(counted)
    await Source(dut, timeout=TIMEOUT_CLOCKS).send(items)
    draining.cancel()
    write(dut, "o__ready", 0)
    await clocks(dut, 7)
    dut.rst.value = 1
    await clocks(dut, 1)
    dut.rst.value = 0


@cocotb.test()
@cocotb.parametrize(stalls=STALLS)
async def gives_what_is_expected(dut, stalls):
    await start(dut)
    for seed, (inputs, expected, *ports) in enumerate(parameters()["runs"]):
        for port, value in dict(*ports).items():
            write(dut, port, value)
        await _reset_in_mid_stream(dut, inputs[-43:])
        await expect_stream(dut, inputs, expected, stalls=stalls, seed=seed, drain=200)
