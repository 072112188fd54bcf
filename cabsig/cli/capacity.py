"""cabsig capacity: headway and trains a day under each signalling system."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cabsig.cli.options import option
from cabsig.cli.output import JsonOption, notice, print_json, print_table, print_text, warn
from cabsig.models.analysis.capacity import SYSTEMS, Spacing


def capacity(
    kmh: Annotated[float, option("--speed", "KMH", "The speed of every train.")] = 80.0,
    block_m: Annotated[float, option("--block", "M", "A fixed block's length.")] = Spacing.block_m,
    train_m: Annotated[float, option("--train", "M", "A train's length.")] = Spacing.train_m,
    allowance_min: Annotated[
        float, option("--allowance", "MIN", "Time added to every headway.")
    ] = Spacing.allowance_min,
    guard_m: Annotated[
        float, option("--guard", "M", "Moving block: the distance kept clear behind a tail.")
    ] = Spacing.guard_m,
    deceleration: Annotated[
        float, option("--deceleration", "M/S2", "Of the service brake.")
    ] = Spacing.deceleration,
    length_error_m: Annotated[
        float, option("--length-error", "M", "Moving block: the error of a train's length.")
    ] = Spacing.length_error_m,
    position_error_m: Annotated[
        float, option("--position-error", "M", "Moving block: the error of a head's position.")
    ] = Spacing.position_error_m,
    report: Annotated[
        Path | None, option("--report", "FILE.html", "Write plots against speed.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Headway and trains a day under fixed and moving block."""
    spacing = Spacing(
        block_m=block_m,
        train_m=train_m,
        allowance_min=allowance_min,
        guard_m=guard_m,
        deceleration=deceleration,
        length_error_m=length_error_m,
        position_error_m=position_error_m,
    )
    results = [(s, spacing.headway_min(s, kmh), spacing.trains_per_day(s, kmh)) for s in SYSTEMS]
    if report is not None:
        from cabsig.sim.report.capacity import write_capacity_report

        write_capacity_report(spacing, kmh, report)

    if as_json:
        assumptions = {"kmh": kmh, **asdict(spacing)}
        for system, headway, trains in results:
            record = {"system": system, "headway_min": headway, "trains_per_day": trains}
            print_json(record | {"assumptions": assumptions})
    else:
        print_text(f"Trains of {train_m:g} m at {kmh:g} km/h, fixed blocks of {block_m:g} m\n")
        rows = [(system, f"{headway:.2f}", f"{trains:.1f}") for system, headway, trains in results]
        print_table([("System", "Headway, min", "Trains a day"), *rows])
    warn(spacing.warnings(kmh))
    if report is not None:
        notice(f"wrote {report}")
