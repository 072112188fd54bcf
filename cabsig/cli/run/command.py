"""cabsig run

A kind of scenario has a module `run_KIND` beside this one, with the `OPTIONS` that apply to it,
`files_read(scenario)` and `simulate(scenario, request)`.
"""

import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from cabsig.cli.options import SeedOption
from cabsig.cli.output import EXIT_FAILED, JsonOption, print_result, progress
from cabsig.cli.run.account import OUTPUTS, WIDTH, Account, Request, print_account, print_objects
from cabsig.models.errors import CabsigError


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

    outputs = {
        "report": report,
        "recorder": recorder,
        "can_log": can_log,
        "vcd": vcd,
        "sorting": sorting,
    }
    options = {**outputs, "train": train, "programme": programme}
    if list_shipped == (scenario is not None):
        raise CabsigError("give either a scenario or --list, which names the shipped ones")
    if scenario is None:
        _refuse_others(options, (), "--list")
        return _list(as_json)
    if show:
        path = find_scenario(scenario)
        _refuse_others(options, (), "--show")
        text = read_text(path)
        return print_result(as_json, {"text": text}, text.removesuffix("\n"))
    with progress("Running") as update:
        request = Request(
            engine=engine.lower(),
            seed=seed,
            every_event=every_event,
            progress=update,
            train=train,
            programme=programme,
            **outputs,
        )
        kind, account = simulate(scenario, request)
    written = {key: file if file and file.exists() else None for key, file in outputs.items()}
    if as_json:
        print_objects(kind, account, written)
    else:
        print_account(account, written)
    if not account.record.passed:
        raise typer.Exit(EXIT_FAILED)


def simulate(scenario: str | os.PathLike[str], request: Request) -> tuple[str, Account]:
    """Checks the request against the scenario and runs it. Gives its kind and its account."""
    from cabsig.sim.engines import check_simulated
    from cabsig.sim.formats.files import check_distinct, whole_file
    from cabsig.sim.scenario import find_scenario, load_scenario

    path = find_scenario(scenario)
    check_simulated(request.engine)
    loaded = load_scenario(scenario)
    kind = import_module(f"cabsig.cli.run.{loaded.kind}")
    outputs = {name: getattr(request, name) for name in OUTPUTS}
    options = {**outputs, "train": request.train, "programme": request.programme}
    _refuse_others(options, kind.OPTIONS, f"{scenario}, which is a {loaded.kind}")
    named = [path, request.programme, *kind.files_read(loaded)]
    for output in filter(None, outputs.values()):
        check_distinct(output, named, "is named twice; give each output a file of its own")
        named.append(output)
    with ExitStack() as files:
        # Opened first, so that a path which cannot be written is refused before the run.
        report, sorting = (
            files.enter_context(whole_file(file)) if file else None
            for file in (request.report, request.sorting)
        )
        return loaded.kind, kind.simulate(loaded, replace(request, report=report, sorting=sorting))


def _list(as_json: bool) -> None:
    from cabsig.sim.scenario import load_scenario, shipped_scenarios

    names = list(shipped_scenarios())
    width = max(map(len, names)) + 2
    for name in names:
        scenario = load_scenario(name)
        about = " ".join(scenario.description.split())
        text = fill(about, WIDTH, initial_indent=name.ljust(width), subsequent_indent=" " * width)
        print_result(as_json, {"name": name, "kind": scenario.kind, "description": about}, text)


def _refuse_others(options: Mapping[str, object], allowed: Collection[str], what: str) -> None:
    for name, value in options.items():
        if value is not None and name not in allowed:
            raise CabsigError(f"--{name.replace('_', '-')} does not apply to {what}")
