"""cabsig run, for a line of trains."""

from collections.abc import Iterator, Sequence
from typing import Any

from cabsig.cli.output import notice
from cabsig.cli.run.account import (
    EVENT_HEADING,
    Account,
    Request,
    event_columns,
    event_object,
    is_news,
)
from cabsig.sim.records.line import LineEvent, LineRecord, TrainRecord
from cabsig.sim.run import run_scenario
from cabsig.sim.scenario import RadioLine

# With many trains these would bury the rest, so they are told only of a train that is named.
_ROUTINE = ("aspect", "signal", "red-signal", "no-signal")


def simulate(line: RadioLine, request: Request) -> Account:
    record: LineRecord = run_scenario(line, request)
    trains = [train for train in record.trains if request.train in (None, train.name)]
    if request.train and not len(trains[0].samples):
        notice(f"train {request.train} never entered the line, so nothing of it is recorded")
    events = [event for event in record.events if request.train in (None, event.train)]
    lines, objects = _lines(events, trains, request), _objects(events, trains)
    return Account(record, record.seconds, lines, objects, {"level": record.level})


def _objects(
    events: Sequence[LineEvent], trains: Sequence[TrainRecord]
) -> Iterator[dict[str, Any]]:
    for event in events:
        yield event_object(event) | {"speed_kmh": round(event.speed_kmh, 1)}
    for train in trains:
        last = train.samples[-1] if len(train.samples) else None
        yield {
            "type": "train",
            "name": train.name,
            "description": train.description,
            "entered": last is not None,
            "last_s": None if last is None else round(float(last["t"]), 3),
            "position_m": None if last is None else round(float(last["head_m"]), 1),
            "refused": dict(train.refusals),
        }


def _lines(
    events: Sequence[LineEvent], trains: Sequence[TrainRecord], request: Request
) -> Iterator[str]:
    width = max(len("train"), *(len(train.name) for train in trains))
    yield f"{EVENT_HEADING}  train"
    for event in events:
        routine = event.kind in _ROUTINE and not request.train
        if request.every_event or (is_news(event) and not routine):
            yield f"{event_columns(event, event.speed_kmh)}  {event.train:{width}}  {event.text}"
    yield ""
    for train in trains:
        yield f"train {train.name} ({train.description}): {_outcome(train)}"


def _outcome(train: TrainRecord) -> str:
    if not len(train.samples):
        return "never found room to enter"
    last = train.samples[-1]
    refusals = ", ".join(f"{count} {cause}" for cause, count in train.refusals)
    place = f"at {last['head_m']:.0f} m at {last['t']:.0f} s"
    return f"{place}; messages refused: {refusals}" if refusals else place
