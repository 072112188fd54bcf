"""Draws small bugs at random over the gateware, and says what share of them the benches notice.

python benchmarks/mutants.py [--seed N] [--count N] [--budget SECONDS] [NAME ...]

Each trial is kept in --folder, so a run that was stopped goes on. Give a new folder after a change
to the gateware or the benches. A mutant lives only in the memory of the process that tries it.
"""

import argparse
import json
import multiprocessing
import os
import signal
import sys
import tempfile
import tomllib
from collections import Counter
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path

from scipy.stats import binomtest

sys.path.insert(0, str(CHECKOUT := Path(__file__).resolve().parents[1]))

from benchmarks.mutants_sites import HDL, all_mutants, draw

KILLED, SURVIVED, EQUIVALENT = "killed", "SURVIVED", "equivalent"
UNCHANGED, INVALID = "unchanged", "invalid"
_LATE = "out of time"
_BUILD_SECONDS, _BUILD_BYTES_A_SECOND = 2, 40_000  # Only to put the benches in order.

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(
    ["pytest", "cocotb", "numba", "scipy.signal", "amaranth.back.rtlil", "cabsig.testkit"]
)


class Campaign:
    """The benches as they run unmutated, and each trial of a mutant by one of them."""

    def __init__(self, folder, benches):
        self._folder = Path(folder).resolve()
        self._folder.mkdir(parents=True, exist_ok=True)
        baseline, self._log = self._folder / "baseline.jsonl", self._folder / "trials.jsonl"
        if not baseline.exists():
            unfinished = baseline.with_suffix(".tmp")
            unfinished.unlink(missing_ok=True)
            _in_a_process(None, list(benches), unfinished)
            unfinished.replace(baseline)
        tests = _records(baseline)
        if failed := [test["test"] for test in tests if test["errors"]]:
            baseline.unlink()
            sys.exit(f"{failed[0]} does not pass unmutated")
        # A test that plants a bug of its own, and wants it refuted, kills nothing.
        able = [test for test in tests if test["designs"] and "refuted" not in test["test"]]
        self._tests = sorted(able, key=_cost)
        self._trials = {(each["mutant"], each["test"]): each for each in _records(self._log)}

    def judge(self, mutant, budget, only=""):
        """The verdict, and the test that gave it or the reason that there is none.

        Benches are tried, cheapest first, until those that saw the change have used `budget`.
        """
        tests = [test for test in self._users(mutant) if only in test["test"]]
        if not tests and (error := _import_error(mutant)):
            return INVALID, error
        earlier = (self._trials.get((mutant.name, test["test"])) for test in tests)
        if kill := next((trial for trial in earlier if trial and trial["verdicts"]), None):
            return KILLED, _reason(kill)
        spent, passed, errors = 0, 0, []
        for done, test in enumerate(tests):
            if _LATE in errors or ((passed or errors) and spent + _cost(test) > budget):
                left = f"; {len(tests) - done} dearer ones were not tried"
                break
            trial = self._trial(mutant, test)
            if trial["verdicts"]:
                return KILLED, _reason(trial)
            if trial["errors"] and not trial["changed"]:
                return INVALID, trial["errors"][0].partition("\n")[0]
            errors += trial["errors"]
            passed += trial["changed"] and not trial["errors"]
            spent += _cost(test) * trial["changed"]
        else:
            left = ""
        if errors:
            return SURVIVED, "no verdict: " + errors[0].partition("\n")[0] + left
        if tests and not passed:
            return UNCHANGED, ""
        return SURVIVED, f"{passed} benches pass{left}"

    def _users(self, mutant):
        """The tests that run the mutant's line, or its file if no test does."""
        users = [test for test in self._tests if mutant.file in test["lines"]]
        lines = set(range(mutant.span[0], mutant.span[2] + 1))
        return [test for test in users if lines & set(test["lines"][mutant.file])] or users

    def _trial(self, mutant, test):
        key = mutant.name, test["test"]
        if key not in self._trials:
            with tempfile.TemporaryDirectory() as scratch:
                report = Path(scratch, "report.jsonl")
                late = _in_a_process(
                    20 + 4 * _cost(test), [key[1]], report, mutant, test["designs"]
                )
                found = _records(report)
            error = _LATE if late else "it does not import"
            seen = found[0] if found else {"designs": {}, "verdicts": [], "errors": [error]}
            if seen["designs"] == test["designs"]:
                seen["errors"] = []  # A test may miss the files of a simulation that was skipped.
            self._trials[key] = trial = {
                "mutant": key[0],
                "test": key[1],
                "changed": late or bool(seen["designs"].keys() - test["designs"].keys()),
                "seconds": seen.get("seconds"),
                "verdicts": [text[:300] for text in seen["verdicts"][:1]],
                "errors": [text[:300] for text in seen["errors"][:1]],
            }
            with self._log.open("a") as file:
                print(json.dumps(trial), file=file)
        return self._trials[key]


def _cost(test):
    builds = (_BUILD_SECONDS + size / _BUILD_BYTES_A_SECOND for size in test["designs"].values())
    return test["seconds"] + sum(builds) * (3 if "_proof.py" in test["test"] else 1)


def _import_error(mutant):
    try:
        exec(mutant.source(), {})
    except Exception as error:
        return repr(error)
    return ""


def _reason(trial):
    return f"{trial['test'].removeprefix('cocotb_tests/')}: {trial['verdicts'][0].splitlines()[0]}"


def _records(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def _in_a_process(seconds, *arguments):
    """Whether it had to be stopped."""
    process = _processes.Process(target=_pytest, args=arguments)
    process.start()
    try:
        process.join(seconds)
        return process.is_alive()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def _pytest(tests, report, mutant=None, known=None):
    import pytest

    from cabsig.hdl.cache import cache_root

    os.setsid()
    os.chdir(CHECKOUT)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    os.environ |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    if mutant:
        _plant(mutant)
        cache = report.with_name("cache")  # A mutant's builds are not worth keeping.
        cache.mkdir()
        for shared in ("verilator-runtime", "verilog"):
            (cache / shared).symlink_to(cache_root() / shared)
        os.environ |= {"CABSIG_CACHE": str(cache), "CABSIG_DIFFERENCES": str(cache)}
        os.environ["COCOTB_MAX_FAILURES"] = "1"

    from benchmarks.mutants_witness import Witness

    # By default pytest would load hdl/vital/self_test.py itself, as a test, and unmutated.
    options = ["-q", "--tb=line", "-p", "no:cacheprovider", "-o", "python_files=test_*.py"]
    pytest.main([*options, *tests], plugins=[Witness(report, known=known)])


def _plant(mutant):
    name = "cabsig.hdl." + mutant.file.removesuffix(".py").replace("/", ".")
    assert name not in sys.modules, f"{name} was imported before it could be changed"
    get_code = SourceFileLoader.get_code

    def changed(loader, module):
        if module != name:
            return get_code(loader, module)
        assert Path(loader.path).resolve() == HDL / mutant.file
        return compile(mutant.source(), loader.path, "exec")

    SourceFileLoader.get_code = changed


def equivalents():
    """The reason why each of these survivors cannot change behaviour, by its name."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: entry["reason"] for name, entry in table.items()}


def share(killed, of):
    """With its exact (Clopper-Pearson) 95 % interval."""
    low, high = binomtest(killed, of).proportion_ci()
    return f"{killed} of {of}, {killed / of:.1%} ({low:.1%} to {high:.1%})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="these, in place of a draw")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200, help="how many to draw")
    parser.add_argument("--budget", type=float, default=25, help="seconds of benches a mutant")
    parser.add_argument("--only", default="", metavar="TEXT", help="tests with this in their name")
    parser.add_argument("--benches", nargs="+", default=["cocotb_tests"], help="for a new folder")
    parser.add_argument("--folder", default=CHECKOUT / "build" / "mutants")
    options = parser.parse_args()
    mutants = {mutant.name: mutant for mutant in draw(all_mutants(), options.seed)}
    if unknown := [name for name in options.names if name not in mutants]:
        parser.error(f"no mutant named {unknown[0]!r}")
    campaign, judged, counts = Campaign(options.folder, options.benches), equivalents(), Counter()
    for name in options.names or list(mutants)[: options.count]:
        budget = 0 if name in judged else options.budget
        verdict, reason = campaign.judge(mutants[name], budget, options.only)
        if verdict == SURVIVED and name in judged:
            verdict, reason = EQUIVALENT, judged[name]
        counts[verdict] += 1
        print(f"{verdict:10}  {name}  {mutants[name]}\n{'':12}{reason}".rstrip(), flush=True)
    print(f"Of {len(mutants)} mutants:", ", ".join(f"{n} {word}" for word, n in counts.items()))
    if able := counts[KILLED] + counts[SURVIVED]:
        print("Killed, of all that change the netlist:", end=" ")
        print(share(counts[KILLED], able + counts[EQUIVALENT]))
        print("Killed, of those that can change behaviour:", share(counts[KILLED], able))


if __name__ == "__main__":
    main()
