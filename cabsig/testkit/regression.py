"""Runs the project's own benches, each in a pytest process that writes nothing beside them."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatch
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from cabsig.hdl.cache import cache_root
from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import whole_file, writing
from cabsig.testkit.coverage import CoverageReport, load_exclusions, load_points
from cabsig.testkit.runner import Outcome

_PYTEST = (
    *("-P", "-m", "pytest", "-q", "--tb=short", "--import-mode=importlib", "-c", os.devnull),
    *("-p", "no:cacheprovider", "-o", "markers=slow\nevidence"),
)
_NO_SUCH_TEST = 4  # pytest's status for a usage error.


@dataclass(frozen=True)
class BenchFile:
    """A file of benches or proofs, such as "alsen/bauer", or with `test` one function in it."""

    name: str
    path: Path
    test: str = ""


@dataclass(frozen=True, kw_only=True)
class BenchResult:
    """One pytest function at one seed. `cases` are its cocotb cases, each with its outcome."""

    name: str
    test: str
    seed: int
    outcome: Outcome
    message: str = ""
    seconds: float = 0.0
    cases: tuple[tuple[str, str], ...] = ()


def _folder() -> Path:
    return Path(next(iter(import_module("cabsig.cocotb_tests").__path__))).resolve()


def find_benches(names: Iterable[str] = ()) -> list[BenchFile]:
    """All, or those named. A name may be a folder, have wildcards, or end in `::test`."""
    folder, known = _folder(), {}
    for path in sorted(folder.rglob("test_*.py")):
        parts = *path.parent.relative_to(folder).parts, path.stem.removeprefix("test_")
        known["/".join(parts).replace("_", "-")] = path
    chosen = []
    for given in list(names) or ["*"]:
        pattern, _, test = given.partition("::")
        pattern = pattern.lower().replace("_", "-").rstrip("/")
        found = [name for name in known if fnmatch(name, pattern) or fnmatch(name, f"{pattern}/*")]
        if not found:
            near = [name for name in known if name.endswith(f"/{pattern}")]
            near = near or get_close_matches(pattern, known, 3)
            hint = f"did you mean {' or '.join(near)}? " if near else ""
            raise CabsigError(f"no bench named {given!r}; {hint}'cabsig regress --list' names them")
        chosen += [BenchFile(name, known[name], test) for name in found]
    return list(dict.fromkeys(chosen))


def run_benches(
    benches: Sequence[BenchFile],
    seeds: Iterable[int],
    *,
    simulator: str,
    waves: Path | None,
    jobs: int,
    coverage: Path | None = None,
) -> Iterator[list[BenchResult]]:
    """The results of each bench at each seed, as it ends. `coverage` is for `read_coverage`."""
    if find_spec("pytest") is None:
        raise CabsigError(
            "the benches need pytest, of the verify extra: pip install 'cabsig[verify]'"
        )
    # In a user's CI too, a missing tool skips its bench.
    unwanted = ("CI", "PYTEST_ADDOPTS", "PYTEST_PLUGINS", "CABSIG_TRACE")
    environment = {
        "NUMBA_CACHE_DIR": str(cache_root() / "numba"),
        **{name: value for name, value in os.environ.items() if name not in unwanted},
        "CABSIG_SIMULATOR": simulator,
        "CABSIG_COVERAGE": str(coverage or ""),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    if waves:
        with writing(waves):
            waves.mkdir(parents=True, exist_ok=True)
        environment |= dict.fromkeys(("CABSIG_TRACE", "CABSIG_DIFFERENCES"), str(waves.absolute()))
    pool = ThreadPoolExecutor(jobs)
    try:
        runs = [pool.submit(_run, bench, seed, environment) for seed in seeds for bench in benches]
        for run in as_completed(runs):
            yield run.result()
    finally:
        pool.shutdown(cancel_futures=True)


def read_coverage(folder: Path) -> CoverageReport:
    return CoverageReport(load_points(folder), load_exclusions(_folder() / "exclusions.toml"))


def _run(bench: BenchFile, seed: int, environment: dict[str, str]) -> list[BenchResult]:
    target = f"{bench.path}::{bench.test}" if bench.test else str(bench.path)
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.xml")
        places = f"--rootdir={_folder()}", f"--confcutdir={_folder()}", f"--junitxml={report}"
        run = subprocess.run(
            [sys.executable, *_PYTEST, *places, f"--basetemp={scratch}/tests", target],
            env=environment | {"CABSIG_SEED": str(seed)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        tests = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    results = [_result(bench, seed, test) for test in tests if test.get("name")]
    if run.returncode == _NO_SUCH_TEST and not results and "not found:" in run.stdout:
        raise CabsigError(f"the bench {bench.name} has no test named {bench.test!r}")
    if run.returncode and not any(result.outcome == "failed" for result in results):
        message = f"pytest ended with status {run.returncode}:\n{run.stdout[-2000:].strip()}"
        results.append(
            BenchResult(name=bench.name, test="", seed=seed, outcome="failed", message=message)
        )
    return results


def _result(bench: BenchFile, seed: int, test: ElementTree.Element) -> BenchResult:
    outcome: Outcome = "passed"
    name, message = test.get("name", ""), ""
    for note in test:
        if note.tag in ("failure", "error", "skipped"):
            outcome = "skipped" if note.tag == "skipped" else "failed"
            message = note.get("message", "").removeprefix("Failed: ")
        if message == "collection failure":
            name, message = "", (note.text or message)[-2000:]
    return BenchResult(
        name=bench.name,
        test=name,
        seed=seed,
        outcome=outcome,
        message=message,
        seconds=float(test.get("time", 0)),
        cases=tuple((p.get("name", ""), p.get("value", "")) for p in test.iter("property")),
    )


def write_junit(path: Path, results: Sequence[BenchResult]) -> None:
    """A suite for each bench. A test's properties are its seed and its cocotb cases."""
    root, add = ElementTree.Element("testsuites", name="cabsig regress"), ElementTree.SubElement
    for name in sorted({result.name for result in results}):
        own = sorted((each for each in results if each.name == name), key=lambda each: each.seed)
        outcomes = [result.outcome for result in own]
        counts = {"failures": outcomes.count("failed"), "skipped": outcomes.count("skipped")}
        counts |= {"tests": len(own), "errors": 0}
        suite = add(root, "testsuite", {key: str(n) for key, n in counts.items()}, name=name)
        for result in own:
            title, time = f"{result.test or name} (seed {result.seed})", f"{result.seconds:.3f}"
            test = add(suite, "testcase", classname=name, name=title, time=time)
            properties = add(test, "properties")
            for key, value in (("seed", str(result.seed)), *result.cases):
                add(properties, "property", name=key, value=value)
            if result.outcome != "passed":
                kind = "failure" if result.outcome == "failed" else "skipped"
                add(test, kind, message=result.message).text = result.message
    ElementTree.indent(root)
    with whole_file(path) as partial, writing(path):
        ElementTree.ElementTree(root).write(partial, encoding="utf-8", xml_declaration=True)
