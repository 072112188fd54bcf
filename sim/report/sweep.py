"""A sweep's curves, with their confidence intervals."""

import os
from collections.abc import Callable, Sequence
from itertools import groupby

import plotly.graph_objects as go

from cabsig.models.interface import CHANNEL_TITLES
from cabsig.sim.campaigns.sweep.figures import Figures, least_ratio
from cabsig.sim.campaigns.sweep.plan import SWEPT
from cabsig.sim.report.charts import AMBER, BLUE, MUTED, chart
from cabsig.sim.report.page import write_page

Estimate = tuple[float | None, float | None, float | None]

_LINES = ((BLUE, "solid", "circle"), (AMBER, "dash", "square"), (MUTED, "dot", "diamond"))
_MEASURES: dict[str, tuple[str, Callable[[Figures], Estimate]]] = {
    "availability": (
        "Availability, %",
        lambda f: (100 * f.availability, 100 * f.availability_low, 100 * f.availability_high),
    ),
    "first": (
        "First message, median, s",
        lambda f: (f.first_s, f.first_s_low, f.first_s_high or f.seconds),
    ),
    "wrong": (
        "Runs with a wrong message, %",
        lambda f: (100 * f.wrong_runs / f.runs, 100 * f.wrong_share_low, 100 * f.wrong_share_high),
    ),
}


def write_sweep_report(figures: Sequence[Figures], seed: int, path: str | os.PathLike[str]) -> None:
    """A panel for each channel and kind of trouble, with its receivers side by side."""
    charts, panels = {}, []
    for (channel, axis), group in groupby(figures, lambda f: (f.channel, f.against)):
        rows, name = list(group), f"{channel}-{axis}"
        curves = {r.receiver: [f for f in rows if f.receiver == r.receiver] for r in rows}
        for measure, (title, estimate) in _MEASURES.items():
            charts[f"{name}-{measure}"] = _chart(rows, curves, title, estimate)
        ratios = {receiver: least_ratio(curve) for receiver, curve in curves.items()}
        panels.append(
            {
                "name": name,
                "title": f"{CHANNEL_TITLES[channel]} against {axis}",
                "first": rows[0],
                "settling": SWEPT[channel].settling,
                "ratios": {r: db for r, db in ratios.items() if axis == "noise" and db is not None},
            }
        )
    measures = {measure: title for measure, (title, _) in _MEASURES.items()}
    data = {"panels": [panel["name"] for panel in panels]}
    write_page(
        "sweep.html", path, charts=charts, data=data, panels=panels, measures=measures, seed=seed
    )


def _chart(
    rows: Sequence[Figures],
    curves: dict[str, list[Figures]],
    title: str,
    estimate: Callable[[Figures], Estimate],
) -> go.Figure:
    channel, low, high = SWEPT[rows[0].channel], rows[0].value, rows[-1].value
    margin = 0.03 * (high - low) or 1
    x_title, x_range = channel.label(rows[0].against), (low - margin, high + margin)
    figure = chart(x_title=x_title, x_range=x_range, height=220, y_title=title)
    for receiver, curve in curves.items():
        colour, dash, symbol = _LINES[channel.receivers.index(receiver)]
        estimates = [estimate(figures) for figures in curve]
        figure.add_scatter(
            x=[figures.value for figures in curve],
            y=[y for y, _, _ in estimates],
            error_y={
                "arrayminus": [(y or 0) - (least or 0) for y, least, _ in estimates],
                "array": [(most or 0) - (y or 0) for y, _, most in estimates],
                "thickness": 1,
                "width": 3,
            },
            name=receiver,
            mode="lines+markers",
            line={"color": colour, "dash": dash},
            marker={"symbol": symbol},
            hovertemplate="%{y:.4~r}",
        )
    return figure.update_layout(hovermode="x unified", margin={"l": 60})
