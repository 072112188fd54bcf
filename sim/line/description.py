"""A line's radio, receivers and trains as the report describes them."""

import numpy as np

from cabsig.models.interface import CHANNEL_TITLES, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.signalling import Signalling
from cabsig.sim.cosimulation.description import table_notice, track_facts
from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from cabsig.sim.records.line import SAMPLE, Outage, TemporaryLimit, TrainRecord
from cabsig.sim.scenario.radio_line import LineTrain, RadioLine


def design_of(line: RadioLine) -> Design:
    """The ALS-EN channel alone, which is faster, where the others could hear nothing."""
    channels = {name for signal in line.line.signals for name in line.line.channels(signal)}
    alone = channels <= {"alsen"} and not line.interference
    return Design(channels=("alsen",)) if alone else Design()


def notice_of(line: RadioLine, table: AlsenTable, signalling: Signalling) -> str:
    coverage = line.radio.coverage()
    doubts = [f"Radio coverage: {each}." for each in coverage.warnings()] if coverage else []
    return " ".join([table_notice(table, signalling), *doubts]).strip()


def facts_of(line: RadioLine, engine: str, without: frozenset[str]) -> tuple[tuple[str, str], ...]:
    radio, coverage = line.radio, line.radio.coverage()
    channels = ", ".join(CHANNEL_TITLES[name] for name in design_of(line).channels)
    facts = {
        **dict(track_facts(line.line)),
        "Receivers": "none: an ideal cab signal" if engine == NO_RECEIVER else channels,
        "Radio": f"level {radio.level}" + f", guard {radio.guard_m:g} m" * (radio.level == 2),
        "Coverage": f"{coverage.radius_m:.0f} m from a station" if coverage else "everywhere",
        "Link faults": ", ".join(dict.fromkeys(fault.kind for fault in line.link_fault)),
        "Taken out": ", ".join(sorted(without)),
    }
    return tuple((label, text) for label, text in facts.items() if text)


def train_in_words(train: LineTrain) -> str:
    words = f"{train.kind}, {train.at_m - train.tail_m:g} m"
    return words + ", no radio" * (not train.equipped) + ", not measured" * (not train.measured)


def never_entered(name: str, train: LineTrain) -> TrainRecord:
    return TrainRecord(name=name, description=train_in_words(train), samples=np.zeros(0, SAMPLE))


def coverage_of(line: RadioLine) -> tuple[tuple[float, float], ...]:
    coverage, end_m = line.radio.coverage(), line.line.length_m
    stretches = coverage.stretches() if coverage else [(0.0, end_m)]
    return tuple((max(start, 0.0), min(end, end_m)) for start, end in stretches if start < end_m)


def outages_of(line: RadioLine, seconds: float) -> tuple[Outage, ...]:
    return tuple(
        Outage(
            start_m=each.from_m,
            end_m=min(each.to_m, line.line.length_m),
            from_s=each.from_s,
            until_s=min(each.until_s, seconds),
            train=each.train or "",
        )
        for each in line.outage
        if each.from_s < seconds
    )


def temporary_limits_of(line: RadioLine, seconds: float) -> tuple[TemporaryLimit, ...]:
    return tuple(
        TemporaryLimit(
            start_m=each.from_m,
            end_m=min(each.to_m, line.line.length_m),
            kmh=each.kmh,
            from_s=each.from_s,
            until_s=min(each.until_s, seconds),
        )
        for each in line.temporary_limit
        if each.from_s < seconds
    )
