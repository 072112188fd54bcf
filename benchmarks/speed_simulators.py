"""The receiver under the simulators that speed.py sets beside the rtl engine.

Each gives a `Run`, from which building and starting are left out.
"""

import io
import pickle
import resource
import subprocess
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import cocotb
from amaranth.sim import Simulator

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.receiver import Receiver
from cabsig.models.interface import SETTINGS
from cabsig.models.sampling import REPORT_SAMPLES

HERE = Path(__file__).parent
# Far more than a working receiver needs.
_MOST_CLOCKS_A_SAMPLE = 100


class Run(NamedTuple):
    """Seconds by the wall and by the processor, clocks simulated, and the packed reports."""

    wall: float
    cpu: float
    clocks: int
    reports: list[int]


async def drive(samples, offer, clock):
    """Offers each sample as soon as the last is taken, as the rtl engine does.

    `offer` takes a sample, or None at the end. `clock` waits for an edge, and gives whether the
    input was ready at it and the report that was on offer, if any.
    """
    clocks, taken, reports = 0, 0, []
    wall, cpu = time.perf_counter(), time.process_time()
    offer(samples[0])
    while len(reports) < len(samples) // REPORT_SAMPLES:
        ready, report = await clock()
        clocks += 1
        if report is not None:
            reports.append(report)
        if ready and taken < len(samples):
            taken += 1
            offer(samples[taken] if taken < len(samples) else None)
        if clocks > _MOST_CLOCKS_A_SAMPLE * len(samples):
            break
    return Run(time.perf_counter() - wall, time.process_time() - cpu, clocks, reports)


def under_amaranth(design, settings, samples):
    receiver, runs = Receiver(design), []
    i, o = receiver.i, receiver.o

    async def bench(ctx):
        ctx.set(receiver.settings.as_value(), settings.pack())
        ctx.set(o.ready, 1)
        edge = ctx.tick().sample(i.ready, o.valid, o.payload.as_value())

        def offer(sample):
            ctx.set(i.valid, sample is not None)
            ctx.set(i.payload, sample or 0)

        async def clock():
            *_, ready, valid, report = await edge
            return ready, report if valid else None

        runs.append(await drive(samples.tolist(), offer, clock))

    simulator = Simulator(receiver)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return runs[0]


@cocotb.test()
async def every_clock(dut):
    """Unlike the project's own benches, this wakes Python at every clock."""
    await start(dut, settings=parameters()["settings"], o__ready=1)
    edge, ready, valid, report = dut.clk.rising_edge, dut.i__ready, dut.o__valid, dut.o__payload

    def offer(sample):
        dut.i__valid.value = sample is not None
        dut.i__payload.value = (sample or 0) & 0xFFFF

    async def clock():
        await edge
        return ready.value, int(report.value) if valid.value else None

    run = await drive(parameters()["samples"], offer, clock)
    parameters()["result"].write_bytes(pickle.dumps(tuple(run)))


def under_cocotb(design, settings, samples):
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        result = Path(folder, "run.pickle")
        run_bench(
            Receiver(design),
            __file__,
            optimised=True,
            settings=settings.pack(),
            samples=samples.tolist(),
            result=result,
        )
        return Run(*pickle.loads(result.read_bytes()))


def under_icarus(design, settings, samples):
    values = {
        "SAMPLES": len(samples),
        "REPORTS": len(samples) // REPORT_SAMPLES,
        "SETTINGS": settings.pack(),
    }
    options = [f"-Pbench.{name}={value}" for name, value in values.items()]
    options += [f"-DSETTINGS_BITS={SETTINGS.width}", f"-DLANES={design.architecture.lanes}"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "receiver.v").write_text(to_verilog(Receiver(design), "receiver"))
        Path(folder, "samples.hex").write_text("".join(f"{n:x}\n" for n in samples.view("u2")))
        # Under a later standard, Amaranth's `always @*` blocks do not run at time zero.
        sources = ["-g2005", HERE / "speed_icarus.v", "receiver.v"]
        subprocess.run(["iverilog", *options, *sources], cwd=folder, check=True)
        idle, run = _vvp(folder, "+idle"), _vvp(folder)
    return run._replace(wall=run.wall - idle.wall, cpu=run.cpu - idle.cpu)


def _vvp(folder, *options):
    wall, cpu = time.perf_counter(), _children_time()
    text = subprocess.check_output(["vvp", "-n", "a.out", *options], cwd=folder, text=True)
    wall, cpu = time.perf_counter() - wall, _children_time() - cpu
    *reports, clocks = (
        line.split()[1] for line in text.splitlines() if line.startswith(("report ", "clocks "))
    )
    # A report with unknown bits is printed as a letter, and must equal none of the twin's.
    return Run(wall, cpu, int(clocks), [int(text) if text.isdigit() else -1 for text in reports])


def _children_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
