"""A scenario's line and train as the report describes them."""

from cabsig.models.interface import CHANNEL_TITLES
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.signalling import Signalling
from cabsig.models.physics.train import Stock
from cabsig.sim.cosimulation.world import blocks_of
from cabsig.sim.records.trip import Feature, RecordedLimit
from cabsig.sim.scenario import Trip
from cabsig.sim.scenario.line import LineEntry

_SOURCE_LABELS = {
    "ac-traction": "AC traction",
    "dc-traction": "DC traction",
    "25-hz-circuit": "25 Hz track circuit",
}


def table_notice(table: AlsenTable, signalling: Signalling) -> str:
    example = table.example and bool(signalling.tunings)
    return "ALS-EN is read by an example table, which is no railway's." * example


def track_facts(line: LineEntry) -> tuple[tuple[str, str], ...]:
    channels = dict.fromkeys(name for signal in line.signals for name in line.channels(signal))
    return (
        ("Code", ", ".join(CHANNEL_TITLES[name] for name in channels) or "none"),
        ("Weather", line.weather),
    )


def facts_of(trip: Trip, stock: Stock) -> tuple[tuple[str, str], ...]:
    return (
        *track_facts(trip.line),
        ("Train", f"{trip.train.kind}, {stock.mass_t:g} t, {stock.length_m:g} m"),
        ("Driver", trip.driver.kind.replace("-", " ")),
    )


def limits_of(trip: Trip) -> tuple[RecordedLimit, ...]:
    line = trip.line
    stretches = [(0.0, line.length_m, line.limit_kmh)]
    stretches += [(each.from_m, min(each.to_m, line.length_m), each.kmh) for each in line.limits]
    return tuple(RecordedLimit(start_m=start, end_m=end, kmh=kmh) for start, end, kmh in stretches)


def features_of(trip: Trip) -> tuple[Feature, ...]:
    line, features = trip.line, []

    def add(kind: str, start_m: float, end_m: float | None = None, label: str = "") -> None:
        end_m = start_m if end_m is None else min(end_m, line.length_m)
        label = label or _SOURCE_LABELS.get(kind, kind.replace("-", " "))
        features.append(Feature(kind=kind, label=label, start_m=start_m, end_m=end_m))

    for source in trip.interference:
        add(source.kind, *((source.from_m, source.to_m) if source.at_m is None else (source.at_m,)))
    for start_m, end_m, channels in blocks_of(trip):
        if not channels:
            add("uncoded", start_m, end_m)
    for turnout in line.turnouts:
        add("turnout", turnout.at_m)
    for slope in line.gradients:
        add("gradient", slope.from_m, slope.to_m, f"gradient {slope.per_mille:+g} ‰")
    for thing in line.objects:
        add("object", thing.at_m, label=thing.name)
    for ahead in trip.train_ahead:
        add("train-ahead", ahead.tail_m, ahead.tail_m + ahead.length_m)
    for fault in trip.fault:
        if fault.kind == "broken-rail":
            add(fault.kind, fault.at_m)
    return tuple(features)
