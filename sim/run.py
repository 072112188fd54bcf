"""Runs a scenario of any kind, and writes the files that are asked for.

The command line imports this for --help, and a run needs only its own loop, so imports are late.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError

if TYPE_CHECKING:
    from cabsig.sim.scenario import RadioLine, Trip, Yard

_OUTPUTS = ("report", "recorder", "can_log", "vcd", "sorting")
_APPLIES_TO = {
    "trip": ("report", "recorder", "can_log", "vcd"),
    "line": ("report", "recorder", "can_log", "vcd", "train"),
    "yard": ("report", "vcd", "programme", "sorting"),
}


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How to run a scenario, and where to write each of its outputs."""

    engine: str
    seed: int
    progress: Progress = no_progress
    report: Path | None
    recorder: Path | None
    can_log: Path | None
    vcd: Path | None
    sorting: Path | None
    train: str | None
    programme: Path | None


_Options = TypeVar("_Options", bound=RunOptions)


def files_read(scenario: Trip | RadioLine | Yard) -> list[str | None]:
    """The other files that a scenario names."""
    from cabsig.sim.scenario import Yard

    return [scenario.programme if isinstance(scenario, Yard) else scenario.line.table]


def refuse_others(options: RunOptions, allowed: Collection[str], what: str) -> None:
    """Fails if a file or a train is named that `what` has no use for."""
    for name in (*_OUTPUTS, "train", "programme"):
        if getattr(options, name) is not None and name not in allowed:
            raise CabsigError(f"--{name.replace('_', '-')} does not apply to {what}")


@contextmanager
def open_run(
    name: str | os.PathLike[str], options: _Options
) -> Iterator[tuple[Trip | RadioLine | Yard, _Options]]:
    """Yields a checked scenario, and options whose report and sorting record appear on success."""
    from cabsig.sim.engines import check_simulated
    from cabsig.sim.formats.files import check_distinct, whole_file
    from cabsig.sim.scenario import find_scenario, load_scenario

    path = find_scenario(name)
    check_simulated(options.engine)
    scenario = load_scenario(name)
    refuse_others(options, _APPLIES_TO[scenario.kind], f"{name}, which is a {scenario.kind}")
    named = [path, options.programme, *files_read(scenario)]
    for output in filter(None, map(vars(options).get, _OUTPUTS)):
        check_distinct(output, named, "is named twice; give each output a file of its own")
        named.append(output)
    with ExitStack() as files:
        # Opened first, so that a path which cannot be written is refused before the run.
        report, sorting = (
            files.enter_context(whole_file(file)) if file else None
            for file in (options.report, options.sorting)
        )
        yield scenario, replace(options, report=report, sorting=sorting)


def run_scenario(scenario: Trip | RadioLine | Yard, options: RunOptions) -> Any:
    """Runs the loop of the scenario's kind, and gives its record."""
    from cabsig.sim.scenario import RadioLine, Trip

    common = {name: getattr(options, name) for name in ("engine", "seed", "vcd", "progress")}
    onboard: dict[str, Any] = common | {"recorder": options.recorder, "can_log": options.can_log}
    record: Any
    if isinstance(scenario, Trip):
        from cabsig.sim.trip.loop import run_trip

        record = run_trip(scenario, **onboard)
    elif isinstance(scenario, RadioLine):
        from cabsig.sim.line.loop import run_line

        record = run_line(scenario, train=options.train, **onboard)
    else:
        from cabsig.sim.records.yard import write_sorting
        from cabsig.sim.yard.loop import run_yard

        yard = scenario.with_programme(options.programme) if options.programme else scenario
        record = run_yard(yard, **common)
        if options.sorting:
            write_sorting(record, options.sorting)
    if options.report:
        from cabsig.sim.report import write_line_report, write_trip_report, write_yard_report

        writers: dict[str, Callable[[Any, Path], None]]
        writers = {"trip": write_trip_report, "line": write_line_report, "yard": write_yard_report}
        writers[scenario.kind](record, options.report)
    return record
