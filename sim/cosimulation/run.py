"""The frame of a run: the files that it writes of a train, and its steps with their progress."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from cabsig.models.common.progress import Progress
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.formats.can_log import CanLog

File = str | os.PathLike[str]


class Outputs(NamedTuple):
    """What is written of one train, by the names of `Locomotive`'s options."""

    recorder: Recorder | None = None
    can_log: CanLog | None = None
    vcd: Path | None = None


def open_outputs(
    resources: ExitStack, recorder: File | None, can_log: File | None, vcd: Path | None
) -> Outputs:
    """Call it before opening an engine, which may take a minute to build."""
    log = resources.enter_context(CanLog(can_log)) if can_log else None
    return Outputs(resources.enter_context(Recorder(recorder)) if recorder else None, log, vcd)


def run_steps(step: Callable[[int], bool], steps: int, progress: Progress) -> None:
    """Takes each step by its number, until one says that the run cannot go on."""
    for number in range(steps):
        progress(number, steps)
        if not step(number):
            break
