"""The columns of a CSV or NumPy file, as the signals of a dump with a time stamp for each row."""

import math
import os
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from functools import partial
from typing import BinaryIO, cast

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import reading
from cabsig.sim.formats.recording.arrays import open_array
from cabsig.sim.formats.recording.source import MOST_CHANNELS
from cabsig.sim.formats.recording.table.reader import open_table
from cabsig.sim.formats.recording.table.source import RowSource
from cabsig.sim.formats.recording.variables import is_array, read_variables
from cabsig.sim.formats.waveform.dump import (
    REFERENCE,
    Column,
    Dump,
    DumpSignal,
    StoredSignal,
    settled,
)

_TIME_DIGITS = 12  # Fewer than a float has, so that 3 × 0.1 is 0.3.

Columns = list[tuple[str, Column]]


def read_reference(path: str | os.PathLike[str], rate: float | None, *, timed: bool) -> Dump:
    """Unless it is `timed`, only the order of the rows matters. A nameless column is numbered."""
    if rate is not None and not 0 < rate < math.inf:
        raise CabsigError(f"--rate {rate:g} must be above 0")
    name, seconds = os.fspath(path), None
    notes: list[str] = []
    with reading(name), open(name, "rb") as file:
        holds_array = is_array(file.read(512))
        columns = _array_columns(name, file, notes) if holds_array else []
        if not holds_array or (timed and rate is None):
            with closing(_open(name, file, holds_array, rate, timed)) as source:
                rows = np.concatenate(list(source.rows()))
                for _ in source.chunks():  # A file that is cut short shows only in such a pass.
                    pass
            if source.cut_short:
                raise CabsigError(f"{name}: seems cut short; if it is whole, end its last line")
            if any("is clipped" in remark for remark in source.remarks):
                raise CabsigError(f"{name}: holds infinities or over-range marks")
            if not holds_array:
                names = source.channel_names or [""] * source.channels
                columns = list(zip(names, rows[:, 2:].T, strict=True))
            rate, seconds = source.rate, rows[:, 1] * source.tick if source.tick else None

    signals = dict(_signals(name, columns))
    count = len(columns[0][1])
    notes.append(f"{name}: read {count} rows of {', '.join(signals):.200}")
    stamps, unit = np.arange(count + 1), Fraction(1)  # The last row lasts a step too.
    if timed and seconds is not None:
        unit = Fraction(10) ** (math.floor(math.log10(np.abs(seconds).max())) - _TIME_DIGITS)
        stamps = np.rint(np.append(seconds, 2 * seconds[-1] - seconds[-2]) / float(unit))
        if not np.diff(stamps).all():
            raise CabsigError(f"{name}: has two rows for one time; give --clock or --rate")
    elif timed and rate:
        notes.append(f"{name}: is taken to have {rate:.10g} rows a second, from 0 s")
        # A step such as 30 ns is exact, and the rate that was made of it is not.
        unit = 1 / Fraction(rate) if rate == int(rate) else Fraction(f"{1 / rate:.9g}")
    return Dump(
        name, signals, array("q", stamps.astype(np.int64).tobytes()), unit, notes, REFERENCE
    )


def _open(name: str, file: BinaryIO, is_array: bool, rate: float | None, timed: bool) -> RowSource:
    file.seek(0)
    try:
        return cast(RowSource, (open_array if is_array else open_table)(name, file, rate=rate))
    except CabsigError:
        if timed:
            raise
    return _open(name, file, is_array, 1, True)  # Any rate will do.


def _array_columns(name: str, file: BinaryIO, notes: list[str]) -> Columns:
    """Read as a recording, integers would be scaled as sound is, and a counter be the time."""
    file.seek(0)
    with ExitStack() as stack:
        variables = [v for v in read_variables(name, file, stack) if v.dtype.kind not in "mM"]
        rows = max((variable.length for variable in variables), default=0)
        kept = [variable for variable in variables if variable.length == rows]
        if not rows or sum(variable.width for variable in kept) > MOST_CHANNELS:
            raise CabsigError(f"{name}: must hold from 1 to {MOST_CHANNELS} columns of numbers")
        if any(variable.cut_short for variable in variables):
            raise CabsigError(f"{name}: is cut short")
        if shorter := [variable.name for variable in variables if 1 < variable.length < rows]:
            notes.append(f"{name}: only its longest arrays are read, and not {shorter!r:.80}")
        return [
            (f"{each.name}[{place}]" if each.name and each.width > 1 else each.name, column)
            for each in kept
            for place, column in enumerate(each.read(0, rows).T)
        ]


def _signals(name: str, columns: Columns) -> Iterator[tuple[str, DumpSignal]]:
    labels = [label or str(number) for number, (label, _) in enumerate(columns, 1)]
    for label, (_, column) in zip(labels, columns, strict=True):
        if labels.count(label) > 1:
            raise CabsigError(f"{name}: has two columns named {label}")
        if not np.isfinite(column).all():
            raise CabsigError(f"{name}: column {label} holds NaN, an infinity or an empty cell")
        if column.dtype.kind == "f" and (column == np.round(column)).all():
            if float(np.abs(column).max()) >= 2**53:
                raise CabsigError(
                    f"{name}: column {label} has whole numbers too large to be read exactly; "
                    "save it from NumPy, as integers"
                )
            column = column.astype(np.int64)
        is_whole = column.dtype.kind != "f"
        values = column.astype(np.int64 if is_whole and int(column.max()) < 1 << 63 else object)
        kind = "real" if not is_whole else "integer" if column.min() < 0 else "wire"
        yield label, StoredSignal(0, kind, partial(settled, np.arange(len(values)), values))
