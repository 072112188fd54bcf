"""The report of a line: a time-distance diagram, each train's speed, expectations and events."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.records.line import MODES, LineRecord
from cabsig.sim.records.trip import ASPECTS, RecordedSignal
from cabsig.sim.report import charts
from cabsig.sim.report.charts import extremes, thinned
from cabsig.sim.report.page import packed, write_page

_Path = tuple[Any, Any]  # times, and the metres at each
_MOVING_BLOCK = MODES.index("moving-block")
_GREEN = "#17703c"
_PURPLE = "#7a3fb0"
_MOST_NAMED_SIGNALS = 20
_WAGON_STRETCHES = 200
# Of the stretch that the trains ran: how far beyond it an authority is still shown.
_LOOK_AHEAD = 0.25
_MARKED_EVENTS = {
    "sudden-stop": ("Sudden stop", "square-open"),
    "parted": ("Parting", "diamond-open"),
    "intrusion": ("Occupied block entered", "triangle-up-open"),
    "passed-authority": ("Authority passed", "circle-open"),
    "collision": ("Collision", "star"),
}
_AT_PLACE = "%{y:.3f} km at %{x:.1f} s"
_MOST_EVEN_SAMPLES = 12_000  # of all trains together
_MOST_EVENTS = 10_000
_STATES = ("mode", "link_alive", "aspect", "emergency")
_JUMPS = {"authority_m": 150, "tail_m": 150, "permitted_kmh": 5}  # more than a second brings
_REPLAYED = ["t", "head_m", "speed_kmh", "permitted_kmh", "authority_m", *_STATES]


def time_distance(record: LineRecord) -> go.Figure:
    """Colour tells the way of working, so that it serves any number of trains."""
    figure = charts.time_chart([record.seconds], height=470, y_title="Position, km")
    low, high = _stretch_shown(record)
    figure.update_yaxes(range=(low / 1000, high / 1000), fixedrange=False, showgrid=False)
    signals = [signal for signal in record.signals if low <= signal.position_m <= high]
    names = [*_signal_names(signals), *_train_names(record)]
    figure.update_layout(hoverlabel_namelength=-1, legend_traceorder="normal", annotations=names)
    traces = [*_radio(record), *_signals(record, signals), *_bands(record), *_marks(record)]
    return figure.add_traces([trace for trace in traces if len(trace.x)])


def speed_chart(samples: NDArray[np.void], seconds: float) -> go.Figure:
    """Over the whole run, so that the charts of all trains line up."""
    figure = charts.time_chart([seconds], height=90, y_title="km/h")
    t, permitted, actual = samples["t"], samples["permitted_kmh"], abs(samples["speed_kmh"])
    braked = charts.braked(samples)
    return figure.add_traces(
        [
            charts.curve(t, permitted, "Permitted", unit="km/h", color=charts.RED, dash="7px,3px"),
            charts.curve(t, actual, "Actual", unit="km/h", color=charts.BLUE, width=2.5),
            charts.brake_marks(braked["t"], braked["speed_kmh"]),
        ]
    )


def _stretch_shown(record: LineRecord) -> tuple[float, float]:
    """Where the trains and their authorities were, or the whole line if none ran."""
    samples = np.concatenate([train.samples for train in record.trains])
    low, high = 0.0, record.line_m
    if len(samples):
        low, head_m = samples["tail_m"].min(), samples["head_m"].max()
        granted_m = np.fmax.reduce(samples["authority_m"], initial=head_m)
        high = max(head_m, min(granted_m, high, head_m + _LOOK_AHEAD * (head_m - low)))
    spare = 0.04 * (high - low)
    return float(low - spare), float(high + spare)


def _radio(record: LineRecord) -> Iterator[go.Scatter]:
    edges = [0, *np.ravel(record.coverage), record.line_m]
    holes = [
        (start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end
    ]
    boxes = [_box(0, record.seconds, *hole) for hole in holes]
    hatching = {"shape": "/", "size": 9, "solidity": 0.12, "fgcolor": "#a3aeb9"}
    yield _area("No coverage", boxes, "rgba(86,101,115,0.05)").update(fillpattern=hatching)
    for train in dict.fromkeys(outage.train for outage in record.outages):
        boxes = [
            _box(outage.from_s, outage.until_s, outage.start_m, outage.end_m)
            for outage in record.outages
            if outage.train == train
        ]
        name = f"Outage for {charts.shortened(train)}" if train else "Outage"
        yield _area(name, boxes, f"rgba(198,47,47,{0.05 if train else 0.1})")
    limits = record.temporary_limits
    boxes = [_box(each.from_s, each.until_s, each.start_m, each.end_m) for each in limits]
    yield _area("Temporary limit", boxes, "rgba(122,63,176,0.16)", outline=_PURPLE)
    yield _captions(
        [(each.from_s, each.end_m, f" {each.kmh:g} km/h") for each in limits],
        textposition="top right",
        textfont={"color": _PURPLE, "size": 11},
    )
    yield _scatter(
        "Base station",
        [([0], [metres]) for metres in record.stations_m],
        mode="markers",
        marker={"symbol": "diamond", "size": 8, "color": charts.MUTED},
        cliponaxis=False,
        hovertemplate="%{y:.3f} km",
    )


def _signals(record: LineRecord, signals: list[RecordedSignal]) -> Iterator[go.Scatter]:
    yield _scatter(
        "Signal",
        [([0, record.seconds], [signal.position_m] * 2) for signal in signals],
        line={"color": "#c3ccd5", "width": 1},
    )
    red = [
        ([start, end], [signal.position_m] * 2)
        for signal in signals
        for (start, aspect), (end, _) in pairwise([*signal.aspects, (record.seconds, "")])
        if aspect == "red"
    ]
    yield _scatter("At red", red, line={"color": "#e08585", "width": 1.5})
    yield _captions(
        [(record.seconds, signal.position_m, signal.name) for signal in signals],
        mode="markers",
        marker={"symbol": "triangle-left", "size": 7, "color": charts.MUTED},
    )


def _signal_names(signals: list[RecordedSignal]) -> Iterator[dict[str, Any]]:
    for signal in signals if len(signals) <= _MOST_NAMED_SIGNALS else []:
        tag = _tag(f"signal {charts.shortened(signal.name, 12)}", signal.position_m, charts.MUTED)
        yield tag | {"x": 1, "xref": "paper", "xanchor": "right", "xshift": -6}


def _train_names(record: LineRecord) -> Iterator[dict[str, Any]]:
    """On each band, near its start."""
    for train in record.trains:
        if len(train.samples):
            at = train.samples[len(train.samples) // 40]
            middle_m = (at["head_m"] + at["tail_m"]) / 2
            tag = _tag(charts.shortened(train.name, 12), middle_m, charts.INK)
            yield tag | {"x": at["t"], "xanchor": "left"}


def _tag(text: str, metres: float, colour: str) -> dict[str, Any]:
    return {
        "text": charts.label(text),
        "y": metres / 1000,
        "font": {"color": colour, "size": 11},
        "bgcolor": "rgba(255,255,255,0.85)",
        "borderpad": 0,
        "showarrow": False,
    }


def _bands(record: LineRecord) -> Iterator[go.Scatter]:
    def spells(test: Any) -> list[NDArray[np.void]]:
        return [
            spell
            for train in record.trains
            for spell in _spells(train.samples, test(train.samples))
        ]

    # A spell runs on to the next one's first sample, which here has no authority.
    granted = [
        spell[np.isfinite(spell["authority_m"])]
        for spell in spells(lambda samples: np.isfinite(samples["authority_m"]))
    ]
    yield _area(
        "Authority", [_band(spell, "authority_m") for spell in granted], "rgba(23,112,60,0.11)"
    )
    yield _scatter(
        "End of authority",
        [(spell["t"], spell["authority_m"]) for spell in granted],
        line={"color": _GREEN, "width": 1.2},
    )
    for name, colour, test in (
        ("Moving block", charts.BLUE, lambda samples: samples["mode"] == _MOVING_BLOCK),
        ("Fixed block", "#e09a14", lambda samples: samples["mode"] != _MOVING_BLOCK),
    ):
        yield _area(name, [_band(spell, "tail_m") for spell in spells(test)], colour, colour)
    wagons = [
        each.samples[extremes(each.samples["head_m"], _WAGON_STRETCHES)]
        for each in record.wagons
        if len(each.samples)
    ]
    yield _area("Parted wagons", [_band(each, "tail_m") for each in wagons], *[charts.MUTED] * 2)
    yield _scatter(
        "No radio",
        [(spell["t"], spell["head_m"]) for spell in spells(lambda each: ~each["link_alive"])],
        line={"color": charts.RED, "width": 3, "dash": "3px,2px"},
    )


def _marks(record: LineRecord) -> Iterator[go.Scatter]:
    trains = [train for train in record.trains if len(train.samples)]
    for train in trains:  # unseen, but names the train under the pointer
        for column, name in (("head_m", train.name), ("authority_m", f"Authority of {train.name}")):
            yield _scatter(
                name,
                [(train.samples["t"], train.samples[column])],
                line={"color": charts.INK, "width": 0},
                showlegend=False,
                hovertemplate=_AT_PLACE,
            )
    braked = [charts.braked(train.samples) for train in trains]
    yield _scatter(
        "Emergency brake",
        [(each["t"], each["head_m"]) for each in braked if len(each)],
        mode="markers",
        marker={"symbol": "x", "size": 10, "color": charts.RED},
        hovertemplate=_AT_PLACE,
    )
    for kind, (name, symbol) in _MARKED_EVENTS.items():
        yield _scatter(
            name,
            [([event.t], [event.position_m]) for event in record.events if event.kind == kind],
            mode="markers",
            marker={"symbol": symbol, "size": 13, "color": charts.RED, "line": {"width": 2}},
            cliponaxis=False,
            hovertemplate=_AT_PLACE,
        )


def _spells(samples: NDArray[np.void], holds: NDArray[np.bool_]) -> list[NDArray[np.void]]:
    """Each run of samples for which it holds, with the one that ends it."""
    edges = np.flatnonzero(np.diff(holds.astype("i1"), prepend=0, append=0))
    return [samples[start : end + 1] for start, end in edges.reshape(-1, 2)]


def _band(samples: NDArray[np.void], edge: str) -> _Path:
    """Out along the head, and back along the other edge."""
    t = samples["t"]
    return np.append(t, t[::-1]), np.append(samples["head_m"], samples[edge][::-1])


def _box(from_s: float, until_s: float, start_m: float, end_m: float) -> _Path:
    return [from_s, until_s, until_s, from_s, from_s], [start_m, start_m, end_m, end_m, start_m]


def _scatter(name: str, paths: Iterable[_Path], **style: Any) -> go.Scatter:
    """Many paths as one trace, with a gap after each."""
    t, metres = [np.empty(0)], [np.empty(0)]
    for times, places in paths:
        t.append(np.append(times, np.nan))
        metres.append(np.append(places, np.nan))
    quiet = {} if "hovertemplate" in style else {"hoverinfo": "skip"}
    return go.Scatter(
        x=np.concatenate(t).astype("f4"),
        y=(np.concatenate(metres) / 1000).astype("f4"),
        name=charts.label(name),
        **{"mode": "lines"} | quiet | style,
    )


def _area(name: str, outlines: Iterable[_Path], colour: str, outline: str = "") -> go.Scatter:
    """An `outline` keeps the area in sight however thin it is."""
    line = {"color": outline or colour, "width": 0.5 if outline else 0}
    return _scatter(name, outlines, fill="toself", fillcolor=colour, line=line)


def _captions(captions: list[tuple[float, float, str]], **style: Any) -> go.Scatter:
    return go.Scatter(
        x=[float(t) for t, _, _ in captions],
        y=[float(metres) / 1000 for _, metres, _ in captions],
        text=[charts.label(charts.shortened(text, 12)) for _, _, text in captions],
        hovertext=[charts.label(text) for _, _, text in captions],
        hoverinfo="text",
        showlegend=False,
        **{"mode": "text"} | style,
    )


def write_line_report(record: LineRecord, path: str | os.PathLike[str]) -> None:
    """Writes one HTML file that needs nothing else. It appears whole or not at all."""
    stride = max(1, -(-sum(len(train.samples) for train in record.trains) // _MOST_EVEN_SAMPLES))
    jumps = dict.fromkeys(_STATES, 0) | _JUMPS
    trains = [
        replace(train, samples=thinned(_bounded(train.samples, record.line_m), stride, jumps))
        for train in record.trains
    ]
    seconds = max(record.seconds, STEP_SECONDS)
    charts = {"diagram": time_distance(replace(record, trains=tuple(trains), seconds=seconds))}
    for number, train in enumerate(trains):
        if len(train.samples):
            charts[f"speed-{number}"] = speed_chart(train.samples, seconds)
    write_page(
        "trains.html",
        path,
        charts=charts,
        data={
            "trains": [packed(train.samples[_REPLAYED]) for train in trains],
            "seconds": seconds,
            "lineMetres": record.line_m,
            "stepSeconds": STEP_SECONDS,
            "aspects": ASPECTS,
            "modes": MODES,
        },
        record=record,
        least_gaps_m=[_least(train.samples["gap_m"]) for train in record.trains],
        events=sorted(record.events, key=lambda event: event.t)[:_MOST_EVENTS],
    )


def _bounded(samples: NDArray[np.void], line_m: float) -> NDArray[np.void]:
    """An authority with no end is given one well off the line, so that it can be drawn."""
    samples = samples.copy()
    samples["authority_m"] = np.minimum(samples["authority_m"], 2 * line_m)
    return samples


def _least(values: NDArray[np.float32]) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.min()) if len(known) else None
