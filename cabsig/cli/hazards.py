"""cabsig hazards: a search for signals that give a wrong message."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cabsig.cli.options import JobsOption, SchedulerOption, SeedOption, tell_of_resuming
from cabsig.cli.output import EXIT_FAILED, JsonOption, print_result, print_text, progress
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import names_in

if TYPE_CHECKING:
    from cabsig.sim.campaigns.hazards.search import SearchResult

_COLUMNS = "{:<14}  {:>7}  {:>6}  {:>24}  {:>15}  {:>17}"
_HEADINGS = (
    "family",
    "runs",
    "wrong",
    "rate, % (95 % interval)",
    "more permissive",
    "climbs that found",
)


def hazards(
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="alsen,alsn,cdma", help="The channels to search. By default all."),
    ] = None,
    deciders: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Only these. By default those in the gateware."),
    ] = None,
    families: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Any of two-codes, tone, carrier, far-carrier, noisy-carrier, clock, "
            "codes-in-step, two-systems, change, echo, clipping, fading, gaps, only-tones and "
            "combined. By default all.",
        ),
    ] = None,
    runs: Annotated[
        int, typer.Option(min=1, max=1_000_000, metavar="N", help="Random runs of each family.")
    ] = 100,
    seconds: Annotated[float, typer.Option(metavar="S", help="The length of a run.")] = 15,
    climbs: Annotated[
        int, typer.Option(min=0, metavar="N", help="Climb from this many of the nearest misses.")
    ] = 2,
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="The most runs in a climb.")] = 50,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where finds are saved.")] = Path(
        "hazards"
    ),
    keep: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Save only so many finds of a family. By default all."
        ),
    ] = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search for signals that give a message that nobody sent, and save them as recordings.

    Exits 1 if it finds any. After a kill, the same command goes on where it stopped.
    """
    from cabsig.models.interface import CHANNEL_TITLES
    from cabsig.sim.campaigns.hazards.channels import SEARCHED
    from cabsig.sim.campaigns.hazards.families import FAMILIES
    from cabsig.sim.campaigns.hazards.finds import save_find
    from cabsig.sim.campaigns.hazards.search import plan_search, run_search
    from cabsig.sim.campaigns.workers import Workers
    from cabsig.sim.formats.files import check_writable

    targets = plan_search(
        channels=names_in(channels or list(SEARCHED)),
        deciders=names_in(deciders) if deciders else None,
        families=names_in(families or list(FAMILIES)),
        seconds=seconds,
        seed=seed,
    )
    workers = Workers(jobs=jobs, scheduler=scheduler)
    if keep != 0:
        nearest = next(folder for folder in (out, *out.parents) if folder.exists())
        if not nearest.is_dir():
            raise CabsigError(f"{nearest}: is a file; --out needs a folder")
        check_writable(nearest / "find.flac")
    found = False
    with progress("Hazards") as update:
        outcomes = run_search(
            targets,
            runs=runs,
            climbs=climbs,
            steps=steps,
            workers=workers,
            on_progress=update,
            on_resume=tell_of_resuming,
        )
        for (channel, decider), own in groupby(outcomes, lambda outcome: outcome.target[:2]):
            rates = []
            for outcome in own:
                found |= bool(outcome.finds)
                for find in sorted(outcome.finds, key=lambda find: not find.permissive)[:keep]:
                    record = save_find(find, out)
                    print_result(as_json, {"type": "find", **record}, _find_text(record))
                rates.append(_rate(outcome))
            if not as_json:
                title = f"{CHANNEL_TITLES[channel]}, {decider}: runs of {seconds:g} s, seed {seed}"
                print_text(f"\n{title}\n{_COLUMNS.format(*_HEADINGS)}")
            for rate in rates:
                print_result(as_json, {"type": "rate", **rate}, _rate_text(rate))
    if found:
        raise typer.Exit(EXIT_FAILED)


def _rate(outcome: "SearchResult") -> dict[str, Any]:
    from cabsig.sim.campaigns.sweep.figures import share_interval

    drawn = [find.permissive for find in outcome.finds if not find.climbed]
    climbed = [find.permissive for find in outcome.finds if find.climbed]
    low, high = share_interval(len(drawn), outcome.runs)
    return {
        **outcome.target._asdict(),
        "runs": outcome.runs,
        "wrong_runs": len(drawn),
        "wrong_share_low": round(low, 8),
        "wrong_share_high": round(high, 8),
        "more_permissive_runs": sum(drawn),
        "climbs": outcome.climbs,
        "climbed_finds": len(climbed),
        "more_permissive_climbed_finds": sum(climbed),
    }


def _rate_text(rate: Mapping[str, Any]) -> str:
    shares = rate["wrong_runs"] / rate["runs"], rate["wrong_share_low"], rate["wrong_share_high"]
    return _COLUMNS.format(
        rate["family"],
        rate["runs"],
        rate["wrong_runs"],
        "{:.3g} ({:.3g} to {:.3g})".format(*(100 * share for share in shares)),
        rate["more_permissive_runs"],
        f"{rate['climbed_finds']} of {rate['climbs']}",
    )


def _find_text(record: Mapping[str, Any]) -> str:
    def words(message: Mapping[str, Any]) -> str:
        return " ".join(f"{key} {value}" for key, value in message.items())

    sent = " and ".join(map(words, record["sent"])) or "nothing"
    shown = ", ".join(f"{words(w['message'])} at {w['t']:.2f} s" for w in record["wrong"])
    remark = ", more permissive" * record["more_permissive"]
    return f"sent {sent}; shown {shown}{remark}\n    {record['command'] or record['recording']}"
