"""cabsig compare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from cabsig.cli.options import (
    AlsenDeciderOption,
    AlsenSwapOption,
    AlsnCarrierOption,
    CdmaRowOption,
    ChannelOption,
    ChannelsOption,
    RateOption,
    RedundancyOption,
    ScaleOption,
    SensorOption,
    typed_options,
)
from cabsig.cli.output import EXIT_FAILED, JsonOption, progress
from cabsig.models.errors import CabsigError

_FOR_BOTH = {"a", "b", "as_json"}


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"Two dumps: {text}")


def compare(
    context: typer.Context,
    a: Annotated[str, typer.Argument(metavar="A", help="A dump, or alone a recording.")],
    b: Annotated[
        str | None, typer.Argument(metavar="B", help="A second dump, or a CSV or NumPy reference.")
    ] = None,
    include: Annotated[
        list[str] | None, _option("--include", "GLOB", "compare only these signals. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _option("--exclude", "GLOB", "leave these signals out. Repeatable.")
    ] = None,
    names: Annotated[
        list[str] | None,
        _option("--map", "A=B", "pair a signal or scope of A with one of B. Repeatable."),
    ] = None,
    offset: Annotated[
        str, _option("--offset", "TIME", "add this to B's times; -20ns if B is 20 ns late.")
    ] = "0",
    timescale: Annotated[
        str | None, _option("--timescale", "TIME", "the time step of a file that states none.")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        _option("--tolerance", "[GLOB=]N", "reals and vectors may differ by N. Repeatable."),
    ] = None,
    signed: Annotated[
        list[str] | None,
        _option("--signed", "GLOB", "these vectors are two's complement. Repeatable."),
    ] = None,
    clock: Annotated[
        str | None,
        _option("--clock", "NAME[=NAME]", "compare edge by edge the values just before it."),
    ] = None,
    edge: Annotated[str, _option("--edge", "rising|falling", "the clock's edge.")] = "rising",
    strict: Annotated[
        bool, _option("--strict", None, "x or z is a difference even where both have it.")
    ] = False,
    overlap: Annotated[
        bool, _option("--overlap", None, "accept that one goes on after the other ends.")
    ] = False,
    scale: ScaleOption = None,
    sensor: SensorOption = "current",
    channel: ChannelOption = None,
    rate: RateOption = None,
    alsen_swap: AlsenSwapOption = False,
    alsen_decider: AlsenDeciderOption = "evidence",
    alsn_carrier: AlsnCarrierOption = "auto",
    cdma_row: CdmaRowOption = None,
    channels: ChannelsOption = None,
    redundancy: RedundancyOption = None,
    vcd: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write expected beside actual, with a GTKWave save file."
        ),
    ] = None,
    as_json: JsonOption = False,
    start: Annotated[
        str | None, _option("--from", "TIME", "skip what comes before this time of A.")
    ] = None,
    after_reset: Annotated[
        str | None, _option("--after-reset", "NAME[=NAME]", "skip until this reset is released.")
    ] = None,
) -> None:
    """Name the first difference between two dumps: VCD, FST or GHW.

    With one recording, compare the gateware with its twin, stage by stage.
    """
    for_recording: dict[str, Any] = {
        "scale": scale,
        "sensor": sensor,
        "channel": channel,
        "rate": rate,
        "alsen_swap": alsen_swap,
        "alsen_decider": alsen_decider,
        "alsn_carrier": alsn_carrier,
        "cdma_row": cdma_row,
        "channels": channels,
        "redundancy": redundancy,
        "vcd": vcd,
    }
    given = {name: flags[0] for name, flags in typed_options(context, besides=_FOR_BOTH).items()}
    from cabsig.sim.compare.dumps import compare_dumps, refuse_lone_dump

    if b is None:
        refuse_lone_dump(a)
        if stray := [flag for name, flag in given.items() if name not in for_recording]:
            raise CabsigError(
                f"{stray[0]} is for two VCD files or other dumps, not for one recording"
            )
        from cabsig.cli.compare.stages import compare_stages

        equal = compare_stages(a, as_json=as_json, **for_recording)
    else:
        given.pop("rate", None)  # A reference has one too.
        if stray := [flag for name, flag in given.items() if name in for_recording]:
            raise CabsigError(f"{stray[0]} is for one recording, not for two dumps")
        if "edge" in given and clock is None:
            raise CabsigError("--edge needs --clock")
        from cabsig.cli.compare.dumps import print_comparison

        amounts = (text.rpartition("=") for text in tolerance or ())
        with progress("Reading") as update:
            result = compare_dumps(
                a,
                b,
                include=include or (),
                exclude=exclude or (),
                names=_renames(names or []),
                offset=offset,
                timescale=timescale,
                tolerance={glob or "*": amount for glob, _, amount in amounts},
                signed=signed or (),
                clock=_one_or_pair("--clock", clock),
                edge=edge.lower(),
                strict=strict,
                overlap=overlap,
                start=start,
                after_reset=_one_or_pair("--after-reset", after_reset),
                rate=rate,
                on_progress=update,
            )
        print_comparison(result, a, b, as_json=as_json)
        equal = result.equal
    if not equal:
        raise typer.Exit(EXIT_FAILED)


def _renames(texts: list[str]) -> dict[str, str]:
    renames: dict[str, str] = {}
    for name_a, name_b in (_pair("--map", text) for text in texts):
        if renames.setdefault(name_a, name_b) != name_b:
            raise CabsigError(f"--map gives {name_a} two partners")
    return renames


def _one_or_pair(flag: str, text: str | None) -> str | tuple[str, str] | None:
    return _pair(flag, text) if text and "=" in text else text


def _pair(flag: str, text: str) -> tuple[str, str]:
    name_a, equals, name_b = text.partition("=")
    if not equals:
        raise CabsigError(f"{flag} takes a name in each file, as in tb.dut=top, not {text!r}")
    return name_a.strip(), name_b.strip()
