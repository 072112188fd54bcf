"""A pytest plugin that tells mutants.py which gateware was imported, and what failed how."""

import json
import os
import sys
from pathlib import Path

from cabsig.cocotb_tests.harness import cases_run

failures = []


def pytest_runtest_logreport(report):
    if report.failed:
        cases = [name for name, outcome in cases_run if outcome == "failed"]
        failures.append({"test": report.nodeid, "cases": cases})


def pytest_sessionfinish():
    files = [m.__file__ for name, m in sys.modules.items() if name.startswith("cabsig.hdl")]
    seen = {"imported": files, "failures": failures}
    Path(os.environ["CABSIG_WITNESS"]).write_text(json.dumps(seen))
