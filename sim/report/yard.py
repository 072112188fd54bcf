"""The report of a yard: cuts replayed on the track plan, their speeds and the sorting record."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from cabsig.models.physics.yard.retarders import MOST_COUPLING_SPEED
from cabsig.models.protocol.yard.interface import LEFT, RIGHT, STEP_SECONDS
from cabsig.sim.records.yard import SortedWagon, YardRecord, result_of
from cabsig.sim.report.charts import AMBER, BLUE, INK, MUTED, RED, chart, shade
from cabsig.sim.report.page import packed, write_page

_MOST_CURVES = 80
_MANY_MARKS = 200
_MOST_SAMPLES = 100_000
_MOST_EVENTS = 5_000
_RETARDER = "#e4dcf3"


@dataclass(frozen=True, kw_only=True)
class CutSummary:
    """A cut as it truly ran. After a wrong uncoupling, its wagons may be `planned` apart."""

    number: int
    train: int
    wagons: int
    planned: list[int]
    track: int | None
    misrouted: bool
    coupling_speed: float | None
    still_rolling: bool
    samples: NDArray[np.void]

    @property
    def hard(self) -> bool:
        return self.coupling_speed is not None and self.coupling_speed > MOST_COUPLING_SPEED

    @property
    def title(self) -> str:
        return f"Cut {self.number}" + (f" to track {self.track}" if self.track else "")


def summarise_cuts(record: YardRecord, samples: NDArray[np.void]) -> list[CutSummary]:
    """`samples` are in the order of their cuts."""
    wagons: dict[int, list[SortedWagon]] = defaultdict(list)
    for wagon in record.wagons:
        if wagon.cut is not None:
            wagons[int(wagon.cut)].append(wagon)
    numbers, starts = np.unique(samples["cut"], return_index=True)
    own = dict(zip(numbers.tolist(), np.split(samples, starts)[1:], strict=True))
    cuts, train = [], 1
    for number in sorted({*own, *wagons}):
        cut = wagons[number]
        train = cut[0].train if cut else train
        cuts.append(
            CutSummary(
                number=number,
                train=train,
                wagons=len(cut),
                planned=list(dict.fromkeys(wagon.planned_track for wagon in cut)),
                track=cut[0].track if cut else None,
                misrouted="misrouted" in map(result_of, cut),
                coupling_speed=cut[0].coupling_speed if cut else None,
                still_rolling=any(wagon.why_uncoupled == "rolling" for wagon in cut),
                samples=own.get(number, samples[:0]),
            )
        )
    return cuts


def cuts_to_draw(cuts: Sequence[CutSummary]) -> list[CutSummary]:
    """As many as can be told apart: up to half of them those that went wrong, then the first."""
    sampled = [cut for cut in cuts if len(cut.samples)]
    wrong = [cut.number for cut in sampled if cut.misrouted or cut.hard][: _MOST_CURVES // 2]
    return sorted(sampled, key=lambda cut: cut.number not in wrong)[:_MOST_CURVES]


def speed_chart(record: YardRecord, cuts: Sequence[CutSummary]) -> go.Figure:
    figure = chart(
        x_title="The cut's head, m from the crest",
        x_range=(0, record.track_end_m * 1.02),
        height=250,
        y_title="Speed, m/s",
    )
    top = 1.08 * max([MOST_COUPLING_SPEED, *(float(cut.samples["speed"].max()) for cut in cuts)])
    figure.update_yaxes(range=(-0.03 * top, top))
    places = sorted({(start, end) for _, start, end in record.retarders})
    x: list[Any] = [edge for start, end in places for edge in (start, start, end, end, None)]
    y: list[Any] = [0, top, top, 0, None] * len(places)
    figure.add_trace(shade(x, y, "Retarder", _RETARDER))
    for misrouted, name, colour in ((False, "Sorted", BLUE), (True, "Misrouted", RED)):
        for index, cut in enumerate(cut for cut in cuts if cut.misrouted == misrouted):
            figure.add_scatter(
                x=cut.samples["head_m"].copy(),
                y=cut.samples["speed"].copy(),
                name=name,
                legendgroup=name,
                showlegend=not index,
                mode="lines",
                opacity=0.9 if misrouted else 0.45,
                line={"color": colour, "width": 1.2},
                hovertemplate=f"{cut.title}: %{{y:.1f}} m/s at %{{x:.0f}} m<extra></extra>",
            )
    # A cut whose samples end with the replay was still on its way there.
    ended = [
        cut
        for cut in cuts
        if cut.samples["t"][-1] < record.replayed_seconds - 1
        or record.replayed_seconds >= record.seconds
    ]
    _add_couplings(figure, ended, [float(cut.samples["head_m"][-1]) for cut in ended])
    return figure


def coupling_chart(cuts: Sequence[CutSummary]) -> go.Figure:
    last = max((cut.number for cut in cuts), default=1)
    margin = max(0.5, last / 200)
    figure = chart(
        x_title="Cut", x_range=(1 - margin, last + margin), height=130, y_title="Speed, m/s"
    )
    top = 1.15 * max([MOST_COUPLING_SPEED, *(cut.coupling_speed or 0 for cut in cuts)])
    figure.update_yaxes(range=(-0.06 * top, top))
    figure.update_xaxes(dtick=1 if last < 12 else None)
    _add_couplings(figure, cuts, [cut.number for cut in cuts])
    return figure


def _add_couplings(figure: go.Figure, cuts: Sequence[CutSummary], places: Sequence[float]) -> None:
    figure.add_scatter(
        x=figure.layout.xaxis.range,
        y=[MOST_COUPLING_SPEED] * 2,
        showlegend=False,
        mode="lines",
        line={"color": MUTED, "width": 1, "dash": "dash"},
        hoverinfo="skip",
    )
    marks = {
        "Coupled": (INK, "circle"),
        f"Over {MOST_COUPLING_SPEED} m/s": (AMBER, "triangle-up"),
        "Stopped short": (MUTED, "circle-open"),
    }
    coupled, hard, short = marks
    for name, (colour, symbol) in marks.items():
        chosen = [
            (place, cut)
            for place, cut in zip(places, cuts, strict=True)
            if cut.track is not None
            and not cut.still_rolling
            and name == (short if cut.coupling_speed is None else hard if cut.hard else coupled)
        ]
        size = 9 if name == hard else 3 if len(cuts) > _MANY_MARKS else 6
        figure.add_scatter(
            x=[place for place, _ in chosen],
            y=[cut.coupling_speed or 0 for _, cut in chosen],
            text=[cut.title for _, cut in chosen],
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": size},
            hovertemplate="%{text}: %{y:.2f} m/s",
        )


def write_yard_report(record: YardRecord, path: str | os.PathLike[str]) -> None:
    """Writes one HTML file that needs nothing else. It appears whole or not at all."""
    samples = _thinned(record.cuts[np.lexsort((record.cuts["t"], record.cuts["cut"]))])
    cuts = summarise_cuts(record, samples)
    drawn = cuts_to_draw(cuts)
    results = [result_of(wagon) for wagon in record.wagons]
    # Alarms have the first claim on the list.
    events = sorted(record.events, key=lambda event: (not event.alarm, event.t))[:_MOST_EVENTS]
    write_page(
        "yard.html",
        path,
        charts={"speed": speed_chart(record, drawn), "coupling": coupling_chart(cuts)},
        data={
            "seconds": max(record.seconds, STEP_SECONDS),
            "replayedSeconds": record.replayed_seconds,
            "stepSeconds": STEP_SECONDS,
            "plan": _plan(record),
            "samples": packed(samples[["t", "head_m", "tail_m", "speed", "track"]]),
            "cuts": [_replayed(cut) for cut in cuts if len(cut.samples)],
            "points": packed(_by_time(record.points)),
            "sections": packed(_by_time(record.sections)),
        },
        record=record,
        results=results,
        totals=Counter(results),
        trains=len({wagon.train for wagon in record.wagons}),
        cuts=cuts,
        drawn=len(drawn),
        moments={cut.number: float(cut.samples["t"][0]) for cut in cuts if len(cut.samples)},
        speeds=[cut.coupling_speed for cut in cuts if cut.coupling_speed is not None],
        coupling_limit=MOST_COUPLING_SPEED,
        events=[asdict(event) | {"source": event.kind} for event in events],
    )


def _thinned(samples: NDArray[np.void]) -> NDArray[np.void]:
    """Evenly spaced samples, with the first and last of every cut."""
    keep = np.ones(len(samples), bool)
    inner = samples["cut"][:-2] == samples["cut"][2:]
    stride = max(1, -(-len(samples) // _MOST_SAMPLES))
    keep[1:-1] = ~inner | (np.arange(len(inner)) % stride == 0)
    return samples[keep]


def _by_time(changes: NDArray[np.void]) -> NDArray[np.void]:
    return changes[np.argsort(changes["t"], kind="stable")]


def _replayed(cut: CutSummary) -> dict[str, object]:
    return {
        "number": cut.number,
        "train": cut.train,
        "samples": len(cut.samples),
        "wagons": cut.wagons,
        "planned": cut.planned,
        "misrouted": cut.misrouted,
    }


def _plan(record: YardRecord) -> dict[str, object]:
    plan = record.plan
    return {
        "tracks": plan.tracks,
        "trackEnd": record.track_end_m,
        "retarders": [[int(track), float(a), float(b)] for track, a, b in record.retarders],
        "ways": [LEFT, RIGHT],
        "sections": [
            {
                "name": section.name,
                "start": section.start_m,
                "end": section.end_m,
                "first": section.tracks[0],
                "last": section.tracks[-1],
                "onward": section.onward,
                "point": section.point,
                "toe": None if section.point is None else plan.points[section.point].toe_m,
            }
            for section in plan.sections
        ],
    }
