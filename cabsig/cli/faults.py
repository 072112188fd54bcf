"""cabsig faults: fault injection into the simulated gateware."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cabsig.cli.options import (
    AlsenDeciderOption,
    ChannelsOption,
    JobsOption,
    SchedulerOption,
    SeedOption,
    tell_of_resuming,
)
from cabsig.cli.output import EXIT_FAILED, JsonOption, print_result, progress
from cabsig.models.common.text_table import aligned
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import choose_design, names_in

if TYPE_CHECKING:
    from cabsig.models.interface import Design
    from cabsig.sim.campaigns.faults.trials import FaultTrial


def faults(
    redundancy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="1oo1,2oo2,2oo3,2oo4",
            help="The architectures to try. By default 2oo3, and the unprotected 1oo1 to compare.",
        ),
    ] = None,
    channels: ChannelsOption = None,
    alsen_decider: AlsenDeciderOption = "evidence",
    count: Annotated[
        int, typer.Option(min=1, metavar="N", help="Trials for each architecture.")
    ] = 200,
    first: Annotated[
        int, typer.Option(min=0, metavar="N", help="The number of the first trial.")
    ] = 0,
    double: Annotated[
        bool, typer.Option("--double", help="Two independent faults in each trial.")
    ] = False,
    common_cause: Annotated[
        bool, typer.Option("--common-cause", help="The same fault in two lanes at once.")
    ] = False,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Flip and stick bits in the simulated gateware, and see what a consumer would accept.

    Exits 1 if a single fault gives a wrong result in an architecture with more than one lane.
    After a kill, the same command goes on where it stopped.
    """
    from cabsig.models.interface import Design
    from cabsig.sim.campaigns.faults.trials import run_trials
    from cabsig.sim.campaigns.workers import Workers

    mode = "common-cause" if common_cause else "double" if double else "single"
    default = ["2oo3"] if common_cause else ["1oo1", "2oo3"]
    names = names_in(redundancy or default)
    if not names:
        raise CabsigError("--redundancy names no architecture")
    designs = [choose_design(Design(), channels, n, alsen_decider) for n in dict.fromkeys(names)]
    if common_cause and any(design.architecture.lanes == 1 for design in designs):
        raise CabsigError("--common-cause needs two lanes, and 1oo1 has one")

    # The simulator lets go of the interpreter's lock, so threads are enough.
    workers = Workers(jobs=jobs, scheduler=scheduler, threads=True)
    numbers, unsafe = range(first, first + count), False
    with progress("Faults") as update:
        trials = run_trials(
            designs, mode, seed, numbers, workers, on_progress=update, on_resume=tell_of_resuming
        )
        for design, own in groupby(trials, lambda trial: trial.design):
            wrong = _print_trials(design, mode, seed, own, as_json)
            unsafe |= wrong and mode == "single" and design.architecture.lanes > 1
    if unsafe:
        raise typer.Exit(EXIT_FAILED)


def _print_trials(
    design: "Design", mode: str, seed: int, trials: Iterable["FaultTrial"], as_json: bool
) -> bool:
    """Prints one architecture's wrong trials and its table, and says whether there were any."""
    from cabsig.sim.campaigns.faults.trials import WHOLE, Tally, campaign_of

    common = {"redundancy": design.redundancy, "channels": design.channels, "mode": mode}
    common |= {"alsen_decider": design.alsen_decider}
    title = f"{design.redundancy}, {' + '.join(design.channels)}, {mode} faults, seed {seed}"
    tally = Tally(campaign_of(design).sites)
    for trial in trials:
        tally.add(trial)
        if trial.verdict.outcome == "wrong":
            record = _wrong_record(trial, _command(design, mode, seed, trial.number))
            text = _wrong_text(design, record)
            print_result(as_json, {"type": "wrong", **common, "seed": seed, **record}, text)
    rows = tally.rows()
    parts = {part: row for part, row in rows.items() if part != WHOLE}
    summary = {"type": "summary", **common, "seed": seed, **rows[WHOLE], "parts": parts}
    print_result(as_json, summary, f"\n{title}\n{_table(rows)}\n")
    return rows[WHOLE]["wrong"] > 0


def _command(design: "Design", mode: str, seed: int, number: int) -> str:
    words = [f"cabsig faults --redundancy {design.redundancy}"]
    words.append(f"--channels {','.join(design.channels)}")
    if design.alsen_decider != type(design).alsen_decider:
        words.append(f"--alsen-decider {design.alsen_decider}")
    if mode != "single":
        words.append(f"--{mode}")
    return " ".join([*words, f"--seed {seed} --first {number} --count 1"])


def _wrong_record(trial: "FaultTrial", command: str) -> dict[str, Any]:
    from cabsig.models.sampling import SAMPLE_RATE

    struck = [{"site": f.site, "kind": f.kind, "t": f.sample / SAMPLE_RATE} for f in trial.faults]
    reason = trial.verdict.reason
    return {"trial": trial.number, "faults": struck, "reason": reason, "command": command}


def _wrong_text(design: "Design", record: Mapping[str, Any]) -> str:
    lines = [f"wrong in {design.redundancy}: {record['reason']}"]
    lines += [f"{f['kind']} of {f['site']} at {f['t']:.3f} s" for f in record["faults"]]
    return "\n    ".join([*lines, record["command"]])


def _table(rows: Mapping[str, Mapping[str, int]]) -> str:
    cells = [(part, *map(str, row.values())) for part, row in rows.items()]
    return "\n".join(aligned([("part", *next(iter(rows.values()))), *cells], least=11))
