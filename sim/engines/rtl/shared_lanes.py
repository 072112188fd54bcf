"""A rewriting of a receiver's Verilog that makes its lanes instances of one module.

Amaranth writes each lane out afresh, and three copies of the compiled code overflow a processor's
instruction cache. Instances of one module share their code, and each keeps its own registers.
"""

import re

from cabsig.hdl.vital.lane_names import LANE_NAMES

_MODULE = re.compile(r"^module (\S+).*?^endmodule\n", re.MULTILINE | re.DOTALL)
_INPUT = re.compile(r"^(  input (?!clk;).*);$", re.MULTILINE)
# Names that are numbered through the whole design, and so differ between equal lanes.
_NUMBERED = re.compile(r"\\(?:port\$\d+|\$auto\S+)")
# Ports are in the order of those numbers as text, which changes where a number gains a digit.
_PORT_LIST = re.compile(r"(?m)(?:^(?:module |  input |  output |  wire |  \(\* |    \.).*\n)+")
# A lane is reset by its own bit of the lane manager's `running`, which it is handed whole.
_HANDING_DOWN = re.compile(r"(?m)^(?:module |  input |  wire |    \.running\(running\)).*")


def share_lanes(verilog: str) -> str | None:
    """The same design with one module for all lanes, or None unless it has several equal ones."""
    modules = {match[1]: match[0] for match in _MODULE.finditer(verilog)}
    lanes = [name for lane in LANE_NAMES for name in modules if name.endswith(f".{lane}")]
    trees = [
        [text for name, text in modules.items() if f"{name}.".startswith(f"{lane}.")]
        for lane in lanes
    ]
    forms = {_form("".join(tree), lanes[n], n) for n, tree in enumerate(trees)}
    if len(lanes) < 2 or len(forms) > 1 or None in forms:
        return None

    for number, lane in enumerate(lanes[1:], start=1):
        for text in trees[number]:
            verilog = verilog.replace(text, "")
        instance = re.search(rf"^  {re.escape(lane)} [^;]*\.running\([^)]*", verilog, re.MULTILINE)
        if not instance:
            return None
        moved = instance[0].replace(lane, lanes[0], 1)
        verilog = verilog.replace(instance[0], f"{moved} >> {number}")
    return verilog.replace(modules[lanes[0]], _kept_whole(modules[lanes[0]]))


def _form(text: str, name: str, number: int) -> str | None:
    """A lane's text without what tells it from the others. None if it reads another's reset."""
    text = text.replace(name, "<lane>").replace(f"running[{number}]", "<reset>")
    if re.search(r"\brunning\b", _HANDING_DOWN.sub("", text)):
        return None
    names = sorted(set(_NUMBERED.findall(text)), key=lambda name: (len(name), name))
    ranks = {name: f"<{rank}>" for rank, name in enumerate(names)}
    text = _NUMBERED.sub(lambda match: ranks[match[0]], text)
    return _PORT_LIST.sub(lambda match: " ".join(sorted(re.split(r"[,;\n]", match[0]))), text)


def _kept_whole(module: str) -> str:
    """Stops Verilator from fitting each instance's code to what drives its inputs."""
    header, body = module.split("\n", 1)
    body = _INPUT.sub(r"\1 /*verilator public_flat_rd*/;", body)
    return f"{header}\n  /*verilator no_inline_module*/\n{body}"
