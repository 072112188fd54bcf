"""cabsig compare A B: the outcome, for people and for scripts."""

from fractions import Fraction
from typing import Any

from cabsig.cli.output import notice, print_result
from cabsig.sim.compare.dumps import DumpComparison, SignalDifference
from cabsig.sim.compare.names import some
from cabsig.sim.formats.waveform.times import format_time

_MOST_LISTED = 10


def print_comparison(result: DumpComparison, a: str, b: str, *, as_json: bool) -> None:
    for note in result.notes:
        notice(note)
    print_result(as_json, _record(result), "\n".join(_lines(result, a, b)))


def _record(result: DumpComparison) -> dict[str, Any]:
    differences = [
        {
            "t": float(difference.time_a),
            "t_b": float(difference.time_b),
            "time": _time(result, difference.time_a),
            "edge": difference.edge,
            "signal": difference.signal_a,
            "signal_b": difference.signal_b,
            "a": difference.value_a,
            "b": difference.value_b,
            "stretches": difference.stretches,
        }
        for difference in result.differences
    ]
    return {
        "equal": result.equal,
        "first": differences[0] if differences else None,
        "differences": differences,
        "problems": result.problems,
        "notes": result.notes,
        "compared": result.compared,
        "unknown_in_both": result.unknown_in_both,
        "only_a": result.only_a,
        "only_b": result.only_b,
        "ambiguous": result.ambiguous,
        "scopes": result.scopes,
        "time_unit": "s" if result.in_seconds else None,
        "span": result.span and [float(time) for time in result.span],
        "edges": result.edges,
        "hint": result.hint,
    }


def _lines(result: DumpComparison, a: str, b: str) -> list[str]:
    lines = []
    if result.differences:
        first, *others = result.differences
        width = max(len(a), len(b))
        at_b = f" at {_time(result, first.time_b)}" if first.time_b != first.time_a else ""
        lines += [
            f"First difference at {_place(result, first)}: {first.signal_a}",
            f"  {a:{width}}  {first.signal_a} = {first.value_a}",
            f"  {b:{width}}  {first.signal_b} = {first.value_b}{at_b}",
        ]
        if others:
            lines.append("Also different:")
        lines += [
            f"  {other.signal_a} from {_place(result, other)}: "
            f"{other.value_a} against {other.value_b}"
            for other in others[:_MOST_LISTED]
        ]
        if len(others) > _MOST_LISTED:
            lines.append(f"  and {len(others) - _MOST_LISTED} more, which --json lists")
    if result.hint:
        lines.append(f"That is x or U at the start. To skip the start, add {result.hint}")
    lines += [f"Not a match: {problem}." for problem in result.problems]
    if result.span:
        start, end = (_time(result, time) for time in result.span)
        edges = f" on {_count(result.edges, 'clock edge')}" if result.edges else ""
        extent = f"{_count(result.compared, 'signal')} compared{edges} from {start} to {end}"
        differing = len(result.differences)
        lines.append(f"Equal: {extent}." if result.equal else f"{extent}; {differing} different.")
    if result.unknown_in_both:
        lines.append(
            f"Equal but at times x or z in both files: {_count(result.unknown_in_both, 'signal')}"
            " (--strict counts that as a difference)."
        )
    if result.scopes:
        scopes = (f"{one or '(top)'} = {two or '(top)'}" for one, two in result.scopes)
        lines.append(f"Scopes paired: {some(scopes)}")
    for file, names in ((a, result.only_a), (b, result.only_b)):
        if names:
            lines.append(f"Only in {file}, not compared: {some(names, _MOST_LISTED)}")
    return lines


def _place(result: DumpComparison, difference: SignalDifference) -> str:
    edge = f" (clock edge {difference.edge})" if difference.edge else ""
    return _time(result, difference.time_a) + edge


def _time(result: DumpComparison, time: Fraction) -> str:
    return format_time(time, in_seconds=result.in_seconds)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
