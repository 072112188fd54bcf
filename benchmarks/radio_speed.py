"""What ten trains for an hour cost on the model engine, and how the cost grows with the trains."""

import platform
import resource
import sys
import time
from collections import Counter
from statistics import median

from cabsig.sim.line.loop import run_line
from cabsig.sim.scenario import load_scenario
from cabsig.sim.scenario.line import InterferenceEntry

TARGET_S = 120
COUNTS = (2, 5, 10)
SHORT_S = 240
ROUNDS = 3
# A cost that grew with the square of the trains would come out at 5.
GREATEST_RATIO = 1.25


def cut(line, count, seconds):
    return line.model_copy(update={"train": line.train[:count], "seconds": seconds, "expect": []})


def measure(line):
    """The record, and the seconds it took by the wall and by the processor."""
    wall, processor = time.perf_counter(), time.process_time()
    record = run_line(line, engine="model")
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    if not record.passed:
        sys.exit(f"the line did not pass: {[each for each in record.outcomes if not each.met]}")
    if any(train.samples["t"][-1] < line.seconds for train in record.trains):
        sys.exit("a train did not run for the whole time")
    if len(decoded(record)) < len(record.trains):
        sys.exit("a train's receiver decoded nothing")
    return record, wall, processor


def decoded(record):
    """How often each train's receiver changed its message."""
    return Counter(event.train for event in record.events if event.kind == "message")


def cost_of(line, count):
    """Processor seconds for a second of one train."""
    return measure(cut(line, count, SHORT_S))[2] / (count * SHORT_S)


def growth(line):
    """The counts take turns, so that a change in the machine's load falls on them alike."""
    rounds = [[cost_of(line, count) for count in COUNTS] for _ in range(ROUNDS)]
    return [median(costs) for costs in zip(*rounds, strict=True)]


def main():
    line = load_scenario("ten-trains")
    run_line(cut(line, COUNTS[-1], 1), engine="model")  # May compile, and is left out.
    print(f"{line.name} on the model engine, on {platform.machine()}")
    print(f"The first {SHORT_S} s of the foremost trains, median of {ROUNDS} runs")
    print("trains  CPU ms a train-second  ratio")
    costs = growth(line)
    for count, cost in zip(COUNTS, costs, strict=True):
        print(f"{count:6}  {1000 * cost:21.2f}  {cost / costs[0]:5.2f}", flush=True)

    noisy = line.model_copy(update={"interference": [InterferenceEntry(kind="ac-traction")]})
    run_line(cut(noisy, 1, 1), engine="model")
    cost = cost_of(noisy, COUNTS[0])
    print(f"{COUNTS[0]:6}  {1000 * cost:21.2f}  {cost / costs[0]:5.2f}  under AC traction, one run")

    record, wall, processor = measure(line)
    changes = decoded(record).values()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(record.trains)} trains for {record.seconds:.0f} s on {record.line_m / 1000:g} km")
    print(f"{wall:.0f} s by the wall (target {TARGET_S}), {processor:.0f} s of CPU time")
    print(f"{megabytes:.0f} MB at most")
    print(f"each receiver changed its message {min(changes)} to {max(changes)} times")
    if wall > TARGET_S:
        sys.exit("the line is slower than its target")
    if max(costs) / costs[0] > GREATEST_RATIO:
        sys.exit("the cost grows faster than the number of trains")


if __name__ == "__main__":
    main()
