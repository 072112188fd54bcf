"""The report of a recording: why its messages dropped out, and the signal behind that."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from cabsig.models.events import message_in_words
from cabsig.models.interface import CHANNEL_TITLES
from cabsig.sim.engines import ENGINE_MEANINGS
from cabsig.sim.inspection.faults import level_in_words
from cabsig.sim.inspection.record import Constellation, Envelope, Inspection
from cabsig.sim.inspection.summary import mixture_remarks
from cabsig.sim.report import charts
from cabsig.sim.report.page import packed, write_page

_LEAST_SPAN_S = 1e-6
_ROW_PIXELS = 30
_MOST_NAMED_BARS = 300  # a browser measures each name, which is slow
_MOST_BARS = 3000  # more than a chart has pixels
_HEADROOM = 3  # over the usual greatest level, so that an impulse does not flatten the rest
_MOST_DROPOUTS = 2000
_MOST_EVENTS = 10_000
_LONGEST_STEP_S = 0.1
_LEAST_STEPS = 100
_SHORTEST_MESSAGE_S = 0.5


class _Spell(NamedTuple):
    channel: str
    start: float
    end: float
    text: str


def span_of(inspection: Inspection) -> float:
    """The length of the time axis."""
    last = max((event.t for event in inspection.events), default=0)
    return float(max(inspection.source.seconds, last, _LEAST_SPAN_S))


def envelope_title(envelope: Envelope) -> str:
    return f"{CHANNEL_TITLES[envelope.channel]}, {envelope.hz:.0f} Hz"


def recording_charts(inspection: Inspection) -> dict[str, go.Figure]:
    span = span_of(inspection)
    lost = [
        _Spell(each.channel, each.t, span if each.until is None else each.until, each.cause)
        for each in inspection.dropouts
    ]
    figures = {"messages": _messages(_held(inspection, span), lost, span)}
    for number, envelope in enumerate(inspection.envelopes):
        if len(envelope.t):
            own = [spell for spell in lost if spell.channel == envelope.channel]
            figures[f"envelope-{number}"] = _envelope(envelope, own, span, inspection.calibrated)
    if (heard := inspection.spectrogram).decibels.size:
        figure = charts.time_chart([span], height=200, y_title="Frequency, Hz")
        figures["spectrogram"] = figure.add_trace(
            charts.spectrogram(heard.t, heard.hz, heard.decibels)
        )
    return figures


def _held(inspection: Inspection, span: float) -> list[_Spell]:
    spells = []
    ends = dict.fromkeys(CHANNEL_TITLES, span)
    for event in reversed(inspection.events):
        if event.message:
            text = message_in_words(event.channel, event.message).partition(" ")[2]
            spells.append(_Spell(event.channel, event.t, ends[event.channel], text))
        ends[event.channel] = event.t
    return spells[::-1]


def _joined(spells: Sequence[_Spell], span: float) -> Sequence[_Spell]:
    """Too many to draw become one wherever they are closer than a chart can show."""
    if len(spells) <= _MOST_BARS:
        return spells
    runs: list[_Spell] = []
    for spell in sorted(spells):
        last = runs[-1] if runs else None
        if last and last.channel == spell.channel and spell.start - last.end < span / _MOST_BARS:
            runs[-1] = last._replace(end=max(last.end, spell.end), text="several")
        else:
            runs.append(spell)
    return runs


def _messages(held: Sequence[_Spell], lost: Sequence[_Spell], span: float) -> go.Figure:
    present = {spell.channel for spell in (*held, *lost)} or set(CHANNEL_TITLES)
    channels = [channel for channel in reversed(CHANNEL_TITLES) if channel in present]
    figure = charts.time_chart([span], height=_ROW_PIXELS * len(channels))
    charts.name_rows(figure, [CHANNEL_TITLES[channel] for channel in channels])
    for name, spells, fill, edge, ink in (
        ("Message", _joined(held, span), charts.PALE_BLUE, charts.BLUE, charts.INK),
        ("Dropout", _joined(lost, span), charts.RED, charts.RED, "white"),
    ):
        figure.add_bar(
            name=name,
            orientation="h",
            y=[channels.index(spell.channel) for spell in spells],
            base=[round(spell.start, 3) for spell in spells],
            x=[round(spell.end - spell.start, 3) for spell in spells],
            text=[charts.label(spell.text) for spell in spells],
            textposition="inside" if len(spells) <= _MOST_NAMED_BARS else "none",
            insidetextanchor="middle",
            textangle=0,
            textfont={"color": ink},
            width=0.72,
            marker={"color": fill, "line": {"color": edge, "width": 1}},
            hovertemplate="%{text}: %{base:.2f} to %{x:.2f} s",
        )
    return figure.update_layout(barmode="overlay", uniformtext={"minsize": 11, "mode": "hide"})


def _envelope(envelope: Envelope, lost: Sequence[_Spell], span: float, scaled: bool) -> go.Figure:
    unit = "A" if scaled else ""
    figure = charts.time_chart([span], height=90, y_title="A rms" if scaled else "Relative")
    high = np.nan_to_num(envelope.high, posinf=0)
    usual = _HEADROOM * float(np.percentile(high, 98))
    peak = min(float(high.max()), usual or np.inf)
    top = 1.15 * (max(peak, envelope.least or 0) or 1)
    figure.update_yaxes(range=(0, top))
    edges = [(each.start, each.start, each.end, each.end) for each in _joined(lost, span)]
    x, y = np.array(edges, "f4").ravel(), np.array([-top, 2 * top, 2 * top, -top], "f4")
    figure.add_trace(charts.shade(x, np.tile(y, len(edges)), "Dropout", "rgba(198,47,47,0.14)"))
    line: dict[str, Any] = {"unit": unit, "color": charts.BLUE, "width": 1}
    low = charts.curve(envelope.t, envelope.low, "Least", **line)
    figure.add_trace(low.update(showlegend=False))
    level = charts.curve(envelope.t, envelope.high, envelope_title(envelope), **line)
    figure.add_trace(level.update(fill="tonexty", fillcolor=charts.PALE_BLUE))
    if envelope.least is not None:
        figure.add_scatter(
            x=[0, span],
            y=[envelope.least] * 2,
            name=f"Must be read from {envelope.least:.3g} A",
            mode="lines",
            line={"color": charts.AMBER, "width": 1.5, "dash": "7px,3px"},
            hoverinfo="skip",
        )
    return figure


class _Row(NamedTuple):
    t: float
    source: str
    text: str


def write_recording_report(
    inspection: Inspection,
    path: str | os.PathLike[str],
    *,
    engine: str | None = None,
    notices: Sequence[str] = (),
) -> None:
    """Writes one HTML file that needs nothing else. It appears whole or not at all.

    `engine` names what gave the events, and `notices` are remarks on the recording.
    """
    span = span_of(inspection)
    rows = _rows(inspection)
    write_page(
        "recording.html",
        path,
        charts=recording_charts(inspection),
        data={
            "seconds": span,
            "stepSeconds": min(_LONGEST_STEP_S, span / _LEAST_STEPS),
            "symbols": packed(_symbols(inspection.constellation)),
        },
        found=inspection,
        engine=engine and f"{engine}: {ENGINE_MEANINGS.get(engine, 'a real board')}",
        notices=notices,
        titles=CHANNEL_TITLES,
        level_in_words=level_in_words,
        envelope_title=envelope_title,
        too_short=inspection.source.seconds < _SHORTEST_MESSAGE_S,
        decoded=any(event.message for event in inspection.events),
        causes=Counter(dropout.cause for dropout in inspection.dropouts).most_common(),
        dropouts=inspection.dropouts[:_MOST_DROPOUTS],
        mixture_remarks=mixture_remarks(inspection)[:_MOST_DROPOUTS],
        events=rows[:_MOST_EVENTS],
        event_count=len(rows),
    )


def _rows(inspection: Inspection) -> list[_Row]:
    rows = [
        _Row(event.t, "receiver", message_in_words(event.channel, event.message))
        for event in inspection.events
    ]
    for dropout in inspection.dropouts:
        what = "dropout" if dropout.had_message else "not decoded"
        text = f"{CHANNEL_TITLES[dropout.channel]} {what}: {dropout.cause}"
        rows.append(_Row(dropout.t, "inspection", text))
    return sorted(rows, key=lambda row: row.t)


def _symbols(constellation: Constellation) -> NDArray[np.void]:
    """Scaled so that a strong symbol is 1. One that an impulse threw further stays in sight."""
    sound = np.isfinite(constellation.points)
    points = constellation.points[sound]
    sizes = abs(points)
    strong = float(np.percentile(sizes[sizes > 0], 95)) if sizes.any() else 1.0
    points = points / np.maximum(strong, sizes / 1.25)
    symbols = np.zeros(len(points), [("t", "f4"), ("x", "f4"), ("y", "f4")])
    symbols["t"], symbols["x"], symbols["y"] = constellation.t[sound], points.real, points.imag
    return symbols
