"""The axis along which two dumps are compared: common time, or the edges of their clocks."""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.histories import ValueHistory, clock_edges, history_of, transitions
from cabsig.sim.formats.waveform.dump import REFERENCE, Column, Dump, DumpSignal, column_of
from cabsig.sim.formats.waveform.times import format_time, parse_number, parse_time

_ACTIVE_LOW = re.compile(r"(^|_)n_?(rst|res|por)|(rst|reset|por|clr)_?[nbl](?![a-hj-z])|_[nbl]i?$")


@dataclass
class Side:
    """One dump's time stamps in ticks common to both, the offset included.

    With `edges` it is sampled: just `before` each of those ticks, or else at it.
    """

    dump: Dump
    times: Column
    shift: int
    edges: Column | None = None
    before: bool = True
    start: int | None = None  # The tick up to which the user wants nothing compared.

    @property
    def ends(self) -> tuple[int, int]:
        return self.times.item(0), self.times.item(-1)

    def history(self, name: str, *, signed: bool) -> ValueHistory:
        history = history_of(self.dump.signals[name], self.times, signed=signed)
        return history if self.edges is None else history.sampled(self.edges, before=self.before)


class Axis:
    """The places at which two dumps are compared: ticks, or the numbers of edges or rows.

    Those from `first` to `last` are in both dumps. `excused` has, for each side, the places outside
    which its changes cannot be put down to the offset: there the other dump is really missing.
    """

    def __init__(
        self, a: Dump, b: Dump, offset: str, timescale: str | None, start: str | None = None
    ) -> None:
        scale_a, scale_b = _scales(a, b, timescale)
        self.in_seconds = scale_a is not None
        shift = _time("--offset", offset, self.in_seconds)
        since = _time("--from", "0" if start is None else start, self.in_seconds)
        dumps = [
            (dump, column_of(dump.stamps), scale or Fraction(1))
            for dump, scale in ((a, scale_a), (b, scale_b))
        ]
        self._per_unit = math.lcm(shift.denominator, since.denominator)
        for _, stamps, unit in dumps:
            parts = {stamp.denominator for stamp in stamps} if stamps.dtype == object else ()
            self._per_unit = math.lcm(self._per_unit, unit.denominator * math.lcm(*parts))
        longest = max(max(1, -stamps.item(0), stamps.item(-1)) * unit for _, stamps, unit in dumps)
        fits = (longest + abs(shift) + abs(since)) * self._per_unit < 1 << 61
        self.sides = []
        for (dump, stamps, unit), ticks in zip(
            dumps, (0, int(shift * self._per_unit)), strict=True
        ):
            step = int(unit * self._per_unit)
            if fits and stamps.dtype != object:
                times = stamps if (step, ticks) == (1, 0) else stamps * step + ticks
            else:
                exact = [int(stamp * step) + ticks for stamp in stamps.tolist()]
                times = np.array(exact, np.int64 if fits else object)
            self.sides.append(Side(dump, times, ticks))
        one, two = self.sides
        self.first, self.last = max(one.ends[0], two.ends[0]), min(one.ends[1], two.ends[1])
        self.excused = [
            (other.ends[0] + min(0, lag), other.ends[1] + max(0, lag))
            for other, lag in ((two, -two.shift), (one, two.shift))
        ]
        self._common_start = self.first
        self.since: float = -math.inf  # Changes up to this place are of no account.
        if start is not None:
            self._skip_to([int(since * self._per_unit)] * 2)

    @property
    def is_empty(self) -> bool:
        """Dumps that only touch have nothing in common, unless an instant is all they are."""
        instants = all(len(side.times) == 1 for side in self.sides)
        return self.first > self.last or (self.first == self.last and not instants)

    def skip_reset(self, names: list[str | None]) -> list[str]:
        """Skips what precedes the release of a reset, named for either side. Says when that is."""
        ticks, notes = [], []
        for side, name in zip(self.sides, names, strict=True):
            if name is not None:
                tick, rises = _release(side, name)
                ticks.append(tick)
                notes.append(
                    f"{side.dump.name}: reset is taken to end when {name} "
                    f"{'rises' if rises else 'falls'} at {self._written(side, tick)}"
                )
        self._skip_to([ticks[0], ticks[-1]])
        return notes

    def _skip_to(self, ticks: list[int]) -> None:
        starts = [
            t if s.start is None else max(t, s.start)
            for s, t in zip(self.sides, ticks, strict=True)
        ]
        for side, start in zip(self.sides, starts, strict=True):
            side.start = start
        # In time, the earlier one counts, so that a reset that ends late is a difference.
        self.since, self.first = min(starts), max(self.first, min(starts))

    def sample_on(self, clocks: Sequence[DumpSignal | None], *, rising: bool) -> None:
        """From here on, the nth edge of one clock stands beside the nth edge of the other.

        A reference has no clock, but a row for each edge.
        """
        counts, skipped = [], []
        for side, clock in zip(self.sides, clocks, strict=True):
            every = side.times[:-1]
            side.edges, side.before = every, clock is not None
            if clock is not None:
                every = column_of(clock_edges(clock, side.times, side.ends[0], rising=rising))
                # An edge at the very start has no value before it in the dump that begins there.
                side.edges = every[every > self._common_start]
            skipped.append(len(every) - len(side.edges) if self.sides[1].shift else 0)
            if clock is not None and side.start is not None:
                side.edges = side.edges[side.edges > side.start]
            counts.append(len(side.edges))
        self.first, self.last, self.since = 0, min(counts) - 1, -math.inf
        self.excused = [(0, self.last + count) for count in reversed(skipped)]

    def sample_at_rows(self) -> "Axis":
        """A copy whose places are the rows of the reference that lie in the common time."""
        rows = next(side for side in self.sides if side.dump.format == REFERENCE).times[:-1]
        rows = rows[(rows >= self.first) & (rows <= self.last)]
        axis = copy(self)
        axis.sides = [replace(side, edges=rows, before=False) for side in self.sides]
        axis.first, axis.last = 0, len(rows) - 1
        return axis

    def time(self, side: Side, place: int) -> Fraction:
        """As that dump's own file has it. A row that stands beside an edge has the edge's time."""
        if not side.before:
            side = next((other for other in self.sides if other.before), side)
        tick = place if side.edges is None else side.edges.item(place)
        return Fraction(tick - side.shift, self._per_unit)

    def span(self, side: Side) -> str:
        if side.dump.format == REFERENCE and side.edges is not None:
            return f"{side.dump.name} has {len(side.edges)} rows"
        first, last = (self._written(side, tick) for tick in side.ends)
        edges = "" if side.edges is None else f" ({len(side.edges)} edges)"
        return f"{side.dump.name} runs from {first} to {last}{edges}"

    def _written(self, side: Side, tick: int) -> str:
        return format_time(Fraction(tick - side.shift, self._per_unit), in_seconds=self.in_seconds)


def _release(side: Side, name: str) -> tuple[int, bool]:
    """The tick of a reset's first release, and whether it rises. In doubt, the earlier edge."""
    ticks, rises = transitions(side.dump.signals[name], side.times)
    if not len(ticks):
        raise CabsigError(f"{side.dump.name}: {name} never goes from one level to the other")
    active_low = bool(_ACTIVE_LOW.search(name.rpartition(".")[2].lower()))
    # A reset that begins and ends at the level which its name calls idle is asserted first.
    edge = int(len(ticks) % 2 == 0 and rises[0] != active_low)
    return ticks.item(edge), rises.item(edge)


def _scales(a: Dump, b: Dump, given: str | None) -> tuple[Fraction | None, Fraction | None]:
    default = None if given is None else parse_time(given)
    if given is not None and (default is None or default <= 0):
        raise CabsigError(f"--timescale {given!r} is not a time step such as 1ns")
    scale_a, scale_b = a.timescale or default, b.timescale or default
    if (scale_a is None) != (scale_b is None):
        name = b.name if scale_a else a.name
        raise CabsigError(f"{name}: states no time scale; give it, as in --timescale 1ns")
    return scale_a, scale_b


def _time(flag: str, text: str, in_seconds: bool) -> Fraction:
    bare = parse_number(text[1:] if text[:1] in ("+", "-") else text)
    if bare is not None and not (bare and in_seconds):
        return -bare if text[0] == "-" else bare
    seconds = parse_time(text)
    if seconds is None:
        raise CabsigError(f"{flag} {text!r} is not a time with a unit, such as 20ns or -1.5us")
    if not in_seconds:
        raise CabsigError(f"neither file states a time scale; give --timescale or a bare {flag}")
    return seconds
