"""Recordings saved as NumPy or MATLAB arrays."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import BinaryIO, NamedTuple

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording.source import (
    CHUNK_VALUES,
    MOST_CHANNELS,
    SampleSource,
    settle_rate,
)
from cabsig.sim.formats.recording.table.clock import Rows, counts_rows, rises
from cabsig.sim.formats.recording.table.headings import read_heading
from cabsig.sim.formats.recording.table.source import RowSource
from cabsig.sim.formats.recording.variables import (
    ArrayVariable,
    read_variables,
    variables_in,
)

_RATE = re.compile(r"(fs|sr|fsamp|s?rate|samp(le|ling)?(rate|freq|frequency))(hz)?")
_STEP = re.compile(
    r"(dt|ts|[tx]inc(rement)?|deltat|(t|time|sample|sampling)(interval|period|step))"
)
_JUDGED_ROWS = 4096


def open_array(name: str, file: BinaryIO, *, rate: float | None) -> SampleSource:
    """The longest variables are the channels and, if one of them rises, the time."""
    with ExitStack() as stack:
        source = _ArraySource(name, read_variables(name, file, stack), rate)
        source.resources = stack.pop_all()
    return source


def memory_source(name: str, array: np.ndarray, *, rate: float | None) -> SampleSource:
    """Reads an array as if it had been saved, without a copy."""
    return _ArraySource(name, variables_in(name, array), rate)


class _Column(NamedTuple):
    variable: int
    column: int


class _ArraySource(RowSource):
    def __init__(self, name: str, variables: Sequence[ArrayVariable], given: float | None) -> None:
        self._length = max((variable.length for variable in variables), default=0)
        if self._length < 2:
            raise CabsigError(f"{name}: holds no array of plain numbers")
        self._variables = [variable for variable in variables if variable.length == self._length]
        if (count := sum(variable.width for variable in self._variables)) > MOST_CHANNELS:
            raise CabsigError(f"{name}: has {count} channels; at most {MOST_CHANNELS} are read")
        self._time: _Column | None = None
        self._channels: list[_Column] = []
        tick = None
        for place, variable in enumerate(self._variables):
            columns = [_Column(place, column) for column in range(variable.width)]
            heading = read_heading(variable.name.rpartition(".")[2])
            first = _numbers(variable, 0, min(_JUDGED_ROWS, CHUNK_VALUES // variable.width))[:, 0]
            dated = variable.dtype.kind in "mM"
            # A slow wave rises too, but time goes on to do so in the middle and at the end.
            if (
                dated
                or (heading.names_time and variable.width == 1)
                or (count > 1 and _keeps_rising(variable))
            ):
                column = columns.pop(0)
                unit = 1.0 if dated else heading.seconds
                if self._time is None and (unit or not counts_rows(first)):
                    self._time, tick = column, unit
            self._channels += columns
        if not self._channels:
            raise CabsigError(f"{name}: holds times, but no signal of the same length")
        super().__init__(name, self._rows, len(self._channels), "sample")
        self.frames = self._length
        self.cut_short = any(variable.cut_short for variable in self._variables)
        signals = [self._variables[channel.variable] for channel in self._channels]
        if all(signal.name and signal.width == 1 for signal in signals):
            self.channel_names = [read_heading(signal.name).name for signal in signals]
        self.has_full_scale = all(_is_pcm(signal.dtype) for signal in signals)
        if others := [v.name for v in variables if _JUDGED_ROWS < v.length < self._length]:
            self.remarks.append(f"only its longest arrays are read, and not {others!r:.80}")
        stated = _stated_rate(name, variables)
        if self._time is None:
            self.rate = settle_rate(name, stated, given)
        else:
            self.follow_times(tick=tick, stated=stated, given=given)

    def _rows(self) -> Iterator[Rows]:
        size = CHUNK_VALUES // (self.channels + 2)
        for start in range(0, self._length, size):
            blocks = [_numbers(variable, start, start + size) for variable in self._variables]
            rows = np.zeros((len(blocks[0]), self.channels + 2))
            rows[:, 0] = np.arange(start, start + len(rows)) + 1
            if self._time:
                rows[:, 1] = blocks[self._time.variable][:, self._time.column]
            for place, channel in enumerate(self._channels, 2):
                values = blocks[channel.variable][:, channel.column]
                dtype = self._variables[channel.variable].dtype
                if _is_pcm(dtype):
                    values = values / 2 ** (8 * dtype.itemsize - 1) - (dtype.kind == "u")
                rows[:, place] = values
            yield rows


def _is_pcm(dtype: np.dtype) -> bool:
    """The integers that come from reading a WAV file. Those of 64 bits are plain numbers."""
    return dtype.kind in "iu" and dtype.itemsize <= 4


def _numbers(variable: ArrayVariable, start: int, stop: int) -> Rows:
    block = variable.read(start, stop)
    with np.errstate(all="ignore"):
        if variable.dtype.kind in "mM":
            return (block - variable.read(0, 1)) / np.timedelta64(1, "s")
        return block.astype(np.float64)


def _keeps_rising(variable: ArrayVariable) -> bool:
    size = min(_JUDGED_ROWS, CHUNK_VALUES // variable.width)
    starts = np.linspace(0, max(0, variable.length - size), 8).astype(int)
    return all(rises(_numbers(variable, start, start + size)[:, 0]) for start in starts.tolist())


def _stated_rate(name: str, variables: Sequence[ArrayVariable]) -> float | None:
    rates = {}
    for variable in variables:
        key = variable.name.rpartition(".")[2].lower().replace("_", "")
        if variable.length == 1 and (_RATE.fullmatch(key) or _STEP.fullmatch(key)):
            value = variable.read(0, 1)[0, 0]
            if variable.dtype.kind == "m":
                value = value / np.timedelta64(1, "s")
            if variable.dtype.kind == "M" or not 0 < value < math.inf:
                raise CabsigError(f"{name}: {variable.name!r:.40} is {value}; it must be above 0")
            digits = 7 if variable.dtype == np.float32 else 12
            rate = float(value) if _RATE.fullmatch(key) else 1 / float(value)
            rates[variable.name] = float(f"{rate:.{digits}g}")
    if rates and not math.isclose(min(rates.values()), max(rates.values()), rel_tol=1e-3):
        raise CabsigError(
            f"{name}: states different sample rates, {rates!r:.120}; keep one of them"
        )
    return next(iter(rates.values()), None)
