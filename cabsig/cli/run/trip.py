"""cabsig run, for one train's trip."""

from collections.abc import Iterator

from cabsig.cli.run.account import (
    EVENT_HEADING,
    Account,
    Request,
    event_columns,
    event_object,
    is_news,
)
from cabsig.sim.records.trip import TripRecord
from cabsig.sim.run import run_scenario
from cabsig.sim.scenario import Trip


def simulate(trip: Trip, request: Request) -> Account:
    record: TripRecord = run_scenario(trip, request)
    last = record.steps[-1]
    return Account(
        record,
        float(last["t"]),
        _lines(record, request.every_event),
        map(event_object, record.events),
        {"position_m": round(float(last["position_m"]), 1)},
    )


def _lines(record: TripRecord, every_event: bool) -> Iterator[str]:
    yield EVENT_HEADING
    times, speeds = record.steps["t"], record.steps["speed_kmh"]
    for event in record.events:
        if every_event or is_news(event):
            kmh = speeds[times[:-1].searchsorted(event.t)]
            yield f"{event_columns(event, kmh)}  {event.text}"
