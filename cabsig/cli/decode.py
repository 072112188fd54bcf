"""cabsig decode: the messages in a recording."""

from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.messages import MessagePrinter
from cabsig.cli.options import (
    AlsenDeciderOption,
    AlsenSwapOption,
    AlsnCarrierOption,
    CdmaRowOption,
    ChannelOption,
    EngineOption,
    PortOption,
    RateOption,
    RecordingArgument,
    RedundancyOption,
    ScaleOption,
    SensorOption,
    TableOption,
    TrainClassOption,
    TuningOption,
)
from cabsig.cli.output import JsonOption, notice, progress


def decode(
    file: RecordingArgument,
    scale: ScaleOption = None,
    sensor: SensorOption = "current",
    channel: ChannelOption = None,
    rate: RateOption = None,
    alsen_swap: AlsenSwapOption = False,
    alsen_decider: AlsenDeciderOption = "evidence",
    alsn_carrier: AlsnCarrierOption = "auto",
    cdma_row: CdmaRowOption = None,
    table: TableOption = None,
    train_class: TrainClassOption = "freight",
    tuning: TuningOption = None,
    engine: EngineOption = "model",
    port: PortOption = None,
    redundancy: RedundancyOption = None,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the receiver's waveforms.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a page with the signal and its dropouts."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print each change of message in a recording, and what it means."""
    from cabsig.api import recording_options, start_decoding

    found = False
    with progress("Decoding") as update:
        options = recording_options(
            scale, sensor, channel, rate, alsen_swap, alsn_carrier, cdma_row, notice, update
        )
        events = start_decoding(
            file, options, alsen_decider, redundancy, engine, port, table, vcd, report
        )
        printer = MessagePrinter(
            table=table, train_class=train_class, tuning=tuning, as_json=as_json
        )
        for event in events:
            found = True
            printer.print(event)
    if not found:
        notice("no message was found")
