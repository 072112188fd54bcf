"""A VCD, FST or GHW file as named signals, each with the history of its settled value."""

import gzip
import io
import math
import os
import pickle
import re
import tempfile
import weakref
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any, TextIO, cast
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import reading
from cabsig.sim.formats.text import encoding_of
from cabsig.sim.formats.waveform.scan import Scanner
from cabsig.sim.formats.waveform.vcd import Parser
from cabsig.sim.formats.waveform.wellen import UNRELIABLE, as_vcd, binary_format

# Known bits, a real, a string in double quotes, "nan", or levels in their shortest form: "0x1".
Value = int | float | str
UNKNOWN = "x"
REFERENCE = "reference"  # The `format` of a dump that was made from columns of numbers.
# Of int64 where that holds every entry exactly, and otherwise of Python's objects.
Column = NDArray[Any]

_SIGNED_KINDS = {"integer", "int", "shortint", "longint", "byte"}
_SELF_EXTENDING = "xzuw-"
_CHANGES_PER_BATCH = 1 << 20
_SPOOL_BYTES_IN_MEMORY = 1 << 25
_QUOTED_NUMBER = re.compile(r'"(-?(?:0|[1-9][0-9]{0,99})(\.[0-9]+)?([eE][+-]?[0-9]+)?|-?inf|nan)"')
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

    def columns(self) -> tuple[Column, Column]:
        """`steps` and `values`."""
        return column_of(self.steps), column_of(self.values)


class StoredSignal(DumpSignal):
    """A signal that has no lists, only `columns`, which are fetched each time."""

    def __init__(self, width: int, kind: str, fetch: Callable[[], tuple[Column, Column]]) -> None:
        self.width, self.kind, self._fetch = width, kind, fetch

    def columns(self) -> tuple[Column, Column]:
        return self._fetch()

    # Those of the dataclass would look for the lists.
    __eq__, __repr__ = object.__eq__, object.__repr__


@dataclass
class Dump:
    """A waveform file. `stamps` are its times, in steps of `timescale` seconds."""

    name: str
    signals: dict[str, DumpSignal]
    stamps: Sequence[int | Fraction]
    timescale: Fraction | None
    notes: list[str]
    format: str = "VCD"


def open_dump(
    path: str | os.PathLike[str], on_progress: Callable[[float], None] = lambda part: None
) -> Dump:
    """Reads a whole file into `StoredSignal`s. `on_progress` is told the part done, from 0 to 1."""
    name = os.fspath(path)
    with reading(name), open(name, "rb") as file, _as_text(name, file) as (source, form):
        size = os.fstat(file.fileno()).st_size

        def on_lines() -> None:
            if size and file.seekable():
                on_progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)

        parser = _StoringParser(name, source, on_lines)
        variables = parser.variables()
        parser.store_changes()
    traces: dict[int, DumpSignal] = {}
    for _, kind, width, number in variables:
        # GHDL 2.0 declares reals in FST, but gives them no values.
        if form != "VCD" and "real" in kind and number not in parser.spool.places:
            kind = UNRELIABLE
        fetch = partial(_history, parser.spool, number, kind)
        traces.setdefault(number, StoredSignal(width, kind, fetch))
    names = dict.fromkeys((v.number, v.name) for v in sorted(variables, key=lambda v: v.number))
    signals = _name_signals([(signal, traces[number]) for number, signal in names])
    notes = list(dict.fromkeys(parser.notes))
    return Dump(name, signals, parser.stamps, parser.timescale, notes, form)


def read_dump(
    path: str | os.PathLike[str], on_progress: Callable[[float], None] = lambda part: None
) -> Dump:
    """As `open_dump`, but with everything in memory, in lists."""
    dump = open_dump(path, on_progress)
    plain = {
        key: DumpSignal(trace.width, trace.kind, *(each.tolist() for each in trace.columns()))
        for key, trace in {id(trace): trace for trace in dump.signals.values()}.items()
    }
    signals = {name: plain[id(trace)] for name, trace in dump.signals.items()}
    return replace(dump, signals=signals, stamps=list(dump.stamps))


def column_of(entries: Sequence[Any] | Column) -> Column:
    if isinstance(entries, np.ndarray | array):
        return np.asarray(entries)
    exact = all(type(entry) is int and abs(entry) < 1 << 63 for entry in entries)
    return np.array(entries, np.int64 if exact else object)


def settled(places: Column, values: Column) -> tuple[Column, Column]:
    """Of several values at one place only the last, and no value that repeats the one before."""
    if len(places) and not (is_last := np.append(places[1:] != places[:-1], True)).all():
        places, values = places[is_last], values[is_last]
    if len(places) and not (is_new := np.append(True, values[1:] != values[:-1])).all():
        places, values = places[is_new], values[is_new]
    return places, values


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


@contextmanager
def _as_text(name: str, file: io.BufferedReader) -> Iterator[tuple[TextIO, str]]:
    """The file as VCD text, and its own format, which is told by content."""
    try:
        if file.peek().startswith(b"\x1f\x8b"):
            file = io.BufferedReader(cast(io.RawIOBase, gzip.GzipFile(fileobj=file)))
        if form := binary_format(file.peek()):
            with as_vcd(name, file) as text:
                yield text, form
        else:
            encoding = encoding_of(file.peek())
            with io.TextIOWrapper(file, encoding, errors="backslashreplace") as text:
                yield text, "VCD"
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise CabsigError(f"{name}: its compressed data is damaged or cut short") from None


class _Spool:
    """Changes, sorted by signal a batch at a time and kept in a temporary file."""

    def __init__(self) -> None:
        self.places: dict[int, array[int]] = defaultdict(partial(array, "q"))
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._batch: list[tuple[Column, Column, Column]] = []
        self._others: list[Value] = []
        self._count = 0

    def add(self, steps: Column, signals: Column, values: Column, others: list[Value]) -> None:
        """Each -1 in `values` stands for the next of `others`."""
        if others:
            values[values < 0] = ~np.arange(len(self._others), len(self._others) + len(others))
            self._others += others
        self._batch.append((steps, signals, values))
        self._count += len(steps) + 3 * len(others)
        if self._count >= _CHANGES_PER_BATCH:
            self.flush()

    def flush(self) -> None:
        if not self._count:
            return
        steps, signals, values = map(np.concatenate, zip(*self._batch, strict=True))
        others = np.array(self._others, object)
        self._batch, self._others, self._count = [], [], 0
        order = np.argsort(signals.astype(np.min_scalar_type(signals.max())), kind="stable")
        counts = np.bincount(signals)
        ends = np.cumsum(counts)
        for number in np.flatnonzero(counts).tolist():
            own = order[ends[number] - counts[number] : ends[number]]
            held = values[own]
            self.places[number].append(self._file.tell())
            piece = steps[own].tobytes(), held.tobytes(), others[~held[held < 0]].tolist()
            pickle.dump(piece, self._file)

    def changes(self, number: int) -> tuple[Column, Column]:
        """All of one signal's, after an x that stands for its value before the first."""
        steps, held, others = bytearray(8), bytearray(b"\xff" * 8), [UNKNOWN]
        for place in self.places.get(number, ()):
            self._file.seek(place)
            for whole, part in zip((steps, held, others), pickle.load(self._file), strict=True):
                whole.extend(part)  # type: ignore[attr-defined]
        places, values = np.frombuffer(steps, np.int64), np.frombuffer(held, np.int64)
        if len(places) > 1 and places[1] == 0:
            places, values, others = places[1:], values[1:], others[1:]
        if others:
            is_other, values = values < 0, values.astype(object)
            values[is_other] = np.array(others, object)
        return places, values


class _StoringParser(Parser):
    """Puts a file's changes into a spool, through the scanner wherever that can read them."""

    def __init__(self, name: str, source: TextIO, on_lines: Callable[[], None]) -> None:
        super().__init__(name, source, on_lines)
        self.stamps = cast(Any, array("q"))
        self.spool = _Spool()
        self._singles: list[tuple[int, int, int]] = []
        self._others: list[Value] = []

    def store_changes(self) -> None:
        for step, number, text in self.changes():
            value = parse_value(text)
            if not isinstance(value, int) or value >> 63:
                self._others.append(value)
                value = -1
            self._singles.append((step, number, value))
            if len(self._singles) >= _CHANGES_PER_BATCH // 16:
                self._store_singles()
        self._store_singles()
        self.spool.flush()

    @cached_property
    def _scanner(self) -> Scanner:
        return Scanner(self._codes)

    def _store_singles(self) -> None:
        if self._singles:
            steps, signals, values = np.array(self._singles, np.int64).T
            self.spool.add(steps, signals, values, self._others)
            self._singles, self._others = [], []

    def _take_whole(self, block: str) -> bool:
        stamps = self.stamps
        if not (isinstance(stamps, array) and stamps and (found := self._scanner.scan(block))):
            return False
        try:
            known = {
                word: parse_value(self._value(word) if word[0] in "bBrRsS" else word)
                for word in set(found.others)
            }
        except CabsigError:  # The parser will come to it, and know its line.
            return False
        intervals = np.diff(found.times, prepend=stamps[-1])
        if (intervals < 0).any():
            return False
        steps = np.cumsum(np.append(len(stamps) - 1, intervals > 0))[found.times_before]
        stamps.frombytes(found.times[intervals > 0].tobytes())
        self._store_singles()
        self.spool.add(steps, found.signals, found.values, [known[word] for word in found.others])
        self._line += found.lines
        return True


def _history(spool: _Spool, number: int, kind: str) -> tuple[Column, Column]:
    steps, values = spool.changes(number)
    if kind == "event":
        # An event is written as 1 each time, and by some tools in the opening values too.
        steps = np.union1d([0], steps[values == 1])
        return steps, np.array([f'"{count} triggers"' for count in range(len(steps))], object)
    if "real" in kind and values.dtype == object:
        values = np.array([_unquoted(value) for value in values], object)
    return settled(steps, values)


def _unquoted(value: Value) -> Value:
    """Some tools write a real as a string. MyHDL's names of states, in reals too, stay strings."""
    if not (isinstance(value, str) and (found := _QUOTED_NUMBER.fullmatch(value))):
        return value
    return int(found[1]) if found[1].lstrip("-").isdigit() else parse_value(f"r{found[1]}")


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
