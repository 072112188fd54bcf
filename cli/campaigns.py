"""What the long campaigns, `sweep`, `faults` and `hazards`, have in common."""

from typing import Annotated

import typer

from cabsig.cli.output import notice

JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Workers here. By default one a core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster with this scheduler, as in tcp://host:8786.",
    ),
]


def tell_of_resuming(done: float, total: float | None) -> None:
    notice(f"going on with an unfinished campaign: {done} of its {total} batches are done")
