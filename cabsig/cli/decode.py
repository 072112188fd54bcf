"""cabsig decode"""

from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.design import RedundancyOption, choose_design, choose_settings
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
    ScaleOption,
    SensorOption,
    TableOption,
    TrainClassOption,
    TuningOption,
)
from cabsig.cli.output import JsonOption, notice, progress
from cabsig.models.errors import CabsigError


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
    from cabsig.models.interface import Design
    from cabsig.sim.decode import decode_recording
    from cabsig.sim.formats.recording.reader import check_output

    if redundancy and engine == "board":
        raise CabsigError("a board's redundancy is in its bitstream; give --redundancy to build")
    for flag, output in (("--report", report), ("--vcd", vcd)):
        if output and table:
            check_output(flag, output, file, table)
    printer = MessagePrinter(table=table, train_class=train_class, tuning=tuning, as_json=as_json)
    settings, auto_carrier = choose_settings(alsen_swap, alsn_carrier, cdma_row)
    found = False
    with progress("Decoding") as update:
        for event in decode_recording(
            file,
            scale=scale,
            sensor=sensor,
            channel=channel,
            rate=rate,
            engine=engine,
            port=port,
            design=choose_design(Design(), None, redundancy, alsen_decider),
            settings=settings,
            auto_carrier=auto_carrier,
            vcd=vcd,
            report=report,
            notify=notice,
            progress=update,
        ):
            found = True
            printer.print(event)
    if not found:
        notice("no message was found")
