"""Yosys's Verilog, respelt where other tools misread or complain of it. The logic is the same."""

import re

_INITIALISED = re.compile(r"^(  reg (?:signed )?(?:\[\S+\] )?(\\\S+ |\w+)) = (.+);$", re.MULTILINE)
_NO_BITS = re.compile(r"^  wire \[-1:0\] (\\\S+ |\w+);\n", re.MULTILINE)


def portable(module: str) -> str:
    """The text of one module, respelt."""
    return _close_cases(_drop_empty_wires(_initialise_in_processes(module)))


def _initialise_in_processes(module: str) -> str:
    # In SystemVerilog `reg x = 0` takes effect before time zero and wakes no `always @*`, whose
    # outputs then stay unknown. An `initial` statement means the same in both languages.
    return _INITIALISED.sub(r"\1;\n  initial \2 = \3;", module)


def _drop_empty_wires(module: str) -> str:
    # A signal of no bits comes out as [-1:0], which is two bits. Yosys never refers to one.
    return _NO_BITS.sub("", module)


def _close_cases(module: str) -> str:
    """Gives an empty default to each case statement that lets some values pass."""
    lines: list[str] = []
    closed: list[bool] = []
    for line in module.split("\n"):
        statement = line.lstrip()
        if statement.startswith("casez "):
            closed.append("full_case" in lines[-1])
        elif statement.startswith("default:"):
            closed[-1] = True
        elif statement == "endcase" and not closed.pop():
            lines.append(line.replace("endcase", "  default: ;"))
        lines.append(line)
    return "\n".join(lines)
