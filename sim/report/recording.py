"""The report of a recording: why its messages dropped out, and the signal behind that."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.interface import CHANNEL_TITLES
from cabsig.sim.engines import ENGINE_MEANINGS
from cabsig.sim.inspection.faults import level_in_words
from cabsig.sim.inspection.record import Constellation, Inspection
from cabsig.sim.inspection.summary import mixture_remarks
from cabsig.sim.report.page import packed, write_page
from cabsig.sim.report.recording_charts import envelope_title, recording_charts, span_of
from cabsig.sim.trip.setting import message_in_words

_MOST_DROPOUTS = 2000
_MOST_EVENTS = 10_000
_LONGEST_STEP_S = 0.1
_LEAST_STEPS = 100
_SHORTEST_MESSAGE_S = 0.5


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
