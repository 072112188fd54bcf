"""cabsig generate: a command for each system, with shared options for file and interference."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cabsig.cli.options import AlsenSwapOption, SeedOption
from cabsig.cli.output import JsonOption, notice, print_result, progress

if TYPE_CHECKING:
    from cabsig.sim.generate import CabSignal

generate = typer.Typer(help="Write a recording of a cab signal.", rich_markup_mode=None)

AmperesOption = Annotated[float, typer.Option(metavar="A", help="The signal's rms rail current.")]


def _write(
    signal: "CabSignal",
    *,
    seconds: Annotated[float, typer.Option(metavar="S", help="The recording's length.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .wav or .flac file, 16-bit.")
    ],
    rate: Annotated[int, typer.Option(metavar="HZ", help="Samples a second.")] = 44_100,
    traction: Annotated[
        str | None, typer.Option(metavar="ac|dc", help="Add traction current.")
    ] = None,
    mains_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The traction's mains; by default drawn near 50 Hz."),
    ] = None,
    snr: Annotated[
        float | None, typer.Option(metavar="DB", help="Add white noise at this Es/N0.")
    ] = None,
    impulses: Annotated[
        float | None,
        typer.Option(metavar="A", help="Add impulses of this peak, one a second on average."),
    ] = None,
    seed: SeedOption = 0,
    scale: Annotated[
        float | None,
        typer.Option(
            metavar="A",
            help="Amperes that a sample value of 1.0 stands for; by default set from the peak.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    from cabsig.sim.generate import Interference, generate_recording

    interference = Interference(
        traction=traction, mains_hz=mains_hz, snr_db=snr, impulses=impulses, seed=seed
    )
    with progress("Generating") as update:
        made = generate_recording(
            output,
            signal,
            seconds=seconds,
            rate=rate,
            interference=interference,
            scale=scale,
            progress=update,
        )
    if made.clipped:
        notice(
            f"warning: {output} is clipped: the current reaches {made.peak_amperes:.3g} A, "
            f"beyond --scale {made.scale:.12g}"
        )
    record = {"file": output, "sample_rate": rate, "samples": made.samples, "scale": made.scale}
    text = f"{output}: {seconds:g} s at {rate} Hz; decode it with --scale {made.scale:.12g}"
    print_result(as_json, record, text)


def _system(make_signal: Callable[..., "CabSignal"]) -> Callable[..., "CabSignal"]:
    """Registers a command whose options are those of `make_signal`, then those of `_write`."""
    own = inspect.signature(make_signal).parameters
    _, *shared = inspect.signature(_write).parameters.values()

    def command(**options: Any) -> None:
        signal = make_signal(**{name: options.pop(name) for name in own})
        _write(signal, **options)

    command.__signature__ = inspect.Signature([*own.values(), *shared])  # type: ignore[attr-defined]
    generate.command(make_signal.__name__, help=make_signal.__doc__)(command)
    return make_signal


@_system
def alsen(
    kk: Annotated[int, typer.Option(metavar="0..15", help="The word KK.")],
    sg: Annotated[int, typer.Option(metavar="0..15", help="The word SG.")],
    amperes: AmperesOption = 1.0,
    alsen_swap: AlsenSwapOption = False,
) -> "CabSignal":
    """Write one ALS-EN message, repeated."""
    from cabsig.sim.generate import alsen_signal

    return alsen_signal(kk, sg, amperes=amperes, swap=alsen_swap)


@_system
def alsn(
    code: Annotated[str, typer.Option(metavar="green|yellow|red-yellow", help="The code.")],
    carrier: Annotated[str, typer.Option(metavar="25|50|75", help="The carrier, in hertz.")] = "25",
    transmitter: Annotated[
        str, typer.Option(metavar="kpt5|kpt7", help="The type of transmitter.")
    ] = "kpt5",
    amperes: Annotated[
        float, typer.Option(metavar="A", help="The rms rail current during a pulse.")
    ] = 3.0,
) -> "CabSignal":
    """Write one ALSN code, repeated."""
    from cabsig.sim.generate import alsn_signal

    return alsn_signal(code, carrier=carrier, transmitter=transmitter, amperes=amperes)


@_system
def cdma(
    row: Annotated[int, typer.Option(metavar="0..15", help="The Hadamard row that spreads it.")],
    command: Annotated[int, typer.Option(metavar="0..15", help="The command.")],
    amperes: AmperesOption = 1.0,
) -> "CabSignal":
    """Write one CDMA-ALS command, repeated."""
    from cabsig.sim.generate import cdma_signal

    return cdma_signal(row, command, amperes=amperes)
