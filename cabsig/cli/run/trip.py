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
from cabsig.sim.scenario import Trip
from cabsig.sim.trip.loop import run_trip

OPTIONS = ("report", "recorder", "can_log", "vcd")


def files_read(trip: Trip) -> list[str | None]:
    return [trip.line.table]


def simulate(trip: Trip, request: Request) -> Account:
    record = run_trip(
        trip,
        engine=request.engine,
        seed=request.seed,
        recorder=request.recorder,
        can_log=request.can_log,
        vcd=request.vcd,
        progress=request.progress,
    )
    if request.report:
        from cabsig.sim.report import write_trip_report

        write_trip_report(record, request.report)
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
