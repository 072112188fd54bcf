"""cabsig export: Verilog of a core, or a DBC file."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.options import (
    AlsenDeciderOption,
    ChannelsOption,
    RedundancyOption,
    TableOption,
    refuse_receiver_options,
)
from cabsig.cli.output import JsonOption, print_result
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import choose_design

_FOR_EVERY_CORE = ("core", "output", "list_cores", "as_json")


def export(
    context: typer.Context,
    core: Annotated[
        str | None,
        typer.Argument(metavar="CORE", help="receiver, a core from --list, dbc or yard-dbc."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")
    ] = None,
    list_cores: Annotated[bool, typer.Option("--list", help="List the cores.")] = False,
    channels: ChannelsOption = None,
    redundancy: RedundancyOption = None,
    alsen_decider: AlsenDeciderOption = "evidence",
    tuner: Annotated[
        bool,
        typer.Option("--tuner", help="Put the SG tuning of --table in each lane, with its port."),
    ] = False,
    table: TableOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the Verilog of the receiver or of one core, or a DBC file of CAN frames."""
    from cabsig.hdl.cores import CORES, YARD_CORES, module_name
    from cabsig.models.interface import Design
    from cabsig.models.protocol.can.database import ONBOARD_DBC, YARD_DBC
    from cabsig.sim.formats.alsen_table import load_table
    from cabsig.sim.products import write_verilog

    if list_cores:
        width = max(map(len, CORES))
        for name, entry in CORES.items():
            record = {"name": name, "module": module_name(name), "summary": entry.summary}
            print_result(as_json, record, f"{name:<{width}}  {entry.summary}")
        return
    if core is None or output is None:
        raise CabsigError("name a core and a file, as in 'cabsig export receiver -o receiver.v'")
    if core in (*YARD_CORES, "yard-dbc"):
        refuse_receiver_options(context, _FOR_EVERY_CORE, core)
    if core == "dbc" and (tuner or table):
        raise CabsigError("the DBC file holds no tuning; leave out --tuner and --table")
    if dbc := {"dbc": ONBOARD_DBC, "yard-dbc": YARD_DBC}.get(core):
        from cabsig.sim.products import write_dbc

        write_dbc(output, dbc)
        print_result(as_json, {"name": core, "file": str(output)}, f"Wrote the DBC to {output}")
        return
    design = choose_design(Design(), channels, redundancy, alsen_decider)
    if table and not tuner and core != "alsen-tuner":
        raise CabsigError("--table is for the SG tuning; add --tuner, or export alsen-tuner")
    tuned_by = load_table(table) if tuner or table else None
    ports = [asdict(port) for port in write_verilog(core, design, output, tuned_by)]
    module = module_name(core)
    print_result(
        as_json,
        {"name": core, "module": module, "file": str(output), "ports": ports},
        f"Wrote module {module} to {output}; its header lists the ports",
    )
