"""Two histories of a signal on one axis, of time or of clock edges, and where they differ."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from cabsig.sim.formats.waveform.dump import (
    Column,
    DumpSignal,
    Value,
    column_of,
    in_full,
    is_levels,
    is_unknown,
    settled,
)

_MOST_DECIMAL_BITS = 64
_CHANGES_AT_ONCE = 1 << 18


class ValueHistory:
    """A signal's changes: `values[i]` holds from `places[i]` on. `at` and `held` are their arrays.

    Places rise, and neighbouring values differ.
    """

    def __init__(self, places: Sequence[int] | Column, values: Sequence[Value] | Column) -> None:
        self.at, self.held = column_of(places), column_of(values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ValueHistory)
            and np.array_equal(self.at, other.at)
            and np.array_equal(self.held, other.held)
        )

    @property
    def places(self) -> list[int]:
        return self.at.tolist()

    @property
    def values(self) -> list[Value]:
        return self.held.tolist()

    @property
    def has_unknowns(self) -> bool:
        return self.held.dtype == object and any(map(is_unknown, self.held))

    def value_at(self, place: int) -> Value:
        return self.held.item(self.at.searchsorted(place, "right") - 1)

    def between(self, first: int, last: int) -> "ValueHistory":
        begin, end = self.at.searchsorted([first, last], "right")
        places = self.at[begin - 1 : end]
        if places[0] != first:
            places = places.copy()
            places[0] = first
        return ValueHistory(places, self.held[begin - 1 : end])

    def changes_outside(self, first: int, last: int, since: float = -math.inf) -> tuple[bool, bool]:
        """Whether it changes before `first` but after `since`, and whether after `last`."""
        changes = self.at[1:]
        early = changes[: changes.searchsorted(first)]
        return len(early) > 0 and early.item(-1) > since, len(changes) > 0 and changes.item(
            -1
        ) > last

    def sampled(self, edges: Sequence[int] | Column, *, before: bool = True) -> "ValueHistory":
        """By number of edge: the value just `before` it, as a flip-flop takes it, or at it."""
        numbers = column_of(edges).searchsorted(self.at, "right" if before else "left")
        seen = numbers.searchsorted(len(edges))
        return ValueHistory(*settled(numbers[:seen], self.held[:seen]))


def history_of(
    trace: DumpSignal, times: Sequence[int] | Column, *, signed: bool = False
) -> ValueHistory:
    steps, values = trace.columns()
    if signed and trace.width > 1:
        sign = trace.width - 1
        if values.dtype == object or sign > 61:
            values = column_of(
                [
                    v - (2 << sign) if type(v) is int and v >> sign == 1 else v
                    for v in values.tolist()
                ]
            )
        else:
            values = np.where(values >> sign == 1, values - (2 << sign), values)
    return ValueHistory(column_of(times)[steps], values)


def transitions(signal: DumpSignal, times: Sequence[int] | Column) -> tuple[Column, Column]:
    """The times at which a bit goes from one known level to the other, and whether it rises."""
    steps, values = signal.columns()
    if signal.kind == "event":
        return column_of(times)[steps[1:]], np.ones(len(steps) - 1, bool)
    is_high, is_low = values == 1, values == 0
    if values.dtype == object:
        is_high, is_low = is_high | (values == "h"), is_low | (values == "l")
    steps, is_high = settled(steps[is_high | is_low], is_high[is_high | is_low])
    return column_of(times)[steps[1:]], is_high[1:]


def clock_edges(
    clock: DumpSignal, times: Sequence[int] | Column, start: int, *, rising: bool
) -> list[int] | Column:
    """The times of a clock's edges from `start` on, in a list if `times` is one."""
    edges, rises = transitions(clock, times)
    edges = edges[((rises == rising) | (clock.kind == "event")) & (edges >= start)]
    return edges.tolist() if isinstance(times, list) else edges


def turning_points(
    a: ValueHistory, b: ValueHistory, *, tolerance: Fraction, strict: bool
) -> Iterator[Column]:
    """The places at which the two begin to differ and agree again, in turn, some at a time."""
    if not strict and a == b:
        return
    differed = False
    cuts = np.union1d(a.at[::_CHANGES_AT_ONCE], b.at[::_CHANGES_AT_ONCE])[1:]
    parts = (np.split(history.at, history.at.searchsorted(cuts)) for history in (a, b))
    for both in zip(*parts, strict=True):
        places = np.sort(np.concatenate(both), kind="stable")
        one, two = (h.held[h.at.searchsorted(places, "right") - 1] for h in (a, b))
        differs = one != two
        if tolerance:
            pairs = zip(one[differs].tolist(), two[differs].tolist(), strict=True)
            differs[differs] = [not _within(*pair, tolerance) for pair in pairs]
        if strict and one.dtype == object:
            differs |= [is_unknown(value) for value in one]
        yield places[differs != np.append(differed, differs[:-1])]
        differed = differs[-1]


def mismatches(
    a: ValueHistory, b: ValueHistory, *, tolerance: Fraction, strict: bool
) -> Iterator[tuple[int, Value, Value]]:
    """Each place at which a stretch of differing values begins, with both values."""
    parts = turning_points(a, b, tolerance=tolerance, strict=strict)
    for place in [place for part in parts for place in part.tolist()][::2]:
        yield place, a.value_at(place), b.value_at(place)


def show(value: Value, width: int) -> str:
    if is_levels(value):
        return in_full(str(value), width)
    if isinstance(value, int) and value.bit_length() > _MOST_DECIMAL_BITS:
        return hex(value)
    return str(value)


def _within(a: Value, b: Value, tolerance: Fraction) -> bool:
    if isinstance(a, str) or isinstance(b, str) or math.inf in (abs(a), abs(b)):
        return False
    return -tolerance <= _as_written(a) - _as_written(b) <= tolerance


def _as_written(number: float) -> int | Fraction:
    """In decimal, so that 1.1 is within 0.1 of 1.0."""
    return number if isinstance(number, int) else Fraction(repr(number))
