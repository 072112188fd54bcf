"""The recorder of all that the unit was given and decided. See docs/reference/recorder.md."""

import json
import os
import zlib
from dataclasses import asdict
from importlib.metadata import version
from itertools import takewhile
from typing import Any

from cabsig.models.errors import CabsigError
from cabsig.sim.control.onboard.ports import Display, FaultChange, Frame, Inputs, Setup, UnitEvent
from cabsig.sim.formats.files import GrowingFile

MAGIC = b"cabsig-recorder "
# A protected unit writes format 2, so that no earlier release replays it under other rules.
FORMAT = 2
# From these on, a field is written only once it is used, so earlier releases read a plain trip.
_FIRST_RADIO_FIELDS = ("link_alive", "mode")


def _plain(value: Any) -> Any:
    """A set, or a number of numpy's, as JSON can take it."""
    return sorted(value) if isinstance(value, frozenset) else value.item()


def _changes(new: Inputs | Display, old: Inputs | Display | None) -> dict[str, Any]:
    if old is None:
        plain = takewhile(lambda name: name not in _FIRST_RADIO_FIELDS, new._fields)
        return {name: getattr(new, name) for name in plain} | _changes(new, type(new)())
    return {name: now for name, now, was in zip(new._fields, new, old, strict=True) if now != was}


class Recorder(GrowingFile):
    """The event recorder of one unit: a line a step, written before the step returns."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self._encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode
        self._checksum = 0
        self._begun = False
        self._inputs: Inputs | None = None
        self._display: Display | None = None

    def begin(self, setup: Setup) -> None:
        if self._begun:
            raise CabsigError(f"{self._path}: already records another unit")
        self._begun = True
        fields, number = asdict(setup), FORMAT if setup.train_data.protected else 1
        if number == 1:
            del fields["train_data"]["protected"], fields["line_map"]["uncoded"]
        self._append(b"%s%d\n" % (MAGIC, number))
        self._write({"release": version("cabsig"), "setup": fields})

    def step(
        self,
        t: float,
        frames: list[Frame],
        inputs: Inputs,
        faults: list[FaultChange],
        display: Display,
        events: list[UnitEvent],
    ) -> None:
        parts = {
            "frames": [(sent, identifier, data.hex()) for sent, identifier, data in frames],
            "inputs": _changes(inputs, self._inputs),
            "faults": faults,
            "display": _changes(display, self._display),
            "events": [(event.kind, event.detail) for event in events],
        }
        self._inputs, self._display = inputs, display
        self._write({"t": t} | {name: part for name, part in parts.items() if part})
        if any(event.kind == "brake" for event in events):
            self._sync()

    def __exit__(self, *exception: object) -> None:
        if exception[0]:
            self._begun = False  # The trip did not end in order, so the record must not say so.
        self.close()

    def close(self) -> None:
        try:
            if self._begun and not self._file.closed:
                self._write({"end": True})
        finally:
            super().close()

    def _write(self, record: dict[str, Any]) -> None:
        text = self._encode(record).encode()
        # The checksum runs on from line to line, so that a missing line shows too.
        self._checksum = zlib.crc32(text, self._checksum)
        self._append(b"%08x %s\n" % (self._checksum, text))
