"""cabsig reliability: failure rates of each redundant architecture."""

import math
from dataclasses import asdict
from typing import Annotated, Any

import typer

from cabsig.cli.output import JsonOption, notice, print_json, print_text
from cabsig.models.common.text_table import aligned

_HEADINGS = ("", "R(t)", "1 - R(t)", "To failure, h", "P(dangerous)", "To dangerous, h")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def reliability(
    hours: Annotated[float, _option("HOURS", "The running time t.")] = 8760,
    redundancy: Annotated[
        str | None, _option("1oo1|2oo2|2oo3|2oo4", "One architecture. By default, all.")
    ] = None,
    lane_rate: Annotated[float | None, _option("PER_HOUR", "Faults of one lane.")] = None,
    transient: Annotated[
        float | None, _option("0..1", "The share of faults that a restart cures.")
    ] = None,
    repair_hours: Annotated[
        float | None, _option("HOURS", "Mean time to repair; inf for no repair.")
    ] = None,
    restart_hours: Annotated[
        float | None, _option("HOURS", "Mean time for 2oo3 to restart and readmit a lane.")
    ] = None,
    latent_hours: Annotated[
        float | None, _option("HOURS", "Mean time until the comparison shows a fault.")
    ] = None,
    same_word: Annotated[
        float | None, _option("0..1", "The chance that two faults give the same wrong word.")
    ] = None,
    common_cause: Annotated[
        float | None, _option("0..1", "The share of faults that strike all lanes alike.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Predict reliability and safety from assumed fault rates.

    An option left out takes a round figure, which is shown with the result.
    """
    from cabsig.models.analysis.reliability import Assumptions, predict
    from cabsig.models.redundancy import ARCHITECTURES

    options = {
        "lane_rate": lane_rate,
        "transient": transient,
        "repair_hours": repair_hours,
        "restart_hours": restart_hours,
        "latent_hours": latent_hours,
        "same_word": same_word,
        "common_cause": common_cause,
    }
    assumptions = Assumptions(**{k: v for k, v in options.items() if v is not None})
    names = list(ARCHITECTURES) if redundancy is None else [redundancy.lower()]
    results = {name: asdict(predict(name, assumptions, hours=hours)) for name in names}
    inputs = {"hours": hours, **asdict(assumptions)}

    if as_json:
        for name, result in results.items():
            print_json({"redundancy": name, **_finite(result), "assumptions": _finite(inputs)})
    else:
        for name, value in inputs.items():
            print_text(f"--{name.replace('_', '-'):<14} {value:g}")
        rows = [_HEADINGS, *((name, *_cells(*result.values())) for name, result in results.items())]
        print_text("\n".join(["", *aligned(rows, left=())]))
    notice("these figures follow from assumed rates, not from measurements")


def _cells(survival: float, *others: float) -> list[str]:
    return [f"{survival:.6f}", *(f"{v:.2e}" if v < math.inf else "infinite" for v in others)]


def _finite(figures: dict[str, float]) -> dict[str, float | None]:
    """JSON has no infinity."""
    return {name: value if value < math.inf else None for name, value in figures.items()}
