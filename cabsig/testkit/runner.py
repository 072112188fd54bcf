"""Runs cocotb tests on a design, and reads their results."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import whole_file
from cabsig.testkit.simulators import Command, HdlDesign, Simulator, check_names, choose_simulator

File = str | os.PathLike[str]
Outcome = Literal["passed", "failed", "skipped"]

# Simulated time-outs come first; this one is for a run in which simulated time stands still.
WALL_SECONDS = 900
_VALUES = "CABSIG_VALUES"


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    """One cocotb case. A failure has a `message`, and in `error` the name of its exception.

    The error "BindingError" means that the design could not be tested, not that it is wrong.
    """

    name: str
    outcome: Outcome
    message: str = ""
    error: str = ""
    seconds: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The cases of one run, in order, with all that the simulator printed."""

    cases: tuple[CaseResult, ...]
    simulator: str
    seed: int
    log: str

    @property
    def failures(self) -> list[CaseResult]:
        return [case for case in self.cases if case.outcome == "failed"]

    @property
    def passed(self) -> bool:
        """Whether no case failed, and at least one passed."""
        return not self.failures and any(case.outcome == "passed" for case in self.cases)


@cache
def values() -> dict[str, Any]:
    """In a cocotb test: the `values` that were given to `simulate`."""
    path = os.environ.get(_VALUES)
    return pickle.loads(Path(path).read_bytes()) if path else {}


def simulate(
    files: File | Iterable[File],
    top: str,
    tests: File,
    *,
    simulator: str | None = None,
    parameters: Mapping[str, int | float | str] | None = None,
    includes: Iterable[File] = (),
    values: Mapping[str, Any] | None = None,
    only: str | None = None,
    seed: int = 0,
    waves: File | None = None,
    optimised: bool = False,
    environment: Mapping[str, str] | None = None,
    wall_seconds: float = WALL_SECONDS,
) -> Simulation:
    """Builds the module or entity `top`, and runs on it the cocotb tests of a file or a module.

    `simulator` is "verilator", "icarus" or "ghdl"; by default the first that reads the files.
    `parameters` are the top's parameters or generics. `values` are for the tests, and may be
    anything that can be pickled. `only` is a regular expression that picks tests by name. `waves`
    names a VCD file. `optimised` is for a large design run on Verilator for millions of clocks.

    A case that fails raises nothing. A design that cannot be built or started raises `CabsigError`.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    chosen = choose_simulator(simulator, paths)
    check_names(top, None if waves is None else Path(waves))
    design = HdlDesign(
        files=[path.absolute() for path in paths],
        top=top,
        parameters=parameters or {},
        includes=[Path(folder).absolute() for folder in includes],
        optimised=optimised,
    )
    settings = _environment(chosen, top, tests) | dict(environment or {})
    settings |= {"COCOTB_RANDOM_SEED": str(seed), "COCOTB_TEST_FILTER": only or ""}
    with (
        tempfile.TemporaryDirectory() as folder,
        nullcontext() if waves is None else whole_file(Path(waves)) as dump,
    ):
        command = chosen.build(design, dump and dump.absolute())
        given, results = Path(folder, "values.pickle"), Path(folder, "results.xml")
        given.write_bytes(pickle.dumps(dict(values or {})))
        settings |= {_VALUES: str(given), "COCOTB_RESULTS_FILE": str(results)}
        log, trouble = _run(command, settings, wall_seconds)
        cases = _read_cases(results)
        if trouble and not any(case.outcome == "failed" for case in cases):
            cases += _cut_short(log, f"{chosen.name} {trouble}")
        if not cases:
            cause = trouble or "ran no cocotb test" + (f" that matches {only!r}" if only else "")
            raise CabsigError(f"{chosen.name} {cause}:\n{_last_lines(log)}")
    return Simulation(cases=tuple(cases), simulator=chosen.name, seed=seed, log=log)


def _environment(simulator: Simulator, top: str, tests: File) -> dict[str, str]:
    search = [os.path.abspath(folder) for folder in sys.path]
    module = os.fspath(tests)
    if not isinstance(tests, str) or module.endswith(".py"):
        if not (file := Path(tests).absolute()).is_file():
            raise CabsigError(f"{tests}: no such file of cocotb tests")
        module, search = file.stem, [str(file.parent), *search]
    return {
        "COCOTB_ANSI_OUTPUT": "0",
        **os.environ,
        "COCOTB_REWRITE_ASSERTION_FILES": f"{module.rpartition('.')[2]}.py",
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TOPLEVEL": top.lower() if simulator.language == "vhdl" else top,
        "COCOTB_TRUST_INERTIAL_WRITES": f"{simulator.inertial_writes:d}",
        "GPI_USERS": f"{_libpython()};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        # cocotb borrows pytest's asserts, and would read the settings of the folder that it is in.
        "PYTEST_ADDOPTS": f"-c {os.devnull} --noconftest",
        "PYTHONPATH": os.pathsep.join(search),
        "TOPLEVEL_LANG": simulator.language,
    }


@cache
def _libpython() -> str:
    if (path := find_libpython.find_libpython()) is None:
        raise CabsigError(
            "cocotb needs Python's shared library (Debian: apt install libpython3-dev)"
        )
    return str(path)


def _run(command: Command, environment: Mapping[str, str], seconds: float) -> tuple[str, str]:
    """The log, and what went wrong with the process, if anything."""
    try:
        run = subprocess.run(
            command,
            env={"PYTHONUNBUFFERED": "1", **environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired as late:
        output, trouble = late.stdout or b"", f"timed out: it was stopped after {seconds:g} s"
    else:
        output = run.stdout
        trouble = f"ended with status {run.returncode}" if run.returncode else ""
    return output.decode(errors="replace"), trouble


def _read_cases(results: Path) -> list[CaseResult]:
    cases = []
    for case in ElementTree.parse(results).iter("testcase") if results.exists() else ():
        problem = next((each for each in case if each.tag in ("failure", "error")), None)
        outcome: Outcome = "passed" if case.find("skipped") is None else "skipped"
        cases.append(
            CaseResult(
                name=case.get("name", ""),
                outcome=outcome if problem is None else "failed",
                message="" if problem is None else problem.get("message") or problem.text or "",
                error="" if problem is None else problem.get("type", ""),
                seconds=float(case.get("time", 0)),
            )
        )
    return cases


def _cut_short(log: str, trouble: str) -> list[CaseResult]:
    """The case that was running when the simulator died, if one had begun."""
    begun = list(re.finditer(r"cocotb\.regression +running (?:\w+\.)*(.+) \(\d+/\d+\)", log))
    if not begun:
        return []
    message = f"{trouble}\n{_last_lines(log[begun[-1].end() :])}".strip()
    return [CaseResult(name=begun[-1][1], outcome="failed", message=message)]


def _last_lines(log: str) -> str:
    lines = [line.strip() for line in log.splitlines() if line.strip() and " INFO " not in line]
    return "\n".join(lines[-5:])
