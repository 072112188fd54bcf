"""cabsig run: simulates a scenario, and prints what happened.

Each kind of scenario has a module beside this one, whose `simulate` gives its account.
"""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from cabsig.cli.options import SeedOption
from cabsig.cli.output import EXIT_FAILED, JsonOption, print_result, progress
from cabsig.cli.run.account import OUTPUTS, WIDTH, Request, print_account, print_objects
from cabsig.models.errors import CabsigError
from cabsig.sim.run import open_run, refuse_others


def run(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="SCENARIO", help="A TOML file, or a shipped scenario's name."),
    ] = None,
    list_shipped: Annotated[
        bool, typer.Option("--list", help="Name the shipped scenarios.")
    ] = False,
    show: Annotated[
        bool, typer.Option("--show", help="Print the scenario's file, to start your own from.")
    ] = False,
    engine: Annotated[
        str,
        typer.Option(
            metavar="rtl|model", help="The gateware under Verilator, or its bit-exact Python twin."
        ),
    ] = "rtl",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page that replays the run.")
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="On a line, the one train to tell of and to record."),
    ] = None,
    programme: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="In a yard, sort this train and not the scenario's."),
    ] = None,
    sorting: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write a yard's sorting record.")
    ] = None,
    recorder: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the onboard unit's recorder file.")
    ] = None,
    can_log: Annotated[
        Path | None, typer.Option(metavar="FILE.log", help="Write every frame on the CAN bus.")
    ] = None,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE.vcd", help="Write the gateware's waveforms.")
    ] = None,
    every_event: Annotated[
        bool, typer.Option("--events", help="Print every event, as --json does.")
    ] = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Simulate a scenario. Exits 1 if one of its expectations fails."""
    from cabsig.sim.formats.text import read_text
    from cabsig.sim.scenario import find_scenario

    request = Request(
        engine=engine.lower(),
        seed=seed,
        every_event=every_event,
        report=report,
        recorder=recorder,
        can_log=can_log,
        vcd=vcd,
        sorting=sorting,
        train=train,
        programme=programme,
    )
    if list_shipped == (scenario is not None):
        raise CabsigError("give either a scenario or --list, which names the shipped ones")
    if scenario is None:
        refuse_others(request, (), "--list")
        return _list(as_json)
    if show:
        path = find_scenario(scenario)
        refuse_others(request, (), "--show")
        text = read_text(path)
        return print_result(as_json, {"text": text}, text.removesuffix("\n"))
    with (
        progress("Running") as update,
        open_run(scenario, replace(request, progress=update)) as (loaded, opened),
    ):
        account = import_module(f"cabsig.cli.run.{loaded.kind}").simulate(loaded, opened)
    outputs = {key: getattr(request, key) for key in OUTPUTS}
    written = {key: file if file and file.exists() else None for key, file in outputs.items()}
    if as_json:
        print_objects(loaded.kind, account, written)
    else:
        print_account(account, written)
    if not account.record.passed:
        raise typer.Exit(EXIT_FAILED)


def _list(as_json: bool) -> None:
    from cabsig.sim.scenario import load_scenario, shipped_scenarios

    names = list(shipped_scenarios())
    width = max(map(len, names)) + 2
    for name in names:
        scenario = load_scenario(name)
        about = " ".join(scenario.description.split())
        text = fill(about, WIDTH, initial_indent=name.ljust(width), subsequent_indent=" " * width)
        print_result(as_json, {"name": name, "kind": scenario.kind, "description": about}, text)
