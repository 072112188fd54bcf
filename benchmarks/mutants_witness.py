"""A pytest plugin that tells mutants.py what each test built, from which lines, and how it ended.

It writes a line of JSON for each test. A design that is among the `known` ones is not simulated.
"""

import hashlib
import json
import resource
import sys
from pathlib import Path

import pytest

from cabsig import hdl, testkit
from cabsig.cocotb_tests import prover


class Witness:
    def __init__(self, report, *, known=None):
        self._report, self._known = Path(report), known
        self._hdl = str(Path(hdl.__file__).parent) + "/"

    @pytest.fixture(autouse=True)
    def _watch(self, monkeypatch):
        simulate, solve = testkit.simulate, prover._run

        def simulate_if_new(file, *arguments, **keywords):
            if not self._is_new(file.read_text()):
                case = testkit.CaseResult(name="unchanged", outcome="passed")
                return testkit.Simulation(cases=(case,), simulator="", seed=0, log="")
            run = simulate(file, *arguments, **keywords)
            self._simulated = True
            # A case without an exception is one in which the simulator died.
            self._verdicts += [f"{c.name}: {c.message}" for c in run.failures if c.error]
            return run

        def solve_if_new(sources, mode, depth, expected):
            if self._is_new("".join(sources.values())):
                try:
                    solve(sources, mode, depth, expected)
                except pytest.fail.Exception as failure:
                    if expected == "PASS" and "DONE (FAIL" in str(failure):
                        self._verdicts.append(f"{mode}: a counterexample")
                    raise

        monkeypatch.setattr(testkit, "simulate", simulate_if_new)
        monkeypatch.setattr(prover, "_run", solve_if_new)

    def _is_new(self, text):
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        self._designs[digest] = len(text)
        return digest not in (self._known or ())

    def _trace(self, frame, event, argument):
        file = frame.f_code.co_filename
        if not file.startswith(self._hdl):
            return None
        self._lines.setdefault(file.removeprefix(self._hdl), set()).add(frame.f_lineno)
        return self._trace

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self._designs, self._lines, self._verdicts, self._errors = {}, {}, [], []
        self._simulated, before = False, _cpu_seconds()
        sys.settrace(self._trace if self._known is None else None)
        try:
            return (yield)
        finally:
            sys.settrace(None)
            record = {
                "test": item.nodeid,
                "seconds": round(_cpu_seconds() - before, 2),
                "designs": self._designs,
                "lines": {file: sorted(lines) for file, lines in self._lines.items()},
                "verdicts": self._verdicts,
                "errors": self._errors,
            }
            with self._report.open("a") as file:
                print(json.dumps(record), file=file)

    def pytest_runtest_makereport(self, call):
        """Some benches judge what was simulated afterwards, as with sigrok."""
        if self._simulated and call.excinfo and call.excinfo.errisinstance(AssertionError):
            self._verdicts.append(call.excinfo.exconly())

    def pytest_runtest_logreport(self, report):
        if report.failed:
            crash = getattr(report.longrepr, "reprcrash", None)
            self._errors.append(crash.message if crash else str(report.longrepr))


def _cpu_seconds():
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)
