"""cabsig replay: a check of an onboard recorder's file."""

from pathlib import Path
from typing import Annotated

import typer

from cabsig.cli.output import EXIT_FAILED, JsonOption, notice, print_result


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of the onboard recorder.")],
    as_json: JsonOption = False,
) -> None:
    """List a recorded trip, and check that a fresh onboard unit decides the same.

    Exits 1 if it does not, or if the file is damaged. A file that was only cut short passes.
    """
    from cabsig.sim.control.onboard.replay import replay as play

    result = play(file)
    for event, shown in result.events:
        state = {name: getattr(shown, name) for name in ("position_m", "actual_kmh", "aspect")}
        place = "" if shown.position_m is None else f"{shown.position_m:.0f} m"
        text = f"{event.t:9.2f} s {place:>10} {shown.actual_kmh:4} km/h  {event.kind:<14}"
        print_result(as_json, event._asdict() | state, f"{text}{event.detail}".rstrip())

    if result.setup and result.setup.without:
        notice(f"the unit ran without: {', '.join(sorted(result.setup.without))}")
    if result.damage:
        notice(f"{file}: {result.damage}; nothing from there on was read")
    elif not result.complete:
        notice(f"{file}: was cut short; it was read as far as its last whole line")
    names = ("release", "steps", "last_t", "complete", "difference", "damage")
    verdict = result.difference or "a fresh unit made the same decisions"
    summary = {"kind": "summary"} | {name: getattr(result, name) for name in names}
    print_result(as_json, summary, f"{result.steps} steps replayed: {verdict}")
    if result.difference or result.damage:
        raise typer.Exit(EXIT_FAILED)
