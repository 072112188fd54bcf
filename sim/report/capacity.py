"""Headway and trains a day against speed."""

import os
from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from cabsig.models.analysis.capacity import SYSTEMS, Spacing
from cabsig.sim.report.charts import AMBER, BLUE, MUTED, chart
from cabsig.sim.report.page import write_page

_KMH_SHOWN = (20, 200)
_POINTS = 181
_LINES = ((MUTED, "dot"), (AMBER, "dash"), (BLUE, "solid"))


def write_capacity_report(spacing: Spacing, kmh: float, path: str | os.PathLike[str]) -> None:
    """The three systems against speed, with `kmh` marked on each curve."""
    write_page(
        "capacity.html",
        path,
        charts={
            "trains": _against_speed(spacing.trains_per_day, kmh, "Trains a day", ".1f"),
            "headway": _against_speed(spacing.headway_min, kmh, "Headway, min", ".2f"),
        },
        data={},
        spacing=spacing,
        kmh=kmh,
        systems=SYSTEMS,
    )


def _against_speed(
    figure_of: Callable[[str, float], float], kmh: float, title: str, digits: str
) -> go.Figure:
    low, high = min(_KMH_SHOWN[0], kmh), max(_KMH_SHOWN[1], kmh)
    speeds = sorted({*np.linspace(low, high, _POINTS).tolist(), kmh})
    figure = chart(x_title="Speed, km/h", x_range=(0, 1.02 * high), height=300, y_title=title)
    for system, (colour, dash) in zip(SYSTEMS, _LINES, strict=True):
        figure.add_scatter(
            x=speeds,
            y=[figure_of(system, speed) for speed in speeds],
            name=system,
            mode="lines+markers",
            line={"color": colour, "dash": dash},
            marker={"size": [9 if speed == kmh else 0 for speed in speeds], "opacity": 1},
            hovertemplate=f"%{{y:{digits}}}",
        )
    return figure.update_layout(hovermode="x unified")
