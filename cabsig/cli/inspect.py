"""cabsig inspect: what a recording holds, and why it drops out."""

from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.options import (
    AlsenSwapOption,
    AlsnCarrierOption,
    CdmaRowOption,
    ChannelOption,
    RateOption,
    RecordingArgument,
    ScaleOption,
    SensorOption,
)
from cabsig.cli.output import JsonOption, notice, print_result, progress


def inspect(
    file: RecordingArgument,
    scale: ScaleOption = None,
    sensor: SensorOption = "current",
    channel: ChannelOption = None,
    rate: RateOption = None,
    alsen_swap: AlsenSwapOption = False,
    alsn_carrier: AlsnCarrierOption = "auto",
    cdma_row: CdmaRowOption = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a page with charts on one time axis."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Say what is in a recording, and why it drops out or does not decode."""
    from cabsig import api
    from cabsig.sim.inspection.summary import answer, as_record, details

    with progress("Inspecting") as update:
        inspection = api.inspect(
            file,
            scale=scale,
            sensor=sensor,
            channel=channel,
            rate=rate,
            alsen_swap=alsen_swap,
            alsn_carrier=alsn_carrier,
            cdma_row=cdma_row,
            report=report,
            notify=notice,
            progress=update,
        )
    text = "\n".join([*answer(inspection), "", *details(inspection)])
    print_result(as_json, as_record(inspection), text)
