"""Two histories of a signal on one axis, of time or of clock edges, and where they differ."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from cabsig.sim.formats.waveform.dump import DumpSignal, Value, in_full, is_levels, is_unknown

_LOGIC_LEVEL: dict[Value, int] = {0: 0, 1: 1, "l": 0, "h": 1}
_MOST_DECIMAL_BITS = 64


@dataclass
class ValueHistory:
    """`values[i]` holds from `places[i]` on. Places rise, and neighbouring values differ."""

    places: list[int]
    values: list[Value]

    def between(self, first: int, last: int) -> "ValueHistory":
        begin, end = bisect_right(self.places, first), bisect_right(self.places, last)
        return ValueHistory([first, *self.places[begin:end]], self.values[begin - 1 : end])

    def changes_outside(self, first: int, last: int) -> tuple[bool, bool]:
        """Whether it changes before `first`, and whether after `last`."""
        changes = len(self.places) > 1
        return changes and self.places[1] < first, changes and self.places[-1] > last

    def sampled(self, edges: list[int]) -> "ValueHistory":
        """By number of edge: the value just before the edge, which is what a flip-flop takes."""
        seen = {
            bisect_right(edges, place): value
            for place, value in zip(self.places, self.values, strict=True)
        }
        history = ValueHistory([], [])
        for edge, value in seen.items():
            if edge < len(edges) and (not history.values or history.values[-1] != value):
                history.places.append(edge)
                history.values.append(value)
        return history


def history_of(trace: DumpSignal, times: list[int], *, signed: bool = False) -> ValueHistory:
    values = trace.values
    if signed and trace.width > 1:
        sign = trace.width - 1
        values = [v - (2 << sign) if isinstance(v, int) and v >> sign == 1 else v for v in values]
    return ValueHistory([times[step] for step in trace.steps], values)


def clock_edges(clock: DumpSignal, times: list[int], start: int, *, rising: bool) -> list[int]:
    """The times from `start` on at which a clock goes from one known level to the other."""
    if clock.kind == "event":
        edges = [times[step] for step in clock.steps[1:]]
    else:
        edges, before = [], None
        for step, value in zip(clock.steps, clock.values, strict=True):
            level = _LOGIC_LEVEL.get(value, before)
            if before is not None and before != level == rising:
                edges.append(times[step])
            before = level
    return edges[bisect_left(edges, start) :]


def mismatches(
    a: ValueHistory, b: ValueHistory, *, tolerance: Fraction, strict: bool
) -> Iterator[tuple[int, Value, Value]]:
    """Each place at which a stretch of differing values begins, with both values."""
    if a == b and not strict:
        return
    differed = False
    for place, value_a, value_b in _side_by_side(a, b):
        if value_a == value_b:
            differs = strict and is_unknown(value_a)
        else:
            differs = not (tolerance and _within(value_a, value_b, tolerance))
        if differs and not differed:
            yield place, value_a, value_b
        differed = differs


def show(value: Value, width: int) -> str:
    if is_levels(value):
        return in_full(str(value), width)
    if isinstance(value, int) and value.bit_length() > _MOST_DECIMAL_BITS:
        return hex(value)
    return str(value)


def _side_by_side(a: ValueHistory, b: ValueHistory) -> Iterator[tuple[int, Value, Value]]:
    changes_a = dict(zip(a.places, a.values, strict=True))
    changes_b = dict(zip(b.places, b.values, strict=True))
    value_a, value_b = a.values[0], b.values[0]
    for place in sorted(a.places + b.places):
        value_a, value_b = changes_a.get(place, value_a), changes_b.get(place, value_b)
        yield place, value_a, value_b


def _within(a: Value, b: Value, tolerance: Fraction) -> bool:
    if isinstance(a, str) or isinstance(b, str) or math.inf in (abs(a), abs(b)):
        return False
    return -tolerance <= _as_written(a) - _as_written(b) <= tolerance


def _as_written(number: float) -> int | Fraction:
    """In decimal, so that 1.1 is within 0.1 of 1.0."""
    return number if isinstance(number, int) else Fraction(repr(number))
