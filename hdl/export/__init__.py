"""Verilog for other people's tools: the simulators' text, made portable and described."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.lib import wiring

from cabsig.hdl.export.header import header
from cabsig.hdl.export.portable import portable
from cabsig.hdl.export.ports import Port, ports_of
from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.export.waivers import with_waivers
from cabsig.hdl.vital.lane_names import keep_lanes

_MODULE = re.compile(r"^(?:\(\*.*\n)*module (?s:.*?)^endmodule\n", re.MULTILINE)


@dataclass(frozen=True)
class Export:
    """An exported core: the text of its Verilog file, and its ports."""

    verilog: str
    ports: tuple[Port, ...]


def export_component(
    component: wiring.Component, name: str, *, summary: str = "", notes: Sequence[str] = ()
) -> Export:
    """One self-contained file with the top module `name`. Any lanes are marked to be kept apart.

    `summary` and the paragraphs of `notes` go into its header, with the table of ports.
    """
    modules = _MODULE.findall(keep_lanes(to_verilog(component, name)))
    modules.sort(key=lambda module: not module.startswith(f"module {name}("))
    ports = ports_of(component, clocked="\n  input clk;\n" in modules[0])
    title = f"{name}: {summary}" if summary else name
    body = with_waivers([portable(module) for module in modules])
    return Export(f"{header(title, ports, notes)}\n{body}", ports)
