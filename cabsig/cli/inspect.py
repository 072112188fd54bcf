"""cabsig inspect"""

from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.design import choose_settings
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
    from cabsig.sim.formats.recording import noting
    from cabsig.sim.inspection.recording import inspect_recording
    from cabsig.sim.inspection.summary import answer, as_record, details

    if report:
        from cabsig.sim.report.decoding import check_report_path

        check_report_path(report, file)
    settings, auto_carrier = choose_settings(alsen_swap, alsn_carrier, cdma_row)
    notices: list[str] = []
    with progress("Inspecting") as update:
        inspection = inspect_recording(
            file,
            scale=scale,
            sensor=sensor,
            channel=channel,
            rate=rate,
            settings=settings,
            auto_carrier=auto_carrier,
            notify=noting(notice, notices),
            progress=update,
        )
    if report:
        from cabsig.sim.report import write_recording_report

        write_recording_report(inspection, report, engine="model", notices=notices)
    text = "\n".join([*answer(inspection), "", *details(inspection)])
    print_result(as_json, as_record(inspection), text)
