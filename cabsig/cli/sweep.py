"""cabsig sweep: error rates against noise and interference."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cabsig.cli.options import JobsOption, SchedulerOption, SeedOption, tell_of_resuming
from cabsig.cli.output import JsonOption, print_result, print_text, progress
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import names_in

if TYPE_CHECKING:
    from cabsig.sim.campaigns.sweep.figures import Figures

_COLUMNS = "{:>7}  {:<17}  {:>23}  {:>6}  {:>23}  {:>10}"
_BESIDE = "{:<8}{:<41}  {:>9}  {:>8}  {}"


def sweep(
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="alsen,alsn,cdma", help="The channels to measure. By default all."),
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KINDS",
            help="Any of noise, harmonic, traction, impulses and frequency. By default all.",
        ),
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,...", help="The amounts to try, of one kind of trouble."),
    ] = None,
    receivers: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Only these receivers. By default three a channel."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1_000_000,
            metavar="N",
            help="Runs at each point. By default 40, or 200 to 1,000 with --baselines.",
        ),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="The length of a run. By default 12 to 30.")
    ] = None,
    amperes: Annotated[
        float | None,
        typer.Option(
            metavar="A",
            help="The signal; by default the weakest that must be read. With 0 there is none, "
            "and every message is wrong.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="Write a table.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page of plots.")
    ] = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
    baselines: Annotated[
        bool,
        typer.Option(
            "--baselines",
            help="Measure each channel's headline figure, and give it beside that of 0.1.0.",
        ),
    ] = False,
) -> None:
    """Measure availability, time to first message and wrong messages, on the twin.

    After a kill, the same command goes on where it stopped.
    """
    from cabsig.sim.campaigns.sweep.baselines import plan_baselines
    from cabsig.sim.campaigns.sweep.campaign import run_sweep
    from cabsig.sim.campaigns.sweep.figures import write_figures
    from cabsig.sim.campaigns.sweep.plan import AXES, SWEPT, plan_sweep
    from cabsig.sim.campaigns.workers import Workers
    from cabsig.sim.formats.files import check_writable

    chosen = names_in(channels or list(SWEPT))
    if not baselines:
        points = plan_sweep(
            channels=chosen,
            axes=names_in(against or list(AXES)),
            values=[_number(word) for word in names_in(values)] if values else None,
            receivers=names_in(receivers) if receivers else None,
            amperes=amperes,
            seconds=seconds,
        )
        parts = [(points, 40)]
    elif against or values or receivers or amperes is not None or seconds is not None:
        raise CabsigError(
            "--baselines sets the conditions, so it cannot go with --against, --values, "
            "--receivers, --amperes or --seconds"
        )
    else:
        parts = plan_baselines(chosen)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    check_writable(output, report)
    with progress("Sweep") as update:
        run = partial(
            run_sweep, seed=seed, workers=workers, on_progress=update, on_resume=tell_of_resuming
        )
        coming = (row for points, usual in parts for row in run(points, runs=runs or usual))
        figures = [
            row
            for _, curves in groupby(coming, lambda row: (row.channel, row.against))
            for row in _print_curves(curves, seed, as_json)
        ]
    if baselines:
        _print_baselines(figures, seed, as_json)
    if output:
        write_figures(figures, seed, output)
    if report:
        from cabsig.sim.report.sweep import write_sweep_report

        write_sweep_report(figures, seed, report)


def _number(word: str) -> float:
    try:
        return float(word.replace("−", "-"))
    except ValueError:
        raise CabsigError(f"--values takes numbers, not {word!r}") from None


def _print_curves(coming: Iterator["Figures"], seed: int, as_json: bool) -> Sequence["Figures"]:
    """Prints one channel against one kind of trouble as its points come, and returns them."""
    from cabsig.sim.campaigns.sweep.figures import least_ratio

    rows: list[Figures] = []
    for row in coming:
        if not rows and not as_json:
            print_text(_heading(row))
        rows.append(row)
        print_result(as_json, {"type": "point", **asdict(row), "seed": seed}, _line(row))
    for receiver in dict.fromkeys(row.receiver for row in rows if row.against == "noise"):
        if (db := least_ratio([row for row in rows if row.receiver == receiver])) is not None:
            record = {"type": "threshold", "channel": rows[0].channel, "receiver": receiver}
            text = f"{receiver} is 99 % available from {db:.1f} dB"
            print_result(as_json, {**record, "db": db, "seed": seed}, text)
    return rows


def _print_baselines(figures: Sequence["Figures"], seed: int, as_json: bool) -> None:
    from cabsig.models.interface import CHANNEL_TITLES
    from cabsig.sim.campaigns.sweep.baselines import BASELINES, RELEASE

    if not as_json:
        print_text(f"\nBaselines are recorded from release {RELEASE}, not measured in this run.")
        print_text(_BESIDE.format("", "", "this run", "baseline", "reference, this run"))
    for channel, group in groupby(figures, lambda row: row.channel):
        b, rows = BASELINES[channel], list(group)
        ours, theirs = b.figure(rows, b.receiver), b.figure(rows, b.reference)
        record = {
            "type": "baseline",
            "channel": channel,
            "figure": b.title,
            "measured": ours,
            "recorded": b.recorded,
            "recorded_release": RELEASE,
            "reference": b.reference,
            "reference_measured": theirs,
            "runs": rows[0].runs,
            "seed": seed,
        }
        now, other = ("off range" if x is None else f"{x:.1f}" for x in (ours, theirs))
        cells = CHANNEL_TITLES[channel], b.title, now, b.recorded, f"{other} ({b.reference})"
        print_result(as_json, record, _BESIDE.format(*cells))


def _heading(row: "Figures") -> str:
    from cabsig.models.interface import CHANNEL_TITLES
    from cabsig.sim.campaigns.sweep.plan import SWEPT

    signal = f"at {row.amperes:g} A" if row.amperes else "with no signal"
    return (
        f"\n{CHANNEL_TITLES[row.channel]} {signal}. {SWEPT[row.channel].label(row.against)}. "
        f"{row.runs} runs of {row.seconds:g} s a point, with 95 % intervals.\n"
    ) + _COLUMNS.format(
        "value", "receiver", "available, %", "held", "first message, s", "wrong runs"
    )


def _line(row: "Figures") -> str:
    shares = row.availability, row.availability_low, row.availability_high
    times = row.first_s, row.first_s_low, row.first_s_high
    return _COLUMNS.format(
        f"{row.value:g}",
        row.receiver,
        "{:.2%} ({:.1%} to {:.1%})".format(*shares).replace("%", ""),
        row.held_runs,
        "{} ({} to {})".format(*("never" if t is None else f"{t:.2f}" for t in times))
        if row.first_s
        else "never",
        row.wrong_runs,
    )
