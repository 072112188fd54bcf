"""cabsig verify"""

import re
import shlex
import textwrap
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cabsig.cli.options import (
    AlsenDeciderOption,
    ChannelsOption,
    RedundancyOption,
    option,
    typed_options,
)
from cabsig.cli.output import EXIT_FAILED, JsonOption, notice, print_result, print_text, progress
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import choose_design

if TYPE_CHECKING:
    from cabsig.verify.cases import Result

FAILURES = Path("cabsig-failures")
_DESIGN = ("channels", "redundancy", "alsen_decider")
_NOT_REPEATED = ("core", "files", "cases", "seed", "waves", "junit", "report", "as_json")


def verify(
    context: typer.Context,
    core: Annotated[
        str,
        typer.Argument(
            metavar="CORE",
            help="A name from 'cabsig export --list', or alsen-conformance, alsn-conformance or "
            "cdma-conformance for a whole receiver of any design.",
        ),
    ],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Verilog, SystemVerilog or VHDL.")
    ],
    top: Annotated[str, option("--top", "NAME", "Your top module or entity.")],
    ports: Annotated[
        list[str] | None, option("--port", "OURS=YOURS", "Map a port that is named otherwise.")
    ] = None,
    reset: Annotated[
        str | None,
        option("--reset-active", "high|low", "By default low for a name such as rst_n."),
    ] = None,
    clocks_per_sample: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            metavar="N",
            help="The pace of input for a design without ready. By default 64 for a core, and 16 "
            "for conformance.",
        ),
    ] = None,
    simulator: Annotated[
        str | None,
        option("--sim", "verilator|icarus|ghdl", "By default Verilator, or GHDL for VHDL."),
    ] = None,
    includes: Annotated[
        list[Path] | None, option("--include", "FOLDER", "Look here too for included files.")
    ] = None,
    channels: ChannelsOption = None,
    redundancy: RedundancyOption = None,
    alsen_decider: AlsenDeciderOption = "evidence",
    cases: Annotated[list[str] | None, option("--case", "NAME", "Run only this case.")] = None,
    draws: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Signals in each conformance case.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Chooses stalls and random stimulus.")
    ] = 0,
    waves: Annotated[Path | None, option("--waves", "FILE.vcd", "Write the waveform.")] = None,
    junit: Annotated[Path | None, option("--junit", "FILE", "Write JUnit XML.")] = None,
    report: Annotated[Path | None, option("--report", "FILE.html", "Write a report.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Run a core's regression against your own Verilog or VHDL."""
    from cabsig.models.interface import Design
    from cabsig.sim.formats.files import check_distinct, check_writable
    from cabsig.testkit.simulators import HdlDesign, check_names, choose_simulator
    from cabsig.verify import reports, run

    _check_core(context, core)
    check_names(top, waves)
    if reset not in (None, "high", "low"):
        raise CabsigError(f"--reset-active is high or low, not {reset!r}")
    for output in filter(None, (waves, junit, report)):
        check_distinct(output, files, "is a source of the design")
    check_writable(waves, junit, report)
    job = run.Job(
        core=core,
        simulator=choose_simulator(simulator, files),
        source=HdlDesign(
            files=list(dict.fromkeys(file.absolute() for file in files)),
            top=top,
            includes=[folder.absolute() for folder in includes or ()],
        ),
        folder=FAILURES,
        design=choose_design(Design(), channels, redundancy, alsen_decider),
        mapping=dict(map(_mapped, ports or ())),
        reset_active_low=reset == "low" if reset else None,
        clocks_per_sample=clocks_per_sample,
        cases=cases or (),
        draws=draws,
        seed=seed,
        waves=waves,
    )
    results, repeats, remarks = [], {}, []

    def remark(text: str) -> None:
        remarks.append(text)
        notice(text)

    with progress("Cases") as update:
        for result in run.verify(job, remark, update):
            results.append(result)
            if not result.passed:
                repeats[result.case] = _repeat(context, result)
            _print(result, repeats.get(result.case), as_json)
    if junit:
        reports.write_junit(junit, job, results, repeats)
    if report:
        reports.write_report(report, job, results, repeats, remarks)
    if not as_json:
        print_text(f"{len(results) - len(repeats)} passed, {len(repeats)} failed")
    if repeats:
        raise typer.Exit(EXIT_FAILED)


def _check_core(context: typer.Context, core: str) -> None:
    from cabsig.hdl.cores import CORES, YARD_CORES
    from cabsig.verify.conformance import CONFORMANCE

    if core not in (known := [*CORES, *CONFORMANCE]):
        near = " or ".join(get_close_matches(core, known, 2))
        raise CabsigError(
            f"no core named {core!r}; {f'did you mean {near}? ' * bool(near)}"
            f"'cabsig export --list' names them, besides {', '.join(CONFORMANCE)}"
        )
    unheeded = ["draws"] * (core in CORES) + [*_DESIGN] * (core in (*YARD_CORES, *CONFORMANCE))
    for name, flags in typed_options(context, besides=()).items():
        if name in unheeded:
            raise CabsigError(f"{core} takes no {flags[0]}; leave it out")


def _mapped(text: str) -> tuple[str, str]:
    if not (parts := re.fullmatch(r"([^=]+)=(.+)", text)):
        raise CabsigError(f"--port {text}: give OURS=YOURS, as in --port rst=reset_n")
    return parts[1], parts[2]


def _repeat(context: typer.Context, result: "Result") -> str:
    given = context.params
    words = ["cabsig", "verify", given["core"], *given["files"]]
    for name, flags in typed_options(context, besides=_NOT_REPEATED).items():
        for value in given[name] if isinstance(given[name], list | tuple) else [given[name]]:
            words += [flags[0], value]
    for case in [result.case] if result.alone else given["cases"] or ():
        words += ["--case", case]
    return shlex.join(map(str, [*words, "--seed", given["seed"]]))


def _print(result: "Result", repeat: str | None, as_json: bool) -> None:
    record: dict[str, object]
    record = {"case": result.case, "passed": result.passed, "difference": result.difference}
    lines = [f"{'passed' if result.passed else 'FAILED'}  {result.case}"]
    if not result.passed:
        record |= {"waveform": result.waveform, "time_ns": result.time_ns, "repeat": repeat}
        at = "" if result.time_ns is None else f", at {result.time_ns} ns"
        details = f"{result.difference}\nWaveform: {result.waveform}{at}\nRepeat it with: {repeat}"
        lines.append(textwrap.indent(details, "    "))
    print_result(as_json, {**record, **result.details}, "\n".join(lines))
