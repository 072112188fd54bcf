"""Compares two waveform dumps by value, or one with the columns of a reference."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.sim.compare.axis import Axis
from cabsig.sim.compare.histories import ValueHistory, show, turning_points
from cabsig.sim.compare.names import (
    Pair,
    alike,
    drop_indices,
    find_signal,
    join_bits,
    match_names,
    matches,
    some,
)
from cabsig.sim.formats.files import reading
from cabsig.sim.formats.waveform.dump import REFERENCE, Dump, DumpSignal, is_unknown, open_dump
from cabsig.sim.formats.waveform.times import format_time, parse_number
from cabsig.sim.formats.waveform.wellen import UNRELIABLE

_REFERENCE_SUFFIXES = (".csv", ".tsv", ".npy", ".npz", ".mat")
_RESET_NAME = re.compile(r"(^|_)[ans]{0,2}(rst|reset)", re.IGNORECASE)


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
    hint: str | None = None  # The options that would skip an x or U at the start.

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
    start: str | None = None,
    after_reset: str | tuple[str, str] | None = None,
    rate: float | None = None,
    on_progress: Progress = no_progress,
) -> DumpComparison:
    """The options are those of `cabsig compare`; `names` is `--map`, and `start` is `--from`.

    `offset` is added to the second file's times. `tolerance` is one number, or one for each glob,
    of which the last that fits counts.
    """
    if edge not in ("rising", "falling"):
        raise CabsigError(f"--edge is rising or falling, not {edge!r}")
    tolerances = _tolerances(tolerance)
    a, b = (
        _read(path, rate, clock is None, lambda part, done=done: on_progress(done + part, 2))
        for done, path in enumerate((path_a, path_b))
    )
    references = [dump for dump in (a, b) if dump.format == REFERENCE]
    if len(references) == 2:
        raise CabsigError(f"neither {a.name} nor {b.name} is a VCD, FST or GHW file")
    if not references and rate is not None:
        raise CabsigError("--rate is for one recording or a reference, not for two dumps")
    if references and clock is not None and offset != "0":
        raise CabsigError("with --clock, a reference has no time for --offset to move; use --from")
    if references and clock is not None:  # Its rows are only counted, in any unit.
        references[0].timescale = (b if a is references[0] else a).timescale
    for one, other in (a, b), (b, a):
        join_bits(one, other)
        drop_indices(one, other)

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
    resets = _find_bit(a, b, "--after-reset", after_reset, names or {})
    clock_a, clock_b = _find_bit(a, b, "--clock", clock, names or {})
    if clock_a and clock_b:  # Just before its own edge a clock always agrees, which proves nothing.
        pairs = [p for p in pairs if not (alike(a, [clock_a, p[0]]) and alike(b, [clock_b, p[1]]))]
    if matching.gave_up:
        result.problems.append("too many scopes fit equally well; use --map or --exclude")
    result.problems += _naming_problems(pairs, matching.ambiguous, include)
    result.problems += [f"{dump.name} holds no values" for dump in (a, b) if not dump.stamps]
    for side, dump in enumerate((a, b)):
        used = dict.fromkeys(both[side] for both in (*pairs, (clock_a, clock_b), resets))
        if unreliable := [name for name in used if name and dump.signals[name].kind == UNRELIABLE]:
            result.problems.append(
                f"{dump.name} does not give {some(unreliable)} reliably; "
                "dump as VCD, or use --exclude"
            )
            pairs = [pair for pair in pairs if pair[side] not in unreliable]
    if not (pairs and a.stamps and b.stamps):
        return result

    axis = Axis(a, b, offset, timescale, start)
    result.in_seconds = axis.in_seconds
    if any(resets):
        result.notes += axis.skip_reset(resets)
    sampled = axis.sample_at_rows() if references and clock is None else axis
    by_edges = clock is not None and references  # Then the reference's time means nothing.
    if not by_edges and (axis.is_empty or sampled.last < sampled.first):
        after = " after the start" if start is not None or any(resets) else ""
        result.problems.append(f"no time in common{after}: {_spans(axis)}")
        return result
    if clock is not None:
        clocks = [a.signals.get(clock_a or ""), b.signals.get(clock_b or "")]
        axis.sample_on(clocks, rising=edge == "rising")
        if stopped := [s.dump.name for s in axis.sides if s.edges is None or not len(s.edges)]:
            result.problems.append(f"the clock has no {edge} edge in {' or '.join(stopped)}")
            return result
        result.edges = axis.last + 1
    _compare(result, axis, sampled, pairs, tolerances, signed, strict=strict, overlap=overlap)
    return result


def refuse_lone_dump(name: str) -> None:
    """For a file that was given alone, and would be taken for a recording."""
    if found := re.search(r"\.(vcd|fst|ghw)(\.gz)?$", name, re.IGNORECASE):
        raise CabsigError(
            f"{name}: is one {found[1].upper()} file; name a second to compare it with"
        )


def _read(
    path: str | os.PathLike[str], rate: float | None, timed: bool, on_progress: Callable[..., None]
) -> Dump:
    if Path(path).suffix.lower() in _REFERENCE_SUFFIXES and Path(path).is_file():
        with reading(path), open(path, "rb") as file:
            is_vcd = re.search(rb"\$(var|scope|timescale)\s", file.read(1 << 12))
        if not is_vcd:
            from cabsig.sim.formats.waveform.reference import read_reference

            return read_reference(path, rate, timed=timed)
    return open_dump(path, on_progress)


def _compare(
    result: DumpComparison,
    axis: Axis,
    sampled: Axis,
    pairs: list[Pair],
    tolerances: dict[str, Fraction],
    signed: Sequence[str],
    *,
    strict: bool,
    overlap: bool,
) -> None:
    """Values are compared on `sampled`; changes outside the common part are sought on `axis`."""
    side_a, side_b = sampled.sides
    has_reference = REFERENCE in (side_a.dump.format, side_b.dump.format)
    uncovered = set()
    unknown_until: dict[str, int] = {}
    for pair in pairs:
        traces = [side.dump.signals[name] for side, name in zip(axis.sides, pair, strict=True)]
        # The same bits are the same number, whichever of the two files calls them an integer.
        both_signed = any(matches(name, signed) for name in pair) or (
            (has_reference or traces[0].width == traces[1].width)
            and any(trace.signed for trace in traces)
        )
        common = []
        for side, name, trace, excused in zip(axis.sides, pair, traces, axis.excused, strict=True):
            history = side.history(name, signed=both_signed or trace.signed)
            early, late = history.changes_outside(*excused, axis.since)
            if early:
                uncovered.add(f"{side.dump.name} changes before the other file begins")
            if late:
                uncovered.add(f"{side.dump.name} goes on changing after the other file ends")
            if sampled is not axis and side_a.edges is not None:
                history = history.between(axis.first, axis.last).sampled(side_a.edges, before=False)
            common.append(history.between(sampled.first, sampled.last))
        allowed = _allowed(tolerances, pair, traces, common)
        turns: list[int] = []
        count = 0
        for part in turning_points(*common, tolerance=allowed, strict=strict):
            turns += part[: 2 - len(turns)].tolist()
            count += len(part)
        if not turns:
            result.unknown_in_both += common[0].has_unknowns
            continue
        value_a, value_b = (history.value_at(turns[0]) for history in common)
        difference = SignalDifference(
            signal_a=pair[0],
            signal_b=pair[1],
            time_a=sampled.time(side_a, turns[0]),
            time_b=sampled.time(side_b, turns[0]),
            value_a=show(value_a, traces[0].width),
            value_b=show(value_b, traces[1].width),
            edge=None if result.edges is None else turns[0] + 1,
            stretches=(count + 1) // 2,
        )
        result.differences.append(difference)
        if turns[0] == sampled.first and count > 1 and (is_unknown(value_a) or is_unknown(value_b)):
            unknown_until[pair[0]] = turns[1]
    result.differences.sort(key=lambda difference: difference.time_a)
    if any(d.signal_a in unknown_until for d in result.differences[:1]):
        # --from leaves out an edge at its own time, and takes the next.
        place = max(unknown_until.values()) - (result.edges is not None)
        dump = (side_b if side_a.dump.format == REFERENCE else side_a).dump
        result.hint = _hint(dump, sampled.time(side_a, place), result.in_seconds)
    result.compared = len(pairs)
    result.span = sampled.time(side_a, sampled.first), sampled.time(side_a, sampled.last)
    if uncovered and not overlap:
        causes = " and ".join(sorted(uncovered))
        result.problems.append(f"{causes}: {_spans(axis)}; --overlap accepts that")
    elif any(
        (max(side.ends[0], axis.since), side.ends[1]) != (axis.first, axis.last)
        if side.edges is None
        else len(side.edges) != result.edges
        for side in axis.sides
    ):
        result.notes.append(f"only the common part was compared: {_spans(axis)}")


def _hint(dump: Dump, time: Fraction, in_seconds: bool) -> str:
    resets = [
        name
        for name, trace in dump.signals.items()
        if trace.width == 1 and _RESET_NAME.search(name.rpartition(".")[2])
    ]
    start = format_time(time, in_seconds=in_seconds).replace(" ", "").removeprefix("#")
    return f"--from {start} or --after-reset {min(resets, key=len, default='NAME')}"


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


def _find_bit(
    a: Dump, b: Dump, flag: str, wanted: str | Pair | None, names: Mapping[str, str]
) -> list[str | None]:
    """The full name of a clock or a reset in each dump. A reference has neither."""
    if wanted is None:
        return [None, None]
    given = (wanted, wanted) if isinstance(wanted, str) else wanted
    found = [find_signal(dump, name) for dump, name in zip((a, b), given, strict=True)]
    if isinstance(wanted, str) and not all(found):
        pairs = match_names(a, b, names, lambda *_: True).pairs
        found = next(([*p] for p in pairs if p[0] == found[0] or p[1] == found[1]), found)
    noun = flag.rpartition("-")[2]
    for place, (dump, name, full) in enumerate(zip((a, b), given, found, strict=True)):
        if dump.format == REFERENCE:
            found[place] = None
        elif full is None:
            raise CabsigError(f"{dump.name}: has no signal {name!r}; name each {noun}: {flag} A=B")
        elif dump.signals[full].width > 1:
            raise CabsigError(f"{dump.name}: {full} is wider than one bit, so it is no {noun}")
    return found


def _tolerances(given: float | str | Mapping[str, float | str]) -> dict[str, Fraction]:
    tolerances = {}
    for glob, amount in (given if isinstance(given, Mapping) else {"*": given}).items():
        number = parse_number(str(amount))
        if number is None:
            raise CabsigError(f"--tolerance {amount!r} is not a number from 0 up, such as 0.01")
        tolerances[glob] = number
    return tolerances


def _allowed(
    tolerances: dict[str, Fraction], pair: Pair, traces: list[DumpSignal], both: list[ValueHistory]
) -> Fraction:
    """A single bit is never analogue: a tolerance of 1 would hide all that it does."""
    if any(tolerances.values()) and (
        any(trace.width > 1 or "real" in trace.kind for trace in traces)
        or any(float in map(type, history.held) for history in both)
    ):
        for glob, amount in reversed(tolerances.items()):
            if glob == "*" or any(matches(name, [glob]) for name in pair):
                return amount
    return Fraction(0)
