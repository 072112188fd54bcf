"""cabsig regress"""

import os
import shlex
import tempfile
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cabsig.cli.options import JobsOption
from cabsig.cli.output import EXIT_FAILED, JsonOption, print_result, print_text, progress
from cabsig.models.errors import CabsigError

if TYPE_CHECKING:
    from cabsig.testkit.regression import BenchResult

_SIMULATORS = ("verilator", "icarus")


def regress(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="A bench from --list, a folder such as alsen, a pattern such as '*proof', or "
            "BENCH::TEST. By default all.",
        ),
    ] = None,
    list_benches: Annotated[bool, typer.Option("--list", help="List the benches.")] = False,
    seed: Annotated[
        int, typer.Option("--seed", min=0, metavar="N", help="Chooses stalls and random stimulus.")
    ] = 0,
    seeds: Annotated[
        int, typer.Option("--seeds", min=1, metavar="N", help="Run N seeds, from --seed up.")
    ] = 1,
    simulator: Annotated[
        str,
        typer.Option(
            "--sim", metavar="verilator|icarus", help="Icarus is slower, but has X and Z."
        ),
    ] = "verilator",
    waves: Annotated[
        Path | None,
        typer.Option("--waves", metavar="FOLDER", help="Leave a VCD file of each test here."),
    ] = None,
    junit: Annotated[
        Path | None, typer.Option("--junit", metavar="FILE", help="Write the results as JUnit XML.")
    ] = None,
    coverage: Annotated[
        bool,
        typer.Option("--coverage", help="Report lines, toggles, states and cover points by block."),
    ] = False,
    jobs: JobsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the benches and proofs of cabsig's own gateware."""
    from cabsig.sim.formats.files import check_writable
    from cabsig.testkit.regression import find_benches, read_coverage, run_benches, write_junit
    from cabsig.testkit.simulators import find_simulator

    benches = find_benches(names or ())
    if list_benches:
        for bench in benches:
            print_result(as_json, {"name": bench.name}, bench.name)
        return
    if (simulator := simulator.lower()) not in _SIMULATORS:
        raise CabsigError(f"--sim is {' or '.join(_SIMULATORS)} for our Verilog, not {simulator!r}")
    if coverage and simulator != "verilator":
        raise CabsigError("--coverage is measured on Verilator; leave out --sim")
    find_simulator(simulator)
    check_writable(junit)

    results: list[BenchResult] = []
    jobs = jobs or os.cpu_count() or 1
    with tempfile.TemporaryDirectory() as points, progress("Benches") as update:
        runs = run_benches(
            benches,
            range(seed, seed + seeds),
            simulator=simulator,
            waves=waves,
            jobs=jobs,
            coverage=Path(points) if coverage else None,
        )
        for done, ended in enumerate(runs, start=1):
            results += ended
            for result in ended:
                _print(result, simulator, as_json)
            update(done, len(benches) * seeds)
        covered = read_coverage(Path(points)) if coverage else None
    if covered:
        print_result(as_json, {"coverage": covered.record()}, f"\n{covered}\n")
    if junit:
        write_junit(junit, results)
    counts = Counter[str](result.outcome for result in results)
    if not as_json:
        print_text("{passed} passed, {failed} failed, {skipped} skipped".format_map(counts))
    if counts["failed"]:
        raise typer.Exit(EXIT_FAILED)


def _print(result: "BenchResult", simulator: str, as_json: bool) -> None:
    title = f"{result.name}::{result.test}" if result.test else result.name
    repeat = f"cabsig regress {shlex.quote(title)} --seed {result.seed} --sim {simulator}"
    record = {
        "name": result.name,
        "test": result.test,
        "seed": result.seed,
        "simulator": simulator,
        "outcome": result.outcome,
        "passed": None if result.outcome == "skipped" else result.outcome == "passed",
        "message": result.message,
        "seconds": result.seconds,
        "repeat": repeat,
    }
    failed = result.outcome == "failed"
    word = "FAILED" if failed else result.outcome
    lines = [f"{word:<7} {result.seconds:6.1f} s  seed {result.seed}  {title}"]
    details = result.message + (f"\nRepeat it with: {repeat}" if failed else "")
    lines += textwrap.indent(details, "    ").splitlines()
    print_result(as_json, record, "\n".join(lines))
