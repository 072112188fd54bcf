"""cabsig run, for a hump yard."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from typing import Any

from cabsig.cli.run.account import Account, Request
from cabsig.sim.records.yard import SortedWagon, YardRecord, result_of
from cabsig.sim.run import run_scenario
from cabsig.sim.scenario import Yard

# With more wagons than this, the short account lists only those that went wrong.
_MOST_LISTED = 200


def simulate(yard: Yard, request: Request) -> Account:
    record: YardRecord = run_scenario(yard, request)
    results = Counter(map(result_of, record.wagons))
    totals = {
        "tracks": record.plan.tracks,
        "wagons": len(record.wagons),
        "sorted": results["sorted"],
        "misrouted": results["misrouted"],
        "unsorted": results["not sorted"],
    }
    lines = _lines(record, totals, request.every_event)
    return Account(record, record.seconds, lines, _objects(record), totals)


def _objects(record: YardRecord) -> Iterator[dict[str, Any]]:
    for event in record.events:
        yield {"type": "event", **asdict(event)}
    for wagon in record.wagons:
        speed = wagon.coupling_speed and round(wagon.coupling_speed, 2)
        yield {
            "type": "wagon",
            **asdict(wagon),
            "coupling_speed": speed,
            "result": result_of(wagon),
        }


def _lines(record: YardRecord, totals: dict[str, int], every_event: bool) -> Iterator[str]:
    for label, fact in record.facts:
        yield f"{label + ':':11}{fact}"
    yield f"\n{'time':>9}"
    for event in record.events:
        if every_event or event.kind != "cut":
            yield f"{event.t:7.1f} s  {event.text}"
    listed = [
        wagon
        for wagon in record.wagons
        if every_event or len(record.wagons) <= _MOST_LISTED or _went_wrong(wagon)
    ]
    if listed:
        yield "\ntrain   cut  planned  recorded  truly  coupling  wagons"
    for columns, wagons in groupby(listed, _columns):
        first, *rest = wagons
        names = f"{first.name} to {rest[-1].name}, {1 + len(rest)} wagons" if rest else first.name
        yield f"{columns}  {names}" + f": {first.remark}" * bool(first.remark)
    yield (
        "\n{wagons} wagons: {sorted} on their planned tracks, {misrouted} misrouted, "
        "{unsorted} not sorted"
    ).format_map(totals)


def _went_wrong(wagon: SortedWagon) -> bool:
    return not wagon.planned_track == wagon.reported_track == wagon.track


def _columns(wagon: SortedWagon) -> str:
    coupling = wagon.why_uncoupled or "-"
    if wagon.coupling_speed is not None:
        coupling = f"{wagon.coupling_speed:.1f} m/s"
    return (
        f"{wagon.train:5} {wagon.cut or '-':>5} {wagon.planned_track:8} "
        f"{wagon.reported_track or '?':>9} {wagon.track or '-':>6} {coupling:>9}"
    )
