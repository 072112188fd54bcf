"""The axis along which two dumps are compared: common time, or the edges of their clocks."""

import math
from dataclasses import dataclass
from fractions import Fraction

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.histories import ValueHistory, clock_edges, history_of
from cabsig.sim.formats.waveform.dump import Dump, DumpSignal
from cabsig.sim.formats.waveform.times import format_time, parse_number, parse_time


@dataclass
class Side:
    """One dump's time stamps in ticks common to both, the offset included."""

    dump: Dump
    times: list[int]
    shift: int
    edges: list[int] | None = None

    def history(self, name: str, *, signed: bool) -> ValueHistory:
        history = history_of(self.dump.signals[name], self.times, signed=signed)
        return history if self.edges is None else history.sampled(self.edges)


class Axis:
    """Places from `first` to `last` are in both dumps. A place is a tick, or an edge's number.

    `excused` has, for each side, the places outside which its changes cannot be put down to the
    offset: there the other dump is really missing.
    """

    def __init__(self, a: Dump, b: Dump, offset: str, timescale: str | None) -> None:
        scale_a, scale_b = _scales(a, b, timescale)
        self.in_seconds = scale_a is not None
        shift = _offset(offset, self.in_seconds)
        units = [(a, scale_a or Fraction(1)), (b, scale_b or Fraction(1))]
        self._per_unit = math.lcm(
            shift.denominator,
            *(u.denominator * math.lcm(*{s.denominator for s in d.stamps}) for d, u in units),
        )
        self.sides = []
        for (dump, unit), ticks in zip(units, (0, int(shift * self._per_unit)), strict=True):
            step = int(unit * self._per_unit)
            self.sides.append(Side(dump, [int(s * step) + ticks for s in dump.stamps], ticks))
        one, two = self.sides
        self.first, self.last = max(one.times[0], two.times[0]), min(one.times[-1], two.times[-1])
        self.excused = [
            (other.times[0] + min(0, lag), other.times[-1] + max(0, lag))
            for other, lag in ((two, -two.shift), (one, two.shift))
        ]

    @property
    def is_empty(self) -> bool:
        """Dumps that only touch have nothing in common, unless an instant is all they are."""
        instants = all(len(side.times) == 1 for side in self.sides)
        return self.first > self.last or (self.first == self.last and not instants)

    def sample_on(self, clocks: list[DumpSignal], *, rising: bool) -> None:
        """From here on, the nth edge of one clock stands beside the nth edge of the other."""
        counts, skipped = [], []
        for side, clock in zip(self.sides, clocks, strict=True):
            side.edges = clock_edges(clock, side.times, self.first, rising=rising)
            # An edge at the very start has no value before it in the dump that begins there.
            if side.edges[:1] == [self.first]:
                del side.edges[0]
            counts.append(len(side.edges))
            every = clock_edges(clock, side.times, side.times[0], rising=rising)
            skipped.append(len(every) - len(side.edges) if self.sides[1].shift else 0)
        self.first, self.last = 0, min(counts) - 1
        self.excused = [(0, self.last + count) for count in reversed(skipped)]

    def time(self, side: Side, place: int) -> Fraction:
        """As that dump's own file has it."""
        tick = place if side.edges is None else side.edges[place]
        return Fraction(tick - side.shift, self._per_unit)

    def span(self, side: Side) -> str:
        first, last = (
            format_time(Fraction(tick - side.shift, self._per_unit), in_seconds=self.in_seconds)
            for tick in (side.times[0], side.times[-1])
        )
        edges = "" if side.edges is None else f" ({len(side.edges)} edges)"
        return f"{side.dump.name} runs from {first} to {last}{edges}"


def _scales(a: Dump, b: Dump, given: str | None) -> tuple[Fraction | None, Fraction | None]:
    default = None if given is None else parse_time(given)
    if given is not None and (default is None or default <= 0):
        raise CabsigError(f"--timescale {given!r} is not a time step such as 1ns")
    scale_a, scale_b = a.timescale or default, b.timescale or default
    if (scale_a is None) != (scale_b is None):
        name = b.name if scale_a else a.name
        raise CabsigError(f"{name}: states no time scale; give it, as in --timescale 1ns")
    return scale_a, scale_b


def _offset(text: str, in_seconds: bool) -> Fraction:
    bare = parse_number(text[1:] if text[:1] in ("+", "-") else text)
    if bare is not None and not (bare and in_seconds):
        return -bare if text[0] == "-" else bare
    seconds = parse_time(text)
    if seconds is None:
        raise CabsigError(f"--offset {text!r} is not a time with a unit, such as 20ns or -1.5us")
    if not in_seconds:
        raise CabsigError("neither file states a time scale; give --timescale or a bare --offset")
    return seconds
