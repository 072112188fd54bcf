"""A VCD file as named signals, each with the history of its settled value."""

import io
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from urllib.parse import unquote

from cabsig.sim.formats.files import reading
from cabsig.sim.formats.text import encoding_of
from cabsig.sim.formats.waveform.vcd import Change, Parser, VcdVariable

# Known bits, a real, a string in double quotes, "nan", or levels in their shortest form: "0x1".
Value = int | float | str
UNKNOWN = "x"

_SIGNED_KINDS = {"integer", "int", "shortint", "longint", "byte"}
_SELF_EXTENDING = "xzuw-"
_ANY_RANGE = re.compile(r"(?<=.)\[[0-9]+:[0-9]+\]$")
_WHOLE_RANGE = re.compile(r"(?<=.)\[(?:[0-9]+:[01]|[01]:[0-9]+)\]$")


@dataclass
class DumpSignal:
    """`values[i]` holds from time stamp number `steps[i]` on. Aliases share one trace."""

    width: int
    kind: str = field(compare=False)
    steps: list[int] = field(default_factory=lambda: [0])
    values: list[Value] = field(default_factory=lambda: [UNKNOWN])

    @property
    def signed(self) -> bool:
        return self.kind in _SIGNED_KINDS

    def set(self, step: int, value: Value) -> None:
        """Of several changes at one time the last counts: their order is a simulator's whim."""
        if self.steps[-1] == step:
            del self.steps[-1], self.values[-1]
        if not self.values or self.values[-1] != value:
            self.steps.append(step)
            self.values.append(value)


@dataclass
class Dump:
    name: str
    signals: dict[str, DumpSignal]
    stamps: list[int | Fraction]
    timescale: Fraction | None
    notes: list[str]


def read_dump(
    path: str | os.PathLike[str], on_progress: Callable[[float], None] = lambda part: None
) -> Dump:
    """Reads a whole file. `on_progress` is told the part done, from 0 to 1."""
    name = os.fspath(path)
    with _open(name) as source:
        size = os.fstat(source.fileno()).st_size

        def on_lines() -> None:
            if size and source.seekable():
                on_progress(os.lseek(source.fileno(), 0, os.SEEK_CUR) / size)

        parser = Parser(name, source, on_lines)
        variables = parser.variables()
        traces = _traces(variables, parser.changes())
    names = dict.fromkeys((v.number, v.name) for v in sorted(variables, key=lambda v: v.number))
    signals = _name_signals([(signal, traces[number]) for number, signal in names])
    return Dump(name, signals, parser.stamps, parser.timescale, list(dict.fromkeys(parser.notes)))


def without_range(name: str) -> str:
    """`count[7:0]` is `count`. A slice such as `count[7:4]` keeps its range."""
    return _WHOLE_RANGE.sub("", name)


@lru_cache(maxsize=1 << 16)
def parse_value(text: str) -> Value:
    if text[0] == "s":
        return f'"{unquote(text[1:])}"'
    if text[0] == "r":
        return "nan" if math.isnan(real := float(text[1:])) else real
    if not text.strip("01"):
        return int(text, 2)
    levels = text.lower()
    if levels[0] in _SELF_EXTENDING:
        return levels[0] + levels.lstrip(levels[0])
    levels = levels.lstrip("0")
    return "0" + levels if levels[0] in _SELF_EXTENDING else levels


def is_levels(value: Value) -> bool:
    """Whether it is a bit or a vector with something other than 0 and 1 in it."""
    return isinstance(value, str) and value[0] != '"' and value != "nan"


def is_unknown(value: Value) -> bool:
    return value == "nan" or (is_levels(value) and bool(str(value).strip("01lh")))


def in_full(levels: str, width: int) -> str:
    return levels.rjust(width, levels[0] if levels[0] in _SELF_EXTENDING else "0")


def _open(name: str) -> io.TextIOWrapper:
    with reading(name):
        file = open(name, "rb")  # noqa: SIM115
        encoding = encoding_of(file.peek())
    return io.TextIOWrapper(file, encoding, errors="backslashreplace")


def _traces(variables: list[VcdVariable], changes: Iterable[Change]) -> dict[int, DumpSignal]:
    traces: dict[int, DumpSignal] = {}
    for variable in variables:
        trace = traces.setdefault(variable.number, DumpSignal(variable.width, variable.kind))
        if trace.kind == "event":
            trace.set(0, '"0 triggers"')
    for step, number, value in changes:
        trace = traces[number]
        if trace.kind != "event":
            trace.set(step, parse_value(value))
        elif value == "1" and step > trace.steps[-1]:
            # An event is written as 1 each time, and by some tools in the opening values too.
            trace.set(step, f'"{len(trace.steps)} triggers"')
    return traces


def _name_signals(declared: list[tuple[str, DumpSignal]]) -> dict[str, DumpSignal]:
    """Drops ranges where that merges nothing, and numbers the signals that share a name."""
    by_stem: dict[str, dict[str, list[DumpSignal]]] = defaultdict(lambda: defaultdict(list))
    for name, trace in declared:
        by_stem[_ANY_RANGE.sub("", name)][name].append(trace)
    signals = {}
    for spellings in by_stem.values():
        for spelling, traces in spellings.items():
            name = without_range(spelling) if len(spellings) == 1 else spelling
            for number, trace in enumerate(traces, 1):
                signals[name if len(traces) == 1 else f"{name}#{number}"] = trace
    return signals
