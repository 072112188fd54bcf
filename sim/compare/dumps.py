"""Compares two VCD files by value."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.sim.compare.axis import Axis
from cabsig.sim.compare.histories import mismatches, show
from cabsig.sim.compare.names import Pair, find_signal, join_bits, match_names, matches, some
from cabsig.sim.formats.waveform.dump import Dump, DumpSignal, is_unknown, read_dump
from cabsig.sim.formats.waveform.times import parse_number


@dataclass(frozen=True, kw_only=True)
class SignalDifference:
    """Where one signal first differs. Each time is that of its own file."""

    signal_a: str
    signal_b: str
    time_a: Fraction
    time_b: Fraction
    value_a: str
    value_b: str
    edge: int | None  # Counted from 1, when sampling on a clock.
    stretches: int  # How many separate times the signal differs.


@dataclass(kw_only=True)
class DumpComparison:
    """`differences` are in order of time. `problems` are the other reasons not to be equal."""

    differences: list[SignalDifference] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    compared: int = 0
    unknown_in_both: int = 0  # Signals that agree, but are at some time x or z.
    only_a: list[str] = field(default_factory=list)
    only_b: list[str] = field(default_factory=list)
    ambiguous: list[Pair] = field(default_factory=list)
    scopes: list[Pair] = field(default_factory=list)
    in_seconds: bool = True  # False where neither file has a time scale.
    span: tuple[Fraction, Fraction] | None = None  # What was compared, in the first file's time.
    edges: int | None = None

    @property
    def equal(self) -> bool:
        return self.compared > 0 and not self.differences and not self.problems


def compare_dumps(
    path_a: str | os.PathLike[str],
    path_b: str | os.PathLike[str],
    *,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    names: Mapping[str, str] | None = None,
    offset: str = "0",
    timescale: str | None = None,
    tolerance: float | str | Mapping[str, float | str] = 0,
    signed: Sequence[str] = (),
    clock: str | tuple[str, str] | None = None,
    edge: str = "rising",
    strict: bool = False,
    overlap: bool = False,
    on_progress: Progress = no_progress,
) -> DumpComparison:
    """The options are those of `cabsig compare`; `names` is its `--map`.

    `offset` is added to the second file's times. `tolerance` is one number, or one for each glob,
    of which the last that fits counts.
    """
    if edge not in ("rising", "falling"):
        raise CabsigError(f"--edge is rising or falling, not {edge!r}")
    tolerances = _tolerances(tolerance)
    a = read_dump(path_a, lambda part: on_progress(part, 2))
    b = read_dump(path_b, lambda part: on_progress(1 + part, 2))
    join_bits(a, b)
    join_bits(b, a)

    def wanted(*spellings: str) -> bool:
        included = not include or any(matches(name, include) for name in spellings)
        return included and not any(matches(name, exclude) for name in spellings)

    matching = match_names(a, b, names or {}, wanted)
    result = DumpComparison(
        notes=list(dict.fromkeys(a.notes + b.notes)),
        only_a=matching.only_a,
        only_b=matching.only_b,
        ambiguous=matching.ambiguous,
        scopes=matching.scopes,
    )
    pairs = matching.pairs
    clocks = _clocks(a, b, clock, names or {}) if clock is not None else []
    if clocks:  # Just before its own edge a clock always agrees, which proves nothing.
        pairs = [p for p in pairs if [a.signals[p[0]], b.signals[p[1]]] != clocks]
    if matching.gave_up:
        result.problems.append("too many scopes fit equally well; use --map or --exclude")
    result.problems += _naming_problems(pairs, matching.ambiguous, include)
    result.problems += [f"{dump.name} holds no values" for dump in (a, b) if not dump.stamps]
    if not (pairs and a.stamps and b.stamps):
        return result

    axis = Axis(a, b, offset, timescale)
    result.in_seconds = axis.in_seconds
    if axis.is_empty:
        result.problems.append(f"no time in common: {_spans(axis)}")
        return result
    if clocks:
        axis.sample_on(clocks, rising=edge == "rising")
        if stopped := [side.dump.name for side in axis.sides if not side.edges]:
            result.problems.append(f"the clock has no {edge} edge in {' or '.join(stopped)}")
            return result
        result.edges = axis.last + 1
    _compare(result, axis, pairs, tolerances, signed, strict=strict, overlap=overlap)
    return result


def _compare(
    result: DumpComparison,
    axis: Axis,
    pairs: list[Pair],
    tolerances: dict[str, Fraction],
    signed: Sequence[str],
    *,
    strict: bool,
    overlap: bool,
) -> None:
    side_a, side_b = axis.sides
    uncovered = set()
    for pair in pairs:
        traces = [side.dump.signals[name] for side, name in zip(axis.sides, pair, strict=True)]
        # The same bits are the same number, whichever of the two files calls them an integer.
        both_signed = any(matches(name, signed) for name in pair) or (
            traces[0].width == traces[1].width and any(trace.signed for trace in traces)
        )
        common = []
        for side, name, trace, excused in zip(axis.sides, pair, traces, axis.excused, strict=True):
            history = side.history(name, signed=both_signed or trace.signed)
            common.append(history.between(axis.first, axis.last))
            early, late = history.changes_outside(*excused)
            if early:
                uncovered.add(f"{side.dump.name} changes before the other file begins")
            if late:
                uncovered.add(f"{side.dump.name} goes on changing after the other file ends")
        allowed = _allowed(tolerances, pair, traces)
        found = mismatches(*common, tolerance=allowed, strict=strict)
        if first := next(found, None):
            place, value_a, value_b = first
            difference = SignalDifference(
                signal_a=pair[0],
                signal_b=pair[1],
                time_a=axis.time(side_a, place),
                time_b=axis.time(side_b, place),
                value_a=show(value_a, traces[0].width),
                value_b=show(value_b, traces[1].width),
                edge=None if result.edges is None else place + 1,
                stretches=1 + sum(1 for _ in found),
            )
            result.differences.append(difference)
        elif any(map(is_unknown, set(common[0].values))):
            result.unknown_in_both += 1
    result.differences.sort(key=lambda difference: difference.time_a)
    result.compared = len(pairs)
    result.span = axis.time(side_a, axis.first), axis.time(side_a, axis.last)
    if uncovered and not overlap:
        causes = " and ".join(sorted(uncovered))
        result.problems.append(f"{causes}: {_spans(axis)}; --overlap accepts that")
    elif any(
        (side.times[0], side.times[-1]) != (axis.first, axis.last)
        if side.edges is None
        else len(side.edges) != result.edges
        for side in axis.sides
    ):
        result.notes.append(f"only the common part was compared: {_spans(axis)}")


def _spans(axis: Axis) -> str:
    return ", ".join(axis.span(side) for side in axis.sides)


def _naming_problems(pairs: list[Pair], ambiguous: list[Pair], include: Sequence[str]) -> list[str]:
    if ambiguous:
        choices = some("=".join(pair) for pair in ambiguous)
        return [f"ambiguous names were not compared ({choices}); choose with --map"]
    if not pairs:
        return ["no signal in common; --map pairs signals or scopes with different names"]
    return [
        f"--include {glob} fits no signal that was compared"
        for glob in include
        if not any(matches(name, [glob]) for pair in pairs for name in pair)
    ]


def _clocks(a: Dump, b: Dump, clock: str | Pair, names: Mapping[str, str]) -> list[DumpSignal]:
    given = (clock, clock) if isinstance(clock, str) else clock
    found = [find_signal(dump, name) for dump, name in zip((a, b), given, strict=True)]
    if isinstance(clock, str) and not all(found):
        pairs = match_names(a, b, names, lambda *_: True).pairs
        found = next(([*p] for p in pairs if p[0] == found[0] or p[1] == found[1]), found)
    clocks = []
    for dump, name, full in zip((a, b), given, found, strict=True):
        if full is None:
            raise CabsigError(f"{dump.name}: has no signal {name!r}; name each clock: --clock A=B")
        if dump.signals[full].width > 1:
            raise CabsigError(f"{dump.name}: {full} is wider than one bit, so it is no clock")
        clocks.append(dump.signals[full])
    return clocks


def _tolerances(given: float | str | Mapping[str, float | str]) -> dict[str, Fraction]:
    tolerances = {}
    for glob, amount in (given if isinstance(given, Mapping) else {"*": given}).items():
        number = parse_number(str(amount))
        if number is None:
            raise CabsigError(f"--tolerance {amount!r} is not a number from 0 up, such as 0.01")
        tolerances[glob] = number
    return tolerances


def _allowed(tolerances: dict[str, Fraction], pair: Pair, traces: list[DumpSignal]) -> Fraction:
    """A single bit is never analogue: a tolerance of 1 would hide all that it does."""
    if any(t.width > 1 or "real" in t.kind or float in map(type, t.values) for t in traces):
        for glob, amount in reversed(tolerances.items()):
            if glob == "*" or any(matches(name, [glob]) for name in pair):
                return amount
    return Fraction(0)
