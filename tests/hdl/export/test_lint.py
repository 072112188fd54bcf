import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from cabsig.sim.engines.verilator import ROOT
from tests.hdl.export.choices import EXPORTS

pytestmark = pytest.mark.slow

GROUPS = {"WIDTHEXPAND": "WIDTH", "WIDTHTRUNC": "WIDTH", "UNUSEDSIGNAL": "UNUSED"}


def lint(folder, text):
    """Each warning's class, line and words."""
    (folder / "mine.v").write_text(text)
    result = subprocess.run(
        [ROOT / "bin" / "verilator_bin", "--lint-only", "-Wall", "mine.v"],
        cwd=folder,
        env=os.environ | {"VERILATOR_ROOT": str(ROOT)},
        capture_output=True,
        text=True,
    )
    warnings = re.findall(r"^%Warning-(\w+): mine\.v:(\d+):\d+: (.*)", result.stderr, re.MULTILINE)
    assert bool(result.returncode) == bool(warnings), result.stderr
    return [(kind, int(line), words) for kind, line, words in warnings]


def text_of(record):
    return Path(record["file"]).read_text()


def waivers_in(lines):
    """Each waiver's class, and the numbers of the lines that it covers, or None for all."""
    for number, line in enumerate(lines, 1):
        if "lint_off" in line:
            waiver = re.fullmatch(r"( *)/\* verilator lint_off (\w+) \*/  // \w.{10,}", line)
            assert waiver, f"no reason is given: {line}"
            indent, group = waiver.groups()
            end = indent and lines.index(f"{indent}/* verilator lint_on {group} */", number)
            yield group, set(range(number + 1, end + 1)) if indent else None


@pytest.mark.parametrize("words", EXPORTS)
@pytest.mark.evidence
def test_each_export_is_clean_and_needs_every_waiver_it_has(exported, tmp_path, words):
    text = text_of(exported(words))
    assert lint(tmp_path, text) == []

    warnings = lint(tmp_path, text.replace("/* verilator lint_off", "/* not"))
    flagged = defaultdict(set)
    for kind, place, _ in warnings:
        flagged[GROUPS.get(kind, kind)].add(place)
    lines = text.splitlines()
    for group, covered in waivers_in(lines):
        assert flagged[group], f"{group} is waived for nothing"
        assert [lines[place - 1] for place in (covered or set()) - flagged[group]] == []

    cut = [lines[place - 1] for kind, place, _ in warnings if kind == "WIDTHTRUNC"]
    assert [line for line in cut if " >> " not in line] == []
    # UNUSED is waived for aliases and spare bits. A register that nothing reads is a mistake.
    unread = [lines[place - 1] for _, place, says in warnings if says.startswith("Signal is not")]
    assert [line for line in unread if line.startswith("  reg ")] == []


@pytest.mark.parametrize(
    ("flaw", "warning"),
    [
        ("wire [3:0] x = i__payload;", "WIDTHTRUNC"),
        ("wire [15:0] x = i__payload;", "WIDTHEXPAND"),
        ("wire x; wire y = x;", "UNDRIVEN"),
        ("reg x; always @* if (i__valid) x = rst;", "LATCH"),
        ("reg x; always @* begin x = 0; case (timer) 4'd1: x = 1; endcase end", "CASEINCOMPLETE"),
    ],
)
def test_a_flaw_inside_an_export_is_still_found(exported, tmp_path, flaw, warning):
    text = text_of(exported("uart-transmitter")).replace("endmodule", f"{flaw}\nendmodule")
    assert warning in {kind for kind, _, _ in lint(tmp_path, text)}


def test_the_waivers_end_with_the_file(exported, tmp_path):
    user = """module other(input clk, spare, input [15:0] x, input [3:0] y, output [15:0] z);
      wire ready, valid;
      cabsig_blanker blanker(.clk(clk), .rst(1'b0), .i__payload(x), .i__valid(x == y),
        .i__ready(ready), .o__payload(z), .o__valid(valid), .o__ready(1'b1));
    endmodule
    """
    included = f'`include "{exported("blanker")["file"]}"\n'
    found = {kind for kind, _, _ in lint(tmp_path, included + user)}
    assert found >= {"DECLFILENAME", "UNUSEDSIGNAL", "WIDTHEXPAND"}

    own_waiver = "/* verilator lint_off UNUSED */ /* verilator lint_off WIDTH */\n"
    found = {kind for kind, _, _ in lint(tmp_path, own_waiver + included + user)}
    assert "DECLFILENAME" in found
    assert found.isdisjoint({"UNUSEDSIGNAL", "WIDTHEXPAND"})
