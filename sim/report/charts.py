"""Charts in the reports' common style, and the thinning of long series without loss of events.

Side margins are fixed, so that charts line up and page.js can place a cursor without asking plotly.
"""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike, NDArray

INK = "#1b2733"
MUTED = "#566573"
GRID = "#e6eaee"
BLUE = "#0b63b6"
PALE_BLUE = "#b5d5f2"
RED = "#c62f2f"
AMBER = "#b87400"
PALE_GREEN = "#bfe3cb"

_FONT = 'system-ui, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
_MARGIN = {"l": 104, "r": 16, "t": 30, "b": 42, "autoexpand": False}
_STRETCHES = 1500  # more than a chart has pixels
_JUMP = 0.02  # of a curve's largest value
_ROW_PIXELS = 22
_DECIBELS_SHOWN = 80


def changes(values: NDArray[Any], *, over: float = 0) -> NDArray[np.intp]:
    """Both ends, and both sides of every step larger than `over` or to or from NaN."""
    values = values.astype(float)
    before = np.flatnonzero((abs(np.diff(values)) > over) | np.diff(np.isnan(values)))
    return merged([before, before + 1, np.array([0, len(values) - 1])])


def extremes(values: NDArray[Any], stretches: int) -> NDArray[np.intp]:
    """Both ends, and the lowest and highest point in each of at most so many equal stretches."""
    length = -(-len(values) // stretches)
    padded = np.pad(np.nan_to_num(values), (0, -len(values) % length), mode="edge")
    rows = padded.reshape(-1, length)
    starts = np.arange(len(rows)) * length
    ends = np.array([0, len(values) - 1])
    return merged([starts + rows.argmin(axis=1), starts + rows.argmax(axis=1), ends])


def merged(choices: Iterable[NDArray[np.intp]]) -> NDArray[np.intp]:
    return np.unique(np.concatenate(list(choices)))


def thinned(rows: NDArray[np.void], stride: int, jumps: Mapping[str, float]) -> NDArray[np.void]:
    """Evenly spaced rows, and both sides of every step of a column that is over its jump."""
    if not len(rows):
        return rows
    steps = [changes(rows[name], over=jump) for name, jump in jumps.items()]
    return rows[merged([np.arange(0, len(rows), stride), *steps])]


def label(text: str) -> str:
    """Text that plotly shows as it is. Never put it in a template, where %{...} is special too."""
    return html.escape(text, quote=False)


def shortened(name: str, longest: int = 8) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


def chart(
    *, x_title: str, x_range: tuple[float, float], height: int, y_title: str = ""
) -> go.Figure:
    """Empty axes, `height` pixels high without their margins."""
    axis = {"gridcolor": GRID, "zeroline": False, "automargin": False, "exponentformat": "none"}
    return go.Figure(
        layout={
            "template": "none",
            "height": height + _MARGIN["t"] + _MARGIN["b"],
            "margin": _MARGIN,
            "font": {"family": _FONT, "size": 12, "color": INK},
            "hovermode": "closest",
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "xaxis": axis
            | {"title": {"text": x_title, "standoff": 6}, "range": x_range}
            | {"ticks": "outside", "tickcolor": MUTED, "showline": True, "linecolor": MUTED},
            "yaxis": axis
            | {"title": {"text": y_title, "standoff": 10}, "fixedrange": True}
            | {"rangemode": "tozero", "ticklabelstandoff": 6},
        }
    )


def time_chart(
    t: NDArray[np.float64] | list[float], *, height: int, y_title: str = ""
) -> go.Figure:
    return chart(x_title="Time, s", x_range=(0, float(t[-1])), height=height, y_title=y_title)


def curve(x: NDArray[Any], y: NDArray[Any], name: str, *, unit: str, **line: Any) -> go.Scatter:
    """A line, thinned to its peaks and jumps, with gaps where `y` is NaN."""
    jump = _JUMP * float(np.nanmax(abs(y), initial=0))
    keep = merged([extremes(y, _STRETCHES), extremes(x, _STRETCHES), changes(y, over=jump)])
    return go.Scatter(
        x=x[keep].astype("f4"),
        y=y[keep].astype("f4"),
        name=label(name),
        mode="lines",
        line=line,
        hovertemplate=f"%{{y:.3~r}} {unit}",
    )


def braked(rows: NDArray[np.void]) -> NDArray[np.void]:
    """The rows of a train's record at which the emergency brake came on."""
    return rows[np.diff(rows["emergency"].astype("i1"), prepend=0) > 0]


def brake_marks(x: NDArray[Any], kmh: NDArray[Any]) -> go.Scatter:
    return go.Scatter(
        x=x,
        y=abs(kmh),
        name="Emergency brake",
        mode="markers",
        marker={"symbol": "x", "size": 11, "color": RED},
        hovertemplate="at %{y:.0f} km/h",
    )


def shade(x: ArrayLike, y: ArrayLike, name: str, colour: str) -> go.Scatter:
    """A coloured background inside an outline."""
    return go.Scatter(
        x=x, y=y, name=name, mode="none", fill="toself", fillcolor=colour, hoverinfo="skip"
    )


def staircase(t: NDArray[Any], level: NDArray[Any], name: str, **line: Any) -> go.Scatter:
    """A state against time, with every change."""
    keep = changes(level)
    return go.Scatter(
        x=t[keep].astype("f4"),
        y=level[keep].astype("u1"),
        name=label(name),
        mode="lines",
        line={"shape": "hv"} | line,
        hovertemplate="%{y} at %{x:.1f} s",
    )


def name_rows(figure: go.Figure, names: Sequence[str]) -> None:
    """Names the levels 0, 1, 2... of the vertical axis."""
    figure.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=[label(name) for name in names],
        range=(-0.5, len(names) - 0.5),
    )


def timeline(
    t: NDArray[np.float64],
    rows: Mapping[str, NDArray[np.bool_]],
    *,
    on: str,
    off: str | None = None,
    colour: str = RED,
) -> go.Figure:
    """A bar for each time that a row is true. With `off`, a thin one shows the rest."""
    figure = time_chart(t, height=_ROW_PIXELS * len(rows))
    name_rows(figure, list(rows)[::-1])
    states = np.array(list(rows.values()), dtype=bool)[::-1]
    # The outline keeps a bar in sight however short it is.
    marker: dict[str, Any] = {"color": colour, "line": {"color": colour, "width": 1}}
    if off is not None:
        figure.add_trace(_bars(t, ~states, off).update(width=0.3, marker_color=PALE_GREEN))
        marker["pattern"] = {"shape": "/", "size": 6, "solidity": 0.6}
    figure.add_trace(_bars(t, states, on).update(width=0.64, marker=marker))
    return figure.update_layout(barmode="overlay", showlegend=off is not None)


def _bars(t: NDArray[np.float64], states: NDArray[np.bool_], name: str) -> go.Bar:
    edges = np.diff(states.astype("i1"), prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    times = np.append(t, t[-1]).astype("f4")
    return go.Bar(
        orientation="h",
        y=rows.astype("u1"),
        base=times[starts],
        x=times[ends] - times[starts],
        name=label(name),
        hovertemplate="%{y}: %{base:.1f} to %{x:.1f} s",
    )


def spectrogram(t: NDArray[Any], hz: NDArray[Any], decibels: NDArray[Any]) -> go.Heatmap:
    """`decibels[column, row]` over 1 A, to the nearest decibel."""
    limits = np.iinfo("i1")
    whole = np.nan_to_num(decibels, nan=limits.min).clip(limits.min, limits.max).round()
    top = 10 * np.ceil(whole.max(initial=0) / 10)
    return go.Heatmap(
        x=t,
        y=hz,
        z=whole.T.astype("i1"),
        zmin=top - _DECIBELS_SHOWN,
        zmax=top,
        colorscale="Magma",
        hovertemplate="%{z} dB at %{y:.0f} Hz, %{x:.1f} s<extra></extra>",
        colorbar={"orientation": "h", "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"}
        | {"thickness": 7, "len": 220, "lenmode": "pixels", "xpad": 0, "ypad": 3}
        | {"outlinewidth": 0, "ticklabelposition": "outside top", "ticksuffix": " dB"}
        | {"tickfont": {"size": 11}, "dtick": 20, "showticksuffix": "last", "tickangle": 0},
    )
