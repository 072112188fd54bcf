"""The list of deliberate bugs still fits the gateware, and its runner counts only real kills."""

import ast

import pytest

from benchmarks.mutants import CHECKOUT, INVALID, KILLED, SURVIVED, Copy, load_mutants

MUTANTS = {mutant.name: mutant for mutant in load_mutants()}
QUICK = MUTANTS["decimator-overwrites-its-offer"]


@pytest.mark.parametrize("mutant", MUTANTS.values(), ids=MUTANTS)
def test_line_occurs_once_and_its_change_is_other_python(mutant):
    source = (CHECKOUT / "hdl" / mutant.file).read_text(encoding="utf-8")
    assert [line.strip() for line in source.splitlines()].count(mutant.line) == 1
    assert ast.dump(ast.parse(mutant.applied_to(source))) != ast.dump(ast.parse(source))
    assert mutant.benches
    assert all((CHECKOUT / "cocotb_tests" / bench).is_file() for bench in mutant.benches)


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    return Copy(tmp_path_factory.mktemp("mutants"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "verdict", "reason"),
    [
        ({}, KILLED, "test_decimator_equals_its_twin"),
        ({"becomes": "with m.If(~self.o.valid & complete):"}, SURVIVED, ""),
        ({"becomes": "with m.If(unknown):"}, INVALID, "NameError"),
        ({"becomes": "with m.If(:"}, INVALID, "SyntaxError"),
        ({"line": "gone"}, INVALID, "has 0 lines"),
        ({"benches": ["none.py"]}, INVALID, "does not pass unmutated"),
        ({"file": "yard/relay.py", "line": "self._number = number"}, INVALID, "do not import"),
    ],
    ids=["bug", "no bug", "elaboration", "import", "stale", "no bench", "wrong bench"],
)
@pytest.mark.evidence
def test_verdict(copy, changes, verdict, reason):
    given, why = copy.judge(QUICK._replace(**changes))
    assert given == verdict
    assert reason in why
