"""Asks a simulator for the ports of a design's top."""

import re
import tempfile
from pathlib import Path

from cabsig.hdl.cache import cached_text
from cabsig.hdl.export.ports import Port
from cabsig.models.errors import CabsigError
from cabsig.sim.engines import verilator
from cabsig.testkit.simulators import HdlDesign, Simulator

_UNIT = re.compile(
    r"^\s*(?:module\s+(?:automatic\s+)?(\w+)|entity\s+(\w+)\s+is)", re.IGNORECASE | re.MULTILINE
)
_DIRECTIONS = {"in": "input", "out": "output", "buffer": "output"}


def find_ports(design: HdlDesign, simulator: Simulator) -> list[Port]:
    """Each port's name, direction and width. A design that does not compile is a `CabsigError`."""
    finder = {"verilator": _of_verilator, "icarus": _of_icarus, "ghdl": _of_ghdl}[simulator.name]
    try:
        found = finder(design, simulator)
    except CabsigError as error:
        raise CabsigError(_cause(design, simulator, str(error))) from None
    return [Port(name, _DIRECTIONS.get(way, way), width) for name, way, width in found]


def _cause(design: HdlDesign, simulator: Simulator, complaint: str) -> str:
    """A wrong name for the top, or else the compiler's own first errors."""
    errors = complaint.partition("\n")[2] or complaint
    texts = (file.read_text(errors="replace") for file in design.files)
    units = [module or entity for text in texts for module, entity in _UNIT.findall(text)]
    fold = str.lower if simulator.language == "vhdl" else str
    if fold(design.top) not in map(fold, units) and design.top.lower() in errors.lower():
        kind = "entity" if simulator.language == "vhdl" else "module"
        others = ", ".join(units[:8]) or "none"
        return f"--top {design.top}: the files hold no such {kind} (they hold {others})"
    lines = [line for line in errors.splitlines() if "Exiting due to" not in line]
    return "\n".join([f"{simulator.name} cannot compile the design:", *lines])


def _of_verilator(design: HdlDesign, _: Simulator) -> list[tuple[str, str, int]]:
    source = verilator.preprocess(design.files, design.include_folders)
    settings = [f"-G{setting}" for setting in design.verilog_parameters()]

    def header() -> str:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "design.sv").write_text(source, encoding="utf-8")
            verilator.translate(["-O0", *settings, "design.sv"], design.top, Path(folder))
            return Path(folder, "generated", "Vtop.h").read_text()

    text = cached_text("ports", [design.top, *settings, source], header)
    return [
        (_unmangled(name), way.lower(), abs(int(left) - int(right)) + 1)
        for way, name, left, right in re.findall(
            r"VL_(INOUT|IN|OUT)\w*\(&(\w+),(-?\d+),(-?\d+)", text
        )
    ]


def _unmangled(name: str) -> str:
    return re.sub(r"__0([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), name).removeprefix(
        "__SYM__"
    )


def _of_icarus(design: HdlDesign, simulator: Simulator) -> list[tuple[str, str, int]]:
    program = next(part for part in simulator.build(design, None) if str(part).endswith(".vvp"))
    scopes = re.split(r"^S_\w+ \.scope ", Path(program).read_text(errors="replace"), flags=re.M)
    # Only a root has no parent after its place in the source.
    root = re.compile(rf'module, "{re.escape(design.top)}" "[^"]*" \d+ \d+;')
    top = next(filter(root.match, scopes))
    found = re.findall(r'\.port_info \d+ /(\w+) (\d+) "(.*)"', top)
    return [(name, way.lower(), int(width)) for way, width, name in found]


def _of_ghdl(design: HdlDesign, simulator: Simulator) -> list[tuple[str, str, int]]:
    """The tree of the design gives the directions, and the head of a waveform the widths."""
    command = [part for part in simulator.build(design, None) if "--vpi=" not in str(part)]
    options = ["--disp-tree=port", "--vcd=-", "--stop-time=0ns", "--stop-delta=0"]
    text = verilator.run_tool([*command, *options])
    scope = text.rpartition("$enddefinitions")[0].partition(f"module {design.top.lower()} $end")[2]
    widths = re.findall(r"\$var \w+ (\d+) \S+ (\w+)", scope.partition("$scope")[0])
    width_of = {name: int(width) for width, name in widths}
    ports = re.findall(r"^[+`]-(\w+) \[port (\w+)\]", text, re.MULTILINE)
    return [(name, way, width_of.get(name, 0)) for name, way in ports]
