"""Times three lanes of all channels in one simulator. Prints seconds for each second of signal.

speed.py runs it on this version and on the baseline, so it imports only by paths that both have.
"""

import sys
import time

import numpy as np

from benchmarks import speed_simulators
from cabsig.models.interface import CHANNELS, REPORT, Design, Settings
from cabsig.models.lane import LaneTwin
from cabsig.models.safety_code import sealed_reports
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.engines import open_engine

# The seconds that each slow one is given. The first message comes within 4, and all three within 5.
SIMULATORS = {"cocotb": 5, "icarus": 5, "amaranth": 4}
RUNS = 3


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


def time_engine(name, samples):
    with open_engine(name, Design(), Settings()) as engine:
        wall, cpu = time.perf_counter(), time.process_time()
        words = [engine.feed_words(second)[0] for second in samples.reshape(-1, SAMPLE_RATE)]
        spent = time.perf_counter() - wall, time.process_time() - cpu
    reports = sealed_reports(np.concatenate(words), 0, alsen_swap=False)
    if check(name, list(map(REPORT.pack, reports)), samples) != list(CHANNELS):
        sys.exit(f"{name} did not decode every channel")
    return spent


def main(name, file):
    samples = np.load(file)
    if name in SIMULATORS:
        samples = samples[: SIMULATORS[name] * SAMPLE_RATE]
        run = getattr(speed_simulators, f"under_{name}")(Design(), Settings(), samples)
        check(name, run.reports, samples)
        spent = run.wall, run.cpu
    else:
        spent = np.median([time_engine(name, samples) for _ in range(RUNS)], axis=0)
    print(*(seconds * SAMPLE_RATE / len(samples) for seconds in spent))


if __name__ == "__main__":
    main(*sys.argv[1:])
