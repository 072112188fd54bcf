"""The report of a trip: a replay of the cab, charts, expectations and events."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from cabsig.models.meaning import MOST_FREE_BLOCKS
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.pairs import PAIR_NAMES
from cabsig.sim.records.trip import ASPECTS, ROUTES, TripRecord, aspect_in_words
from cabsig.sim.report import charts
from cabsig.sim.report.page import packed, write_page

_LEAST_SPAN_M = 50
_MOST_NAMED_SIGNALS = 10
_MOST_EVEN_STEPS = 30_000  # a little over an hour
_SPEED_JUMP_KMH = 1  # more than a braking curve falls in a step
_SPEEDS = ("cab_speed_kmh", "permitted_kmh", "target_kmh")
_ASPECT_LINES: dict[str, dict[str, Any]] = {
    "sent": {"color": charts.PALE_BLUE, "width": 9},
    "decoded": {"color": charts.BLUE, "width": 2},
    "cab": {"color": charts.INK, "width": 2, "dash": "dot"},
}


def trip_charts(record: TripRecord) -> dict[str, go.Figure]:
    steps, t, heard = record.steps, record.steps["t"], record.spectrogram
    spectrogram = charts.time_chart(t, height=220, y_title="Frequency, Hz")
    return {
        "speed": _speed_by_distance(record),
        "aspects": _aspects(steps),
        "current": _rail_current(steps),
        "spectrogram": spectrogram.add_trace(charts.spectrogram(heard.t, heard.hz, heard.decibels)),
        "pace": charts.time_chart(t, height=120, y_title="km/h").add_traces(_speeds(t, steps)),
        "supervision": _supervision(steps),
        "health": _health(record),
    }


def _speeds(x: NDArray[Any], steps: NDArray[np.void]) -> list[go.Scatter]:
    def speed(name: str, kmh: NDArray[Any], **line: Any) -> go.Scatter:
        return charts.curve(x, kmh, name, unit="km/h", **line)

    return [
        speed("Permitted", steps["permitted_kmh"], color=charts.RED, width=2, dash="7px,3px"),
        speed("Target", steps["target_kmh"], color=charts.AMBER, width=2, dash="2px,3px"),
        speed("Actual", abs(steps["speed_kmh"]), color=charts.BLUE, width=2.5),
    ]


def _speed_by_distance(record: TripRecord) -> go.Figure:
    steps = record.steps
    position = steps["position_m"]
    spare = max(0.04 * np.ptp(position), _LEAST_SPAN_M / 2)
    start, end = position.min() - spare, position.max() + spare
    figure = charts.chart(
        x_title="Position, km", x_range=(start / 1000, end / 1000), height=190, y_title="km/h"
    )
    figure.add_traces(_speeds(position / 1000, steps))
    top = max(float(np.nanmax(trace.y, initial=10)) for trace in figure.data)
    figure.update_yaxes(range=(-0.02 * top, 1.2 * top))

    signals = [signal for signal in record.signals if start <= signal.position_m <= end]
    figure.add_scatter(
        x=[signal.position_m / 1000 for signal in signals],
        y=[1.12 * top] * len(signals),
        text=[charts.label(charts.shortened(signal.name)) for signal in signals],
        hovertext=[charts.label(signal.name) for signal in signals],
        name="Signal",
        mode="markers+text" if len(signals) <= _MOST_NAMED_SIGNALS else "markers",
        textposition="middle left",
        textfont={"color": charts.MUTED, "size": 11},
        marker={"symbol": "triangle-down", "size": 8, "color": charts.MUTED},
        hoverinfo="text",
        showlegend=False,
        error_y={"type": "percent", "symmetric": False, "value": 0, "valueminus": 100}
        | {"width": 0, "thickness": 0.6, "color": charts.MUTED},
    )
    braked = charts.braked(steps)
    return figure.add_trace(charts.brake_marks(braked["position_m"] / 1000, braked["speed_kmh"]))


def _aspects(steps: NDArray[np.void]) -> go.Figure:
    """Only the aspects that occur get a row, the most restrictive lowest."""
    aspects = np.array([steps[f"{where}_aspect"] for where in _ASPECT_LINES], dtype=int)
    blocks = np.array([steps[f"{where}_blocks"] for where in _ASPECT_LINES], dtype=int)
    blocks[aspects != ASPECTS.index("green")] = 0
    span = blocks.max() + 1
    shown, levels = np.unique(aspects * span + blocks, return_inverse=True)
    figure = charts.time_chart(steps["t"], height=max(100, 22 * len(shown)))
    charts.name_rows(figure, [_aspect_name(*divmod(code, span)) for code in shown])
    for (where, line), level in zip(
        _ASPECT_LINES.items(), levels.reshape(aspects.shape), strict=True
    ):
        figure.add_trace(charts.staircase(steps["t"], level, where.capitalize(), **line))
    return figure


def _aspect_name(aspect: int, blocks: int) -> str:
    return aspect_in_words(ASPECTS[aspect], blocks).removesuffix(" blocks")


def _rail_current(steps: NDArray[np.void]) -> go.Figure:
    figure = charts.time_chart(steps["t"], height=120, y_title="A rms")
    current = charts.curve(
        steps["t"], steps["rail_amperes"], "Code current", unit="A", color=charts.BLUE, width=1.5
    )
    return figure.add_trace(current.update(fill="tozeroy", fillcolor="rgba(11,99,182,0.1)"))


def _supervision(steps: NDArray[np.void]) -> go.Figure:
    rows = {
        "Traction": steps["traction"] > 0,
        "Service brake": steps["brake"] > 0,
        "Vigilance": steps["vigilance"],
        "Handle": steps["handle"],
        "Whistle": steps["whistle"],
        "Emergency": steps["emergency"],
    }
    return charts.timeline(steps["t"], rows, on="On", colour=charts.MUTED)


def _health(record: TripRecord) -> go.Figure:
    steps = record.steps
    lanes, halves = steps["lanes_shut_out"], steps["halves_shut_out"]
    rows = {f"Lane {lane}": (lanes >> lane & 1) > 0 for lane in range(record.lanes)}
    for pair, name in enumerate(PAIR_NAMES):
        rows[f"Unit pair {name}"] = (halves >> 2 * pair & 0b11) > 0
    return charts.timeline(steps["t"], rows, on="Shut out", off="In service")


def write_trip_report(record: TripRecord, path: str | os.PathLike[str]) -> None:
    """Writes one HTML file that needs nothing else. It appears whole or not at all."""
    steps = record.steps
    write_page(
        "trip.html",
        path,
        charts=trip_charts(record),
        data={
            "steps": packed(_replayed(steps)),
            "stepSeconds": STEP_SECONDS,
            "aspects": ASPECTS,
            "routes": ROUTES,
            "objectNames": record.object_names,
            "topKmh": max(float(np.nanmax(steps[name], initial=0)) for name in _SPEEDS),
            "line": {
                "metres": record.line_m,
                "signals": [asdict(signal) for signal in record.signals],
                "limits": [asdict(limit) for limit in record.limits],
                "features": [asdict(feature) for feature in record.features],
            },
        },
        record=record,
        seconds=float(steps["t"][-1]),
        metres_run=float(abs(np.diff(steps["position_m"])).sum()),
        top_kmh=float(abs(steps["speed_kmh"]).max()),
        block_lamps=MOST_FREE_BLOCKS,
    )


def _replayed(steps: NDArray[np.void]) -> NDArray[np.void]:
    """Every step or, of a long trip, evenly spaced ones and every change of state."""
    states = [name for name in steps.dtype.names or () if steps.dtype[name].kind != "f"]
    jumps = dict.fromkeys(states, 0) | dict.fromkeys(_SPEEDS, _SPEED_JUMP_KMH)
    return charts.thinned(steps, -(-len(steps) // _MOST_EVEN_STEPS), jumps)
