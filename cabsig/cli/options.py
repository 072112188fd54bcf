"""Options that several commands share. Their values are checked where they are used."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.output import notice

# What the long campaigns, `sweep`, `faults` and `hazards`, have in common.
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


RecordingArgument = Annotated[
    str,
    typer.Argument(metavar="FILE", help="WAV, FLAC, CSV, NumPy or MATLAB; - is standard input."),
]
AlsenDeciderOption = Annotated[
    str,
    typer.Option(
        "--alsen-decider",
        metavar="evidence|classic",
        help='Gather evidence over repeated frames, or use the classic "5 of 8".',
    ),
]
AlsenSwapOption = Annotated[
    bool,
    typer.Option(
        "--alsen-swap", help="Reverse the sense of the ALS-EN phase step, which swaps KK with SG."
    ),
]
AlsnCarrierOption = Annotated[
    str,
    typer.Option(
        "--alsn-carrier",
        metavar="auto|25|50|50e|75",
        help="The ALSN carrier; auto picks 25, 50 or 75 from the recording. "
        "50e is 50 Hz with the higher threshold for DC traction.",
    ),
]
CdmaRowOption = Annotated[
    int | None, typer.Option("--cdma-row", metavar="0..15", help="Accept this CDMA row only.")
]
ScaleOption = Annotated[
    float | None,
    typer.Option(
        "--scale",
        metavar="A",
        help="Amperes of rail current that a sample value of 1.0 stands for (from a coil, at "
        "50 Hz). Without it the level is set from the recording and thresholds do not apply.",
    ),
]
SensorOption = Annotated[
    str,
    typer.Option(
        "--sensor",
        metavar="current|coil",
        help="What was recorded: the current, or a coil's voltage.",
    ),
]
ChannelOption = Annotated[
    int | None,
    typer.Option(
        "--channel",
        metavar="N",
        help="The file's channel, counted from 1. By default, the one with a signal in it.",
    ),
]
RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sample rate, for a file that states none."),
]
EngineOption = Annotated[
    str,
    typer.Option(
        "--engine",
        metavar="model|rtl|board",
        help="The bit-exact Python twin, the gateware under Verilator, or a board at --port.",
    ),
]
PortOption = Annotated[
    str | None,
    typer.Option("--port", metavar="PORT", help="A board's serial port: /dev/ttyUSB1, COM4."),
]
TableOption = Annotated[
    Path | None,
    typer.Option(
        "--table",
        metavar="FILE",
        help="What ALS-EN's numbers mean, in TOML. By default an example that is no railway's.",
    ),
]
TrainClassOption = Annotated[
    str,
    typer.Option(
        "--train-class",
        metavar="freight|passenger|high-speed",
        help="Whose speeds a CDMA command gives.",
    ),
]
TuningOption = Annotated[
    int | None,
    typer.Option(
        "--tuning",
        metavar="SG",
        help="The ALS-EN SG of the block where reception starts. An SG that cannot follow from "
        "it is then refused.",
    ),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")
]


def typed_options(context: typer.Context, *, besides: Collection[str]) -> dict[str, list[str]]:
    """The flags of each parameter that was typed, even with its default value, by its name."""
    return {
        name: parameter.opts + parameter.secondary_opts
        for parameter in context.command.params
        if (name := parameter.name)
        and name not in besides
        and (source := context.get_parameter_source(name))
        and source.name == "COMMANDLINE"
    }


def names_in(values: Iterable[str]) -> list[str]:
    """The words of an option that may be repeated, or hold several with commas."""
    return " ".join(values).lower().replace(",", " ").split()
