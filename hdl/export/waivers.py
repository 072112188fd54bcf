"""Verilator's lint waivers, written into the Verilog only where it gives cause for them.

They name the groups WIDTH and UNUSED. Debian 12's Verilator does not know the members of the
first, and refuses a file that waives a warning it does not know.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple


class _Waiver(NamedTuple):
    warning: str
    reason: str

    def __str__(self) -> str:
        return f"/* verilator lint_off {self.warning} */  // {self.reason}"


_WHOLE_FILE = (
    _Waiver("DECLFILENAME", "All modules share one file, whose name is yours."),
    _Waiver("UNUSED", "Wires keep their source names, and results their spare bits."),
)
_EXTENDED = _Waiver("WIDTH", "A short operand, for Verilog's rules to extend.")
_SELECTED = _Waiver("WIDTH", "A part-select, written as a shift.")
_HIDDEN = _Waiver("VARHIDDEN", "Named like its instance, to which nothing here refers.")
_RESERVED = _Waiver("SYMRSVDWORD", "Legal in Verilog, and renamed in C++.")
_CPP_WORDS = ("reference",)

_NAME = r"\\\S+ |[A-Za-z_]\w*"
_DECLARATION = re.compile(
    rf"^  (input|output|wire|reg) (?:signed )?(?:\[(\d+):0\] )?({_NAME});$", re.MULTILINE
)
# Yosys writes one operator to a line.
_OPERATION = re.compile(rf"  assign ({_NAME}) = (.+) (>>|<<|[-+/]|[<>]=?|[=!]=) (.+);")
_TERM = re.compile(rf"\$signed|(\d+)'\w+|({_NAME})(?:\[(\d+)(?::(\d+))?\])?")


def with_waivers(modules: Sequence[str]) -> str:
    """The modules, top first, as a text that leaves the linter's settings as it found them."""
    return "\n".join(
        [
            "/* verilator lint_save */",
            *map(str, _WHOLE_FILE),
            "",
            *(_waive_lines(module, top=n == 0) for n, module in enumerate(modules)),
            # Not lint_on, which would also undo a waiver of the file that includes this one.
            "/* verilator lint_restore */\n",
        ]
    )


def _waive_lines(module: str, *, top: bool) -> str:
    widths = {name: int(msb or 0) + 1 for _, msb, name in _DECLARATION.findall(module)}
    instance = None if top else module.partition("module ")[2].split()[0].rpartition(".")[2]

    def needed(line: str) -> _Waiver | None:
        if operation := _OPERATION.match(line):
            return _for_operation(operation, widths)
        if declaration := _DECLARATION.match(line):
            kind, _, name = declaration.groups()
            if name == instance:
                return _HIDDEN
            if top and kind in ("input", "output") and name in _CPP_WORDS:
                return _RESERVED
        return None

    lines: list[str] = []
    for waiver, run in groupby(module.split("\n"), needed):
        if waiver:
            lines += [f"  {waiver}", *run, f"  /* verilator lint_on {waiver.warning} */"]
        else:
            lines += run
    return "\n".join(lines)


def _for_operation(operation: re.Match[str], widths: Mapping[str, int]) -> _Waiver | None:
    name, left, operator, right = operation.groups()
    result, first, second = widths[name], _width(left, widths), _width(right, widths)
    if operator == ">>" and first > result:
        return _SELECTED
    if operator in ("<<", ">>"):
        short = first < result
    elif operator in ("+", "-"):
        # The linter allows for a carry, and for an operand of one bit.
        short = any(1 < width < result - 1 for width in (first, second))
    else:
        short = first != second
    return _EXTENDED if short else None


def _width(operand: str, widths: Mapping[str, int]) -> int:
    """Of a constant, a signal, a slice, or a concatenation of these."""
    total = 0
    for size, name, high, low in _TERM.findall(operand):
        if high:
            total += int(high) - int(low or high) + 1
        else:
            total += widths[name] if name else int(size or 0)
    return total
