"""cabsig coverage: the radio link budget."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Annotated

from cabsig.cli.options import option
from cabsig.cli.output import JsonOption, print_json, print_result, print_table, print_text, warn
from cabsig.models.analysis.coverage import OVERLAP_PERCENT, Cell, fastest_modulation, plan_cell
from cabsig.models.analysis.link_budget import MODULATIONS, Budget, modulation_named
from cabsig.models.physics.radio.propagation import AREAS, FITTED_KM, Propagation


def coverage(
    mhz: Annotated[float, option("--mhz", "F", "The frequency.")] = Propagation.mhz,
    base_height_m: Annotated[
        float, option("--base-height", "M", "The base station antenna's height.")
    ] = Propagation.base_height_m,
    train_height_m: Annotated[
        float, option("--train-height", "M", "The train antenna's height.")
    ] = Propagation.train_height_m,
    area: Annotated[
        str | None,
        option("--area", "A", f"{', '.join(AREAS)}. By default all, or with --km small-city."),
    ] = None,
    km: Annotated[float | None, option("--km", "D", "Give the path loss at this distance.")] = None,
    modulation: Annotated[
        str | None,
        option(
            "--modulation",
            "NAME",
            "Such as qpsk-1/8 or 16qam-1/2. By default all, or with --km the fastest that works.",
        ),
    ] = None,
    line_km: Annotated[float, option("--line-km", "KM", "The line to be covered.")] = 100.0,
    overlap: Annotated[
        float, option("--overlap", "PERCENT", "Of a cell's length, shared with the next.")
    ] = OVERLAP_PERCENT,
    power: Annotated[float, option("--power", "DBM", "Of the transmitter.")] = Budget.power_dbm,
    gain: Annotated[float, option("--gain", "DB", "Of both antennas together.")] = Budget.gain_db,
    noise: Annotated[
        float, option("--noise", "DBM", "Thermal noise in the channel.")
    ] = Budget.noise_dbm,
    noise_figure: Annotated[
        float, option("--noise-figure", "DB", "Of the receiver.")
    ] = Budget.noise_figure_db,
    cable_loss: Annotated[
        float, option("--cable-loss", "DB", "In the feeders.")
    ] = Budget.cable_loss_db,
    interference: Annotated[
        float, option("--interference", "DB", "The margin for interference.")
    ] = Budget.interference_db,
    body_loss: Annotated[
        float, option("--body-loss", "DB", "In the locomotive's body.")
    ] = Budget.body_loss_db,
    fade_margin: Annotated[
        float, option("--fade-margin", "DB", "For places worse than the median.")
    ] = Budget.fade_margin_db,
    overhead: Annotated[
        float, option("--overhead", "PERCENT", "Of symbols that carry no data; 11.6 at light load.")
    ] = Budget.overhead_percent,
    channels: Annotated[int, option("--channels", "N", "Needed of one station.")] = Budget.channels,
    channel_rate: Annotated[
        float, option("--channel-rate", "KBIT/S", "Of one channel.")
    ] = Budget.channel_kbit_s,
    as_json: JsonOption = False,
) -> None:
    """The radio link budget: cell radius, throughput and base stations."""
    budget = Budget(
        power_dbm=power,
        gain_db=gain,
        noise_dbm=noise,
        noise_figure_db=noise_figure,
        cable_loss_db=cable_loss,
        interference_db=interference,
        body_loss_db=body_loss,
        fade_margin_db=fade_margin,
        overhead_percent=overhead,
        channels=channels,
        channel_kbit_s=channel_rate,
    )
    path = Propagation(
        mhz=mhz,
        base_height_m=base_height_m,
        train_height_m=train_height_m,
        area=Propagation.area if area is None else area.lower(),
    )

    if km is not None:
        _print_link(budget, path, km, modulation, as_json)
        warn(path.warnings(km))
        return

    names = [known.name for known in MODULATIONS] if modulation is None else [modulation]
    paths = [replace(path, area=each) for each in AREAS] if area is None else [path]
    rows = [
        [plan_cell(budget, each, name, line_km=line_km, overlap_percent=overlap) for each in paths]
        for name in names
    ]
    cells = [one for row in rows for one in row]
    if as_json:
        for one in cells:
            print_json(one._asdict() | {"formula": path.formula, "line_km": line_km})
    else:
        print_text(_heading(path))
        print_text(f"Demand {budget.demand_kbit_s:g} kbit/s a station")
        print_text(f"Cell radius in km (stations for {line_km:g} km, {overlap:g} % overlap)\n")
        _print_cells(rows)
    warn(path.warnings() + _radius_warnings(path, cells))


def _heading(path: Propagation) -> str:
    heights = f"{path.base_height_m:g} and {path.train_height_m:g} m"
    return f"{path.formula} at {path.mhz:g} MHz, antennas at {heights}"


def _print_link(
    budget: Budget, path: Propagation, km: float, chosen: str | None, as_json: bool
) -> None:
    loss_db = path.loss_db(km)
    name = fastest_modulation(budget, loss_db) if chosen is None else modulation_named(chosen).name
    allowed_db, throughput = budget.allowed_loss_db(name), budget.throughput_kbit_s(name)
    margin_db = allowed_db - loss_db
    covered = margin_db >= 0
    record = {"path_loss_db": loss_db, "km": km, **asdict(path), "formula": path.formula} | {
        "in_range": not path.warnings(km),
        "modulation": name,
        "allowed_loss_db": allowed_db,
        "margin_db": margin_db,
        "covered": covered,
        "throughput_kbit_s": throughput if covered else 0.0,
        "demand_kbit_s": budget.demand_kbit_s,
    }
    verdict = (
        f"{margin_db:.1f} dB to spare, {throughput:.0f} kbit/s "
        f"for a demand of {budget.demand_kbit_s:g}"
        if covered
        else f"{-margin_db:.1f} dB short, so there is no link"
    )
    text = (
        f"{_heading(path)}, {path.area}\nPath loss at {km:g} km: {loss_db:.2f} dB\n"
        f"{name} allows {allowed_db:.1f} dB: {verdict}"
    )
    print_result(as_json, record, text)


def _print_cells(rows: Sequence[Sequence[Cell]]) -> None:
    table = [["Modulation", "Allowed, dB", "kbit/s", "Enough", *(cell.area for cell in rows[0])]]
    digits = len(str(max(cell.stations for row in rows for cell in row)))
    for row in rows:
        first = row[0]
        link = [f"{first.allowed_loss_db:.1f}", f"{first.throughput_kbit_s:.0f}"]
        radii = [
            f"{cell.radius_km:.2f}{' ' if cell.in_range else '*'}({cell.stations:{digits}})"
            for cell in row
        ]
        table.append([first.modulation, *link, "yes" if first.meets_demand else "NO", *radii])
    print_table(table)
    if not all(cell.in_range for row in rows for cell in row):
        print_text("\n* outside the formula's range")


def _radius_warnings(path: Propagation, cells: Sequence[Cell]) -> list[str]:
    """One line for each end of the range, however many radii lie beyond it."""
    low, high = FITTED_KM
    nearest_first = sorted(cells, key=lambda cell: cell.radius_km)
    warnings = []
    for beyond in (
        [cell for cell in nearest_first if cell.radius_km < low],
        [cell for cell in reversed(nearest_first) if cell.radius_km > high],
    ):
        if beyond:
            worst, more = beyond[0], len(beyond) - 1
            warnings.append(
                f"the radius of {worst.radius_km:.4g} km ({worst.modulation}, {worst.area}) is "
                f"outside the range of {path.formula}, {low} to {high} km"
                + (f"; likewise {more} more" if more else "")
            )
    return warnings
