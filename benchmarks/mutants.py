"""Puts each bug of mutants.toml into a copy of the gateware, and says which bench notices.

python benchmarks/mutants.py [NAME ...]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

from cabsig.hdl.cache import cache_root

CHECKOUT = Path(__file__).resolve().parents[1]
FOLDERS = ("cabsig", "models", "hdl", "boards", "sim", "tests", "cocotb_tests", "benchmarks")
KILLED, SURVIVED, INVALID = "killed", "SURVIVED", "INVALID"


class Mutant(NamedTuple):
    name: str
    file: str
    line: str
    becomes: str
    benches: list[str]

    def applied_to(self, source):
        lines = source.split("\n")
        places = [n for n, line in enumerate(lines) if line.strip() == self.line]
        if len(places) != 1:
            raise ValueError(f"hdl/{self.file} has {len(places)} lines that read: {self.line}")
        lines[places[0]] = lines[places[0]].replace(self.line, self.becomes)
        return "\n".join(lines)


def load_mutants():
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return [Mutant(name, **fields) for name, fields in table.items()]


class Copy:
    """The sources and benches in a folder of their own, which also takes the builds."""

    def __init__(self, folder):
        self._folder = folder = Path(folder).resolve()
        self._hdl = folder / "hdl"
        ignore = shutil.ignore_patterns("__pycache__")
        for name in FOLDERS:
            shutil.copytree(CHECKOUT / name, folder / name, symlinks=True, ignore=ignore)
        shutil.copy(CHECKOUT / "pyproject.toml", folder)
        runtime = cache_root() / "verilator-runtime"  # Slow to compile, and holds no gateware.
        runtime.mkdir(parents=True, exist_ok=True)
        (folder / "cache").mkdir()
        (folder / "cache" / runtime.name).symlink_to(runtime)
        self._unmutated = {}

    def judge(self, mutant):
        """The verdict, and the test that gave it or the reason that there is none."""
        for bench in mutant.benches:
            if bench not in self._unmutated:
                self._unmutated[bench] = self._run([bench])
            verdict, reason = self._unmutated[bench]
            if verdict != SURVIVED:
                return INVALID, f"{bench} does not pass unmutated: {reason}"
        path = self._hdl / mutant.file
        source = path.read_text(encoding="utf-8")
        try:
            mutated = mutant.applied_to(source)
        except ValueError as error:
            return INVALID, str(error)
        _write(path, mutated)
        try:
            return self._run(mutant.benches, path)
        finally:
            _write(path, source)

    def _run(self, benches, mutated=None):
        witness = self._folder / "witness.json"
        witness.unlink(missing_ok=True)
        command = [sys.executable, "-m", "pytest", "-xq", "-p", "benchmarks.mutants_witness"]
        settings = {
            "PYTHONPATH": str(self._folder),
            "CABSIG_CACHE": str(self._folder / "cache"),
            "CABSIG_WITNESS": str(witness),
            "PYTEST_ADDOPTS": "",
        }
        run = subprocess.run(
            [*command, *(f"cocotb_tests/{bench}" for bench in benches)],
            cwd=self._folder,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        lines = run.stdout.strip().splitlines() or [f"exit status {run.returncode}"]
        error = next((line[1:].strip() for line in reversed(lines) if line[:2] == "E "), lines[-1])
        # Status 1 is a failed test; any higher one means that the tests could not be run.
        if run.returncode not in (0, 1) or not witness.exists():
            return INVALID, error
        seen = json.loads(witness.read_text())
        imported = [Path(file) for file in seen["imported"]]
        if strays := [file for file in imported if not file.is_relative_to(self._hdl)]:
            return INVALID, f"{strays[0]} was imported, and not its copy"
        if mutated and mutated not in imported:
            return INVALID, "the benches do not import the mutated file"
        if run.returncode == 0:
            return SURVIVED, ""
        # Only gateware that was built and simulated can fail a cocotb case.
        for failure in seen["failures"]:
            if failure["cases"]:
                test = failure["test"].removeprefix("cocotb_tests/")
                return KILLED, f"{test} ({failure['cases'][0]})"
        return INVALID, error


def _write(path, source):
    path.write_text(source, encoding="utf-8")
    # Python trusts its bytecode if the source has the same size and the same second.
    Path(cache_from_source(path)).unlink(missing_ok=True)


def main():
    mutants = {mutant.name: mutant for mutant in load_mutants()}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="which to try; all by default")
    names = parser.parse_args().names or list(mutants)
    if unknown := [name for name in names if name not in mutants]:
        parser.error(f"no mutant named {unknown[0]!r}; choose from {', '.join(mutants)}")
    verdicts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        copy = Copy(folder)
        for name in names:
            verdict, reason = copy.judge(mutants[name])
            verdicts[verdict] += 1
            print(f"{verdict:8}  {name:35}  {reason}".rstrip(), flush=True)
    print(f"{verdicts[KILLED]} killed, {verdicts[SURVIVED]} survived, {verdicts[INVALID]} invalid")
    sys.exit(verdicts[KILLED] != len(names))


if __name__ == "__main__":
    main()
