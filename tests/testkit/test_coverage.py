"""Coverage counts what a bench did and no more, and its exclusions and rows name real things."""

import tomllib
from pathlib import Path

import cocotb
import pytest

from cabsig.cocotb_tests.cover_points import COVER_POINTS
from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.hdl.vital.dynamic import DynamicOutput
from cabsig.testkit import clocks
from cabsig.testkit.coverage import (
    CoverageReport,
    CoverItem,
    load_exclusions,
    load_points,
    save_points,
)

ROOT = Path(__file__).parents[2]


@cocotb.test()
async def beats(dut):
    await start(dut)
    for permit in parameters()["permits"]:
        for beat in 1, 0:
            dut.beat.value, dut.permit.value = beat, permit
            await clocks(dut, 2)
    assert not parameters().get("fails")


@pytest.mark.slow
def test_only_what_a_passing_bench_did_is_covered(monkeypatch, tmp_path):
    """The output has one branch with one assignment in it, and two registers of one bit."""

    def after(permits, **keywords):
        run_bench(DynamicOutput(), __file__, permits=permits, **keywords)
        return CoverageReport(load_points(tmp_path)).totals

    monkeypatch.setenv("CABSIG_COVERAGE", str(tmp_path))
    with pytest.raises(pytest.fail.Exception):
        after([1, 1], fails=True)
    assert [str(tally)[:3] for tally in after([0]).values()] == ["0/2", "1/2", "-", "1/2"]
    once = after([1])
    assert [str(tally)[:3] for tally in once.values()] == ["2/2", "1/2", "-", "2/2"]
    assert once["toggle"].missed == ["DynamicOutput.o[0] (no fall)"]


def test_parts_merge_over_runs_and_an_exclusion_never_hides_what_was_met(tmp_path):
    def bits(*met):
        ways = [CoverItem("a", "toggle", f"A.x[{n}]", way) for n in range(4) for way in "rf"]
        return {point: point.name[4] + point.part in met for point in ways}

    save_points(tmp_path, bits("0r", "1r", "2r", "2f"))
    save_points(tmp_path, bits("0f") | {CoverItem("a", "line", "7: y.eq(1)", ""): False})
    file = tmp_path / "exclusions.toml"
    file.write_text('[[exclude]]\nblock = "a"\nbits = {"A.x" = [2, 3]}\nlines = ["y.eq(1)"]')
    record = CoverageReport(load_points(tmp_path), load_exclusions(file)).record()
    assert record["toggle"] == {"covered": 2, "total": 3, "excluded": 1}
    assert record["line"] == {"covered": 0, "total": 0, "excluded": 1}
    assert record["blocks"]["a"]["toggle"]["missed"] == ["A.x[1] (no f)"]


def test_each_exclusion_has_a_reason_and_its_lines_exist():
    text = (ROOT / "cocotb_tests/exclusions.toml").read_text(encoding="utf-8")
    for entry in tomllib.loads(text).get("exclude", []):
        source = (ROOT / "hdl" / f"{entry['block']}.py").read_text(encoding="utf-8")
        assert entry["reason"]
        assert set(entry.get("lines", [])) <= set(map(str.strip, source.splitlines()))


def test_each_cover_point_belongs_to_a_row_of_the_test_plan():
    plan = (ROOT / "docs/reference/test-plan.md").read_text(encoding="utf-8")
    assert [row for row, _, _ in COVER_POINTS if f"\n| {row}" not in plan] == []
