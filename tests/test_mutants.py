"""Mutants are drawn from every kind of site, and only a bench's verdict counts as a kill."""

import ast

import pytest

from benchmarks.mutants import INVALID, KILLED, SURVIVED, UNCHANGED, Campaign, equivalents, share
from benchmarks.mutants_sites import HDL, all_mutants, draw


@pytest.fixture(scope="module")
def mutants():
    return {mutant.name: mutant for mutant in all_mutants()}


def test_a_draw_is_seeded_and_each_mutant_is_other_python(mutants):
    drawn = draw(mutants.values(), 1)[:100]
    assert drawn == draw(reversed(mutants.values()), 1)[:100] != draw(mutants.values(), 2)[:100]
    kinds = {"operator", "comparison", "constant", "negation", "condition", "dropped"}
    assert {mutant.kind for mutant in drawn} == kinds
    for mutant in drawn:
        original = (HDL / mutant.file).read_bytes()
        assert ast.dump(ast.parse(mutant.source())) != ast.dump(ast.parse(original))
        assert mutant.source().count(b"\n") == original.count(b"\n")


def test_each_equivalent_still_exists(mutants):
    assert equivalents().keys() <= mutants.keys()


def test_the_interval_is_exact():
    # With no survivor the lower limit is 0.025 ** (1 / n).
    assert share(20, 20) == "20 of 20, 100.0% (83.2% to 100.0%)"


@pytest.mark.evidence
def test_verdicts(mutants, tmp_path):
    was = "complete & ~self.o.valid"
    site = next(each for each in mutants.values() if each.was == was)
    campaign = Campaign(tmp_path, ["cocotb_tests/dsp/test_decimator.py"])
    for becomes, verdict, reason in [
        ("complete", KILLED, "test_decimator_equals_its_twin"),
        ("~self.o.valid & complete", SURVIVED, "1 benches pass"),
        (was, UNCHANGED, ""),
        ("unknown", INVALID, "NameError"),
        (":", INVALID, "does not import"),
    ]:
        given, why = campaign.judge(site._replace(name=becomes, becomes=becomes), budget=20)
        assert (given, reason in why) == (verdict, True), why
