import csv
import json
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs" / "reference" / "yard-files.md"
RUN = "run mine.toml --engine model"
MINE = """format = 1
kind = "yard"
seconds = 80
yard.tracks = 2
cut = [{ track = 1, wagons = 2 }, { track = 2, axles = 8 }]
"""
JAM = 'fault = [{ kind = "jammed-point", point = 1 }]\nexpect = [{ misrouted = 0 }]\n'


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.toml").write_text(MINE)
    return tmp_path / "mine.toml"


def test_the_example_in_the_docs_passes(cabsig, mine):
    mine.write_text(re.search(r"```toml[^\n]*\n(.*?)```", DOCS.read_text("utf-8"), re.DOTALL)[1])
    outcome = cabsig(RUN)
    assert outcome.status == 0
    assert "5 wagons: 5 on their planned tracks, 0 misrouted, 0 not sorted" in outcome.out


def test_a_shown_yard_can_be_run_from_elsewhere(cabsig, mine):
    mine.write_text("seconds = 1\n" + cabsig("run hump-yard --show").out)
    assert "train 1: 60 wagons in 31 cuts" in cabsig(RUN).out


def test_each_cuts_count_is_told_only_on_request(cabsig):
    assert "cut 2: 1 wagon, 8 axles" not in cabsig(RUN).out
    assert "cut 2: 1 wagon, 8 axles" in cabsig(f"{RUN} --events").out


def test_a_misrouted_wagon_exits_1_and_is_in_the_json_and_every_file(cabsig, mine):
    mine.write_text(MINE + JAM)
    outcome = cabsig(f"{RUN} --json --seed 3 --report a.html --sorting a.csv --vcd a.vcd")
    objects = [json.loads(line) for line in outcome.out.splitlines()]
    types = [each["type"] for each in objects]
    assert outcome.status == 1
    assert types == sorted(types, key=["event", "wagon", "expectation", "result"].index)
    result, wagon = objects[-1], objects[types.index("expectation") - 1]
    expected = {"kind": "yard", "seed": 3, "passed": False, "sorted": 2, "misrouted": 1}
    assert result.items() >= (expected | {"sorting": "a.csv", "vcd": "a.vcd"}).items()
    expected = {"name": "3", "axles": 8, "planned_track": 2, "reported_track": 1, "track": 1}
    assert wagon.items() >= (expected | {"result": "misrouted"}).items()
    with open("a.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["result"] for row in csv.DictReader(file)] == ["sorted", "sorted", "misrouted"]
    assert wagon["remark"] in Path("a.html").read_text(encoding="utf-8")
    assert "$enddefinitions" in Path("a.vcd").read_text()


def test_a_spreadsheets_programme_replaces_the_train_and_its_text_stays_text(cabsig):
    Path("a.csv").write_text("wagon;track\r\n[red]цистерна;2\r\n<b>B;1\r\n", encoding="utf-8-sig")
    outcome = cabsig(f"{RUN} --programme a.csv --report a.html")
    assert outcome.status == 0
    assert re.search(r" 2 +2 +2 .* \[red\]цистерна\n", outcome.out)
    assert "<b>B" not in Path("a.html").read_text(encoding="utf-8")


def test_a_long_account_lists_only_the_wagons_that_went_wrong(cabsig, mine, monkeypatch):
    monkeypatch.setattr("cabsig.cli.run.yard._MOST_LISTED", 2)
    mine.write_text(MINE + JAM)
    short, full = cabsig(RUN).out, cabsig(f"{RUN} --events").out
    assert "3: P1 was out of use" in short
    assert "1 to 2, 2 wagons" in full
    assert "1 to 2, 2 wagons" not in short


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"{RUN} --recorder a.rec", "--recorder does not apply to mine.toml, which is a yard"),
        (f"{RUN} --train 1", "--train does not apply"),
        ("run call-on --sorting a.csv", "--sorting does not apply to call-on, which is a trip"),
        ("run far.csv", "run hump-yard with --programme"),
        ("run mine.toml --engine board", "choose rtl or model"),
        (f"{RUN} --seed -1", "a seed is zero or more"),
        (f"{RUN} --programme none.csv --report a.html", "none.csv: cannot be read"),
        (f"{RUN} --programme far.csv --sorting a.csv --vcd a.vcd", "far.csv"),
        (f"{RUN} --programme far.csv --sorting far.csv", "is named twice"),
        (f"{RUN} --sorting nowhere/a.csv", "cannot be written"),
        (f"{RUN} --vcd nowhere/a.vcd --report a.html", "cannot be written"),
    ],
)
def test_a_mistake_is_refused_and_leaves_no_file(cabsig, tmp_path, words, cause):
    Path("far.csv").write_text("wagon,track\nA,3\n")
    cabsig(words).assert_refused(cause)
    assert {path.name for path in tmp_path.iterdir()} == {"far.csv", "mine.toml"}
