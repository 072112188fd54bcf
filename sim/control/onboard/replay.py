"""Reads a recorder's file, and checks it against a fresh unit."""

import codecs
import json
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, TypeAdapter

from cabsig.models.errors import CabsigError
from cabsig.sim.control.onboard.ports import Display, FaultChange, Inputs, Setup, UnitEvent
from cabsig.sim.control.onboard.recorder import FORMAT, MAGIC
from cabsig.sim.control.onboard.unit import OnboardCore
from cabsig.sim.formats.files import reading

_INPUTS = TypeAdapter(Inputs)
_DISPLAY = TypeAdapter(Display)


class _RecorderHeader(BaseModel):
    release: str
    setup: Setup


class _Step(BaseModel):
    t: float
    frames: list[tuple[float, int, str]] = []
    inputs: dict[str, Any] = {}
    faults: list[FaultChange] = []
    display: dict[str, Any] = {}
    events: list[tuple[str, str]] = []


@dataclass
class Replay:
    """The result of a replay. `events` are the recorded ones, each with the display at the time.

    `complete` says that the recorder was closed in order. `difference` is the first decision that
    the fresh unit made otherwise, and `damage` the line at which reading had to stop.
    """

    release: str | None = None
    setup: Setup | None = None
    steps: int = 0
    last_t: float | None = None
    events: list[tuple[UnitEvent, Display]] = field(default_factory=list)
    complete: bool = False
    difference: str | None = None
    damage: str | None = None


class _Player:
    def __init__(self) -> None:
        self.result = Replay()
        self._core: OnboardCore | None = None
        self._inputs = Inputs()
        self._display = Display()

    def take(self, record: Any) -> None:
        result = self.result
        if self._core is None:
            header = _RecorderHeader.model_validate(record)
            result.release, result.setup = header.release, header.setup
            self._core = OnboardCore(header.setup)
        elif record == {"end": True}:
            result.complete = True
        else:
            self._step(self._core, _Step.model_validate(record))

    def _step(self, core: OnboardCore, step: _Step) -> None:
        result = self.result
        if step.inputs:
            self._inputs = _INPUTS.validate_python(self._inputs._asdict() | step.inputs)
        if step.display:
            self._display = _DISPLAY.validate_python(self._display._asdict() | step.display)
        frames = [(sent, identifier, bytes.fromhex(data)) for sent, identifier, data in step.frames]
        display, events = core.step(step.t, frames, self._inputs, step.faults)
        recorded = [UnitEvent(step.t, *event) for event in step.events]
        result.steps, result.last_t = result.steps + 1, step.t
        result.events += [(event, self._display) for event in recorded]
        if not result.difference and (display, events) != (self._display, recorded):
            names = (*Display._fields, "events")
            pairs = zip(names, (*self._display, recorded), (*display, events), strict=True)
            name, was, now = next(pair for pair in pairs if pair[1] != pair[2])
            result.difference = f"at {step.t:.3f} s, {name} was {was!r} and is now {now!r}"


def replay(path: str | os.PathLike[str]) -> Replay:
    """A file that was cut short is read as far as its last whole line."""
    player, checksum = _Player(), 0
    result = player.result
    for number, line in _lines(path):
        stated, _, text = line.partition(b" ")
        checksum = zlib.crc32(text, checksum)
        if result.complete or stated != b"%08x" % checksum:
            cause = "follows the end" if result.complete else "does not match its checksum"
            result.damage = f"line {number} {cause}"
            break
        try:
            player.take(json.loads(text))
        except CabsigError as error:
            raise CabsigError(f"{path}: line {number}: {error}") from None
        except (ValueError, RecursionError):
            raise CabsigError(f"{path}: line {number}: is not a record of this format") from None
    return result


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[int, bytes]]:
    """The whole lines after the first, numbered, without their ends."""
    with reading(path), open(path, "rb") as file:
        _check_format(path, file.readline(80).removeprefix(codecs.BOM_UTF8))
        for number, line in enumerate(file, start=2):
            whole = line.endswith(b"\n") or line.endswith(b' {"end":true}')
            if whole and line.strip():
                yield number, line.strip()


def _check_format(path: str | os.PathLike[str], line: bytes) -> None:
    if not line:
        raise CabsigError(f"{path}: is empty")
    stated = line.removeprefix(MAGIC).strip()
    if not line.startswith(MAGIC) or not stated.isdigit():
        raise CabsigError(f"{path}: is not a file of the onboard recorder, as that wrote it")
    if not 1 <= int(stated) <= FORMAT:
        raise CabsigError(f"{path}: is of format {int(stated)}; this release reads 1 and {FORMAT}")
