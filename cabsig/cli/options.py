"""Options that several commands share. Their values are checked where they are used."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from cabsig.cli.output import notice
from cabsig.models.errors import CabsigError


def option(flag: str, metavar: str, text: str) -> Any:
    """An option that takes a value."""
    return typer.Option(flag, metavar=metavar, help=text)


RecordingArgument = Annotated[
    str,
    typer.Argument(metavar="FILE", help="WAV, FLAC, CSV, NumPy or MATLAB; - is standard input."),
]
AlsenDeciderOption = Annotated[
    str,
    option(
        "--alsen-decider",
        "evidence|classic",
        'Gather evidence over repeated frames, or use the classic "5 of 8".',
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
    option(
        "--alsn-carrier",
        "auto|25|50|50e|75",
        "The ALSN carrier; auto picks 25, 50 or 75 from the recording. "
        "50e is 50 Hz with the higher threshold for DC traction.",
    ),
]
CdmaRowOption = Annotated[int | None, option("--cdma-row", "0..15", "Accept this CDMA row only.")]
ScaleOption = Annotated[
    float | None,
    option(
        "--scale",
        "A",
        "Amperes of rail current that a sample value of 1.0 stands for (from a coil, at "
        "50 Hz). Without it the level is set from the recording and thresholds do not apply.",
    ),
]
SensorOption = Annotated[
    str, option("--sensor", "current|coil", "What was recorded: the current, or a coil's voltage.")
]
ChannelOption = Annotated[
    int | None,
    option(
        "--channel",
        "N",
        "The file's channel, counted from 1. By default, the one with a signal in it.",
    ),
]
RateOption = Annotated[
    float | None, option("--rate", "HZ", "The sample rate, for a file that states none.")
]
EngineOption = Annotated[
    str,
    option(
        "--engine",
        "model|rtl|board",
        "The bit-exact Python twin, the gateware under Verilator, or a board at --port.",
    ),
]
PortOption = Annotated[
    str | None, option("--port", "PORT", "A board's serial port: /dev/ttyUSB1, COM4.")
]
TableOption = Annotated[
    Path | None,
    option(
        "--table",
        "FILE",
        "What ALS-EN's numbers mean, in TOML. By default an example that is no railway's.",
    ),
]
TrainClassOption = Annotated[
    str,
    option("--train-class", "freight|passenger|high-speed", "Whose speeds a CDMA command gives."),
]
TuningOption = Annotated[
    int | None,
    option(
        "--tuning",
        "SG",
        "The ALS-EN SG of the block where reception starts. An SG that cannot follow from "
        "it is then refused.",
    ),
]
SeedOption = Annotated[int, option("--seed", "N", "The same seed gives the same result.")]
ChannelsOption = Annotated[
    list[str] | None,
    option("--channels", "alsen,alsn,cdma", "The channels in each lane. By default, all that fit."),
]
RedundancyOption = Annotated[
    str | None,
    option(
        "--redundancy",
        "2oo2|2oo3|2oo4",
        "How many lanes there are, and which must agree. By default 2oo3, if it fits.",
    ),
]

# What the long campaigns, `sweep`, `faults` and `hazards`, have in common.
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Workers here. By default one a core."),
]
SchedulerOption = Annotated[
    str | None,
    option(
        "--scheduler",
        "ADDRESS",
        "Run on the Dask cluster with this scheduler, as in tcp://host:8786.",
    ),
]


def tell_of_resuming(done: float, total: float | None) -> None:
    notice(f"going on with an unfinished campaign: {done} of its {total} batches are done")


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


def refuse_receiver_options(context: typer.Context, shared: Collection[str], other: str) -> None:
    """Fails if any parameter but the `shared` ones was given, since `other` would ignore it."""
    given = ["/".join(flags) for flags in typed_options(context, besides=shared).values()]
    if given:
        raise CabsigError(
            f"only the receiver takes {' and '.join(given)}; leave "
            f"{'it' if len(given) == 1 else 'them'} out with {other}"
        )
