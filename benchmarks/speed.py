"""How fast each engine, and three other simulators, decode all three systems under traction."""

import platform
import shutil
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.speed_simulators import under_amaranth, under_cocotb, under_icarus
from cabsig.cocotb_tests.systems import MIXED, all_three_under_traction
from cabsig.models.interface import CHANNELS, REPORT, Design, Settings
from cabsig.models.sampling import SAMPLE_RATE, quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.sim.engines import open_engine

SECONDS = 60
RUNS = 3
ALSEN_ALONE = Design(channels=("alsen",))
TARGETS = [("model", Design(), 200), ("rtl", ALSEN_ALONE, 20), ("rtl", Design(), 10)]
# With the seconds that each is given. The first message comes within 2, and all three within 5.
SIMULATORS = [
    ("cocotb, each clock", under_cocotb, 5),
    ("Icarus Verilog", under_icarus, 5),
    ("Amaranth", under_amaranth, 2),
]


def measure(name, design, samples):
    """Seconds to open, seconds to decode by the wall and by the processor, and clocks."""
    chunks = np.split(samples, SECONDS)
    began = time.perf_counter()
    with open_engine(name, design, Settings()) as engine:
        opened, processor = time.perf_counter(), time.process_time()
        results = [engine.feed_words(chunk) for chunk in chunks]
        wall, cpu = time.perf_counter() - opened, time.process_time() - processor
    events = [event for _, found in results for event in found]
    if {e.channel: e.message for e in events} != {name: MIXED[name] for name in design.channels}:
        sys.exit(f"{name} did not decode the benchmark's signal: {events}")
    words = np.concatenate([words for words, _ in results])
    if not np.array_equal(words, LaneTwin(design, Settings()).feed(samples)):
        sys.exit(f"{name} did not give the twin's words")
    return opened - began, wall, cpu, getattr(engine, "clocks", 0)


def check(name, reports, samples):
    """Stops unless the reports are the twin's, bit for bit. Gives the channels heard in them."""
    words = LaneTwin(Design(), Settings()).feed(samples)
    expected = [REPORT.pack(report) for report in sealed_reports(words, 0, alsen_swap=False)]
    heard = [channel for channel in CHANNELS if any(words[channel][-1].tolist())]
    if not heard:
        sys.exit(f"{name}'s stretch ends with no message, so a deaf receiver would pass")
    if len(reports) != len(expected):
        sys.exit(f"{name} gave {len(reports)} reports, and the twin {len(expected)}")
    for index, (got, wanted) in enumerate(zip(reports, expected, strict=True)):
        if got != wanted:
            sys.exit(f"{name}'s report {index} is {got:#x}, and the twin's {wanted:#x}")
    return heard


def time_engines(samples):
    """Gives whether all met their targets, and the wall, CPU and clocks of the last."""
    print(f"{SECONDS} s in chunks of 1 s, median of {RUNS} runs, on {platform.machine()}")
    print("engine  channels         × real time  by CPU time  target  clocks/sample  open (s)")
    met = True
    for name, design, target in TARGETS:
        # The first run may build or compile, and is left out.
        runs = [measure(name, design, samples) for _ in range(1 + RUNS)][1:]
        opening, wall, cpu, clocks = np.median(runs, axis=0)
        met &= SECONDS / wall >= target
        rate = f"{clocks / len(samples):.2f}" if clocks else "-"
        speeds = f"{SECONDS / wall:11.0f}  {SECONDS / cpu:11.0f}  {target:6}"
        print(f"{name:6}  {','.join(design.channels):15}  {speeds}  {rate:>13}  {opening:8.2f}")
    return met, (wall, cpu, clocks)


def time_simulators(samples, rtl):
    rtl_wall, rtl_cpu, rtl_clocks = rtl

    def row(name, seconds, wall, cpu, clocks, heard):
        columns = (
            f"{clocks / spent:9,.0f}  {seconds / spent:11.3g}  "
            f"{rtl_clocks / rtl_spent / (clocks / spent):8.0f}"
            for spent, rtl_spent in ((wall, rtl_wall), (cpu, rtl_cpu))
        )
        print(f"{name:18}  {seconds:7}  {'  '.join(columns)}  {','.join(heard)}")

    print("\nThree lanes of all channels, from the start of the same samples; the others run once")
    print(f"{'':29}{' by the wall ':-^32}  {' by CPU time ':-^32}")
    headings = " clocks/s  × real time  rtl is ×  " * 2
    print(f"simulator           seconds  {headings}messages checked")
    row("rtl", SECONDS, *rtl, CHANNELS)
    for name, simulate, seconds in SIMULATORS:
        if simulate is under_icarus and not shutil.which("iverilog"):
            print(f"{name:18}  not run: iverilog is not installed")
            continue
        stretch = samples[: seconds * SAMPLE_RATE]
        run = simulate(Design(), Settings(), stretch)
        row(name, seconds, run.wall, run.cpu, run.clocks, check(name, run.reports, stretch))


def main():
    sys.stdout.reconfigure(line_buffering=True)
    samples = quantise(all_three_under_traction(time_axis(SECONDS), np.random.default_rng(1)))
    met, rtl = time_engines(samples)
    time_simulators(samples, rtl)
    if not met:
        sys.exit("an engine is slower than its target")


if __name__ == "__main__":
    main()
