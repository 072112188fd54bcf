"""What `cabsig run` asks of every kind of scenario, and how it prints the answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from cabsig.cli.output import print_json, print_text
from cabsig.sim.run import RunOptions

if TYPE_CHECKING:
    from cabsig.sim.records.trip import Outcome, TripEvent

WIDTH = 100
OUTPUTS = {
    "report": "Report",
    "recorder": "Recorder",
    "can_log": "CAN log",
    "vcd": "Waveforms",
    "sorting": "Sorting record",
}
EVENT_HEADING = f"{'time':>9} {'place':>9} {'speed':>9}"
# Each has its consequence in the cab, which is what the short account tells.
_DETAIL = ("sent", "message", "ready", "check", "answered", "fault", "fault-cleared")


@dataclass(frozen=True, kw_only=True)
class Request(RunOptions):
    """The command's options: those of the run, and whether to print every event."""

    every_event: bool


class Record(Protocol):
    """What the records of a trip, a line and a yard have in common."""

    @property
    def name(self) -> str: ...
    @property
    def description(self) -> str: ...
    @property
    def notice(self) -> str: ...
    @property
    def engine(self) -> str: ...
    @property
    def seed(self) -> int: ...
    @property
    def outcomes(self) -> Sequence["Outcome"]: ...
    @property
    def passed(self) -> bool: ...


class Account(NamedTuple):
    """A run as it is printed: `lines` for a person, `objects` and `result` keys for a script."""

    record: Record
    seconds: float
    lines: Iterator[str]
    objects: Iterator[Mapping[str, Any]]
    result: Mapping[str, Any]


def is_news(event: "TripEvent") -> bool:
    return event.kind not in _DETAIL or event.source == "fault"


def event_columns(event: "TripEvent", kmh: float) -> str:
    return f"{event.t:7.1f} s {event.position_m:7.0f} m {round(kmh):4d} km/h"


def event_object(event: "TripEvent") -> dict[str, Any]:
    rounded = {"t": round(event.t, 3), "position_m": round(event.position_m, 1)}
    return {"type": "event", **asdict(event), **rounded}


def print_objects(kind: str, account: Account, written: Mapping[str, Path | None]) -> None:
    record = account.record
    for each in account.objects:
        print_json(each)
    for outcome in record.outcomes:
        print_json({"type": "expectation", **asdict(outcome)})
    print_json(
        {
            "type": "result",
            "kind": kind,
            "name": record.name,
            "engine": record.engine,
            "seed": record.seed,
            "passed": record.passed,
            "seconds": round(account.seconds, 3),
            **account.result,
            "notice": record.notice or None,
            **written,
        }
    )


def print_account(account: Account, written: Mapping[str, Path | None]) -> None:
    from cabsig.sim.engines import ENGINE_MEANINGS

    record = account.record
    print_text(f"{record.name}, on {ENGINE_MEANINGS[record.engine]}")
    for paragraph in filter(None, (record.description, record.notice)):
        print_text(fill(" ".join(paragraph.split()), WIDTH))
    for line in ("", *account.lines, ""):
        print_text(line)
    for outcome in record.outcomes:
        verdict = "met   " if outcome.met else "FAILED"
        print_text(f"{verdict}  {outcome.expectation}: {outcome.found}")
    met = sum(outcome.met for outcome in record.outcomes)
    print_text(
        f"\n{'Passed' if record.passed else 'FAILED'}: {met} of {len(record.outcomes)} "
        f"expectations met in {account.seconds:.0f} simulated seconds."
    )
    for key, path in written.items():
        if path:
            print_text(f"{OUTPUTS[key]}: {path}")
