import json

import pytest

from tests.vcds import counter, write_vcd


@pytest.fixture(autouse=True)
def _dumps(tmp_path):
    write_vcd(tmp_path / "a.vcd", "tb.clk:1 tb.q:8 tb.spare:1", counter([1, 2, 3]))
    write_vcd(tmp_path / "b.vcd", "top.clk:1 top.q:8", counter([1, 4, 3], period=10_000), "1ps")
    write_vcd(tmp_path / "c.vcd", "ck:1 r:8", counter([1, 2, 3], period=4))


def test_a_difference_is_named_with_time_signal_and_values(cabsig):
    outcome = cabsig("compare a.vcd b.vcd")
    assert outcome.status == 1
    assert outcome.out.splitlines() == [
        "First difference at 15 ns: tb.q",
        "  a.vcd  tb.q = 2",
        "  b.vcd  top.q = 4",
        "2 signals compared from 0 s to 30 ns; 1 different.",
        "Scopes paired: tb = top",
        "Only in a.vcd, not compared: tb.spare",
    ]


def test_json_is_one_object(cabsig):
    outcome = cabsig("compare a.vcd b.vcd --json")
    record = json.loads(outcome.out)
    assert (outcome.status, record["equal"], record["only_a"]) == (1, False, ["tb.spare"])
    assert [record["first"][key] for key in ("t", "signal", "a", "b")] == [15e-9, "tb.q", "2", "4"]


def test_x_in_both_is_said(cabsig):
    assert "x or z in both files: 1 signal" in cabsig("compare a.vcd a.vcd").out


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("a.vcd a.vcd", 0),
        ("a.vcd a.vcd --strict", 1),
        ("a.vcd a.vcd --offset -10ns", 1),
        ("a.vcd a.vcd --offset -10ns --include clk", 0),
        ("a.vcd b.vcd --exclude q", 0),
        ("a.vcd b.vcd --from 25ns", 0),
        ("a.vcd b.vcd --from 24ns", 1),
        ("a.vcd b.vcd --after-reset clk=clk --exclude q", 0),
        ("a.vcd b.vcd --tolerance 1", 1),
        ("a.vcd b.vcd --tolerance q=2 --signed q", 0),
        ("a.vcd c.vcd", 1),
        ("a.vcd c.vcd --map q=r --clock clk=ck --edge FALLING", 0),
    ],
)
def test_exit_status(cabsig, words, status):
    assert cabsig(f"compare {words}").status == status


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.vcd", "name a second"),
        ("a.fst.gz", "name a second"),
        ("a.vcd b.vcd --from 5", "--from '5' is not a time with a unit"),
        ("a.vcd b.vcd --after-reset q", "so it is no reset"),
        ("a.vcd b.vcd --rate 5", "--rate is for one recording"),
        ("a.vcd absent.vcd", "absent.vcd: cannot be read"),
        ("a.vcd .", "directory"),
        ("a.wav --offset 0", "--offset is for two VCD files"),
        ("a.vcd b.vcd --sensor current", "--sensor is for one recording"),
        ("a.vcd b.vcd --offset 5", "with a unit"),
        ("a.vcd b.vcd --timescale fast", "--timescale"),
        ("a.vcd b.vcd --tolerance -1", "--tolerance"),
        ("a.vcd b.vcd --tolerance nan", "--tolerance"),
        ("a.vcd b.vcd --edge falling", "needs --clock"),
        ("a.vcd b.vcd --clock clk --edge up", "rising or falling"),
        ("a.vcd b.vcd --clock q", "wider than one bit"),
        ("a.vcd b.vcd --clock tick", "a.vcd: has no signal 'tick'"),
        ("a.vcd b.vcd --map q", "a name in each file"),
        ("a.vcd b.vcd --map q=typo", "b.vcd: --map finds no signal or scope 'typo'"),
    ],
)
def test_bad_usage_is_refused(cabsig, words, cause):
    cabsig(f"compare {words}").assert_refused(cause)
