"""What speed.py measures of a simulator, and the loop that the two in Python share."""

import time
from typing import NamedTuple

from cabsig.models.sampling import REPORT_SAMPLES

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
