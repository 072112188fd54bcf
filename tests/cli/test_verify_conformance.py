"""`cabsig verify` on whole receivers."""

import json
import shlex
from pathlib import Path

import pytest
from vcdvcd import VCDVCD

from tests.support import outside_tool

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "verify" / "small_receiver.v"
ECHO = Path(__file__).resolve().parents[1] / "verify" / "conformance" / "echo.vhd"
SMALL = "verify alsn-conformance --top small_receiver --json"


def results(outcome):
    return {each["case"]: each for each in map(json.loads, outcome.out.splitlines())}


def edited(*pairs):
    """The example with some text replaced, in the current folder."""
    text = EXAMPLE.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    Path("mine.v").write_text(text)
    return "mine.v"


@pytest.fixture
def icarus():
    outside_tool("iverilog")
    return f"{SMALL} --sim icarus --draws 1"


def test_a_failure_can_be_decoded_viewed_and_repeated(cabsig, icarus):
    outcome = cabsig(f"{icarus} --case never_other_carrier --seed 3 --waves w.vcd", EXAMPLE)
    (result,) = results(outcome).values()
    assert (outcome.status, result["kind"]) == (1, "wrong")
    assert "of seed 3, carrier setting 50: ALSN" in result["difference"]
    assert "on 25 Hz at 25 A" in result["difference"]

    decode = result["difference"].partition("Its samples: cabsig ")[2]
    assert cabsig(f"{decode} --json").records == []
    (heard,) = cabsig(f"{decode.replace('carrier 50', 'carrier 25')} --json").records
    assert f"showed ALSN {heard['message']['code']} from" in result["difference"]

    waves = VCDVCD(result["waveform"])
    code, at = waves["ports.alsn_code"], result["time_ns"]
    assert (int(code[at - 1], 2), int(code[at], 2) > 0) == (0, True)
    assert Path("w.vcd").read_bytes() == Path(result["waveform"]).read_bytes()

    again = cabsig("", *shlex.split(result["repeat"])[1:], "--json")
    assert results(again)["never_other_carrier"]["difference"] == result["difference"]


def test_ports_are_mapped_and_reset_and_pace_are_chosen(cabsig, icarus):
    file = edited(
        ("input wire rst,", "input wire awake,"),
        ("(rst)", "(!awake)"),
        ("    output wire sample_ready,\n", ""),
        ("  assign sample_ready = 1;\n", ""),
        ("alsn_code", "Lamp"),
    )
    ports = "--port rst=awake --port alsn_code=lamp --reset-active low --clocks-per-sample 1"
    outcome = cabsig(f"{icarus} {ports} --case clean --waves w.vcd", file)
    assert [each["passed"] for each in outcome.records] == [True]
    assert "a sample every 1 clocks" in outcome.err
    assert len(VCDVCD("w.vcd")["ports.alsn_code"].tv) == 2


def test_x_on_an_output_is_said_once(cabsig, icarus):
    outcome = cabsig(icarus, edited(("age, alsn_code} <= 0", "age} <= 0")))
    (result,) = results(outcome).values()
    assert (outcome.status, result["kind"]) == (1, "unknown")
    assert "(sample 0): alsn_code is xx" in result["difference"]
    assert "the other 14 cases were not run" in outcome.err


def test_a_vhdl_design_that_shows_what_nobody_sent(cabsig):
    outside_tool("ghdl")
    ports = "--port sample=adc --port alsen_kk=numbers[7:4] --port alsen_sg=numbers[3:0]"
    words = f"verify alsen-conformance --top echo {ports} --case never_impulses --json"
    outcome = cabsig(words, ECHO)
    assert results(outcome)["never_impulses"]["kind"] == "wrong"
    assert "held at zero, as alsen-conformance has no such input: spare" in outcome.err


def test_what_cannot_be_run(cabsig, icarus):
    cabsig(f"{icarus} --case noise", EXAMPLE).assert_refused("no case 'noise'; choose from clean")
    cabsig(icarus.replace("alsn", "cdma"), EXAMPLE).assert_refused("has no port cdma_valid")


@pytest.mark.evidence
def test_the_example_fails_what_its_header_says_and_nothing_else(cabsig):
    kinds = {name: each.get("kind") for name, each in results(cabsig(SMALL, EXAMPLE)).items()}
    assert len(kinds) == 15
    assert {name: kind for name, kind in kinds.items() if kind} == {
        "ac_traction": "missing",
        "dc_traction": "missing",
        "never_other_carrier": "wrong",
        "never_evenly_keyed": "wrong",
    }


@pytest.mark.evidence
@pytest.mark.parametrize(
    ("old", "new", "case", "kind"),
    [
        ("TIMEOUT_WINDOWS = 200", "TIMEOUT_WINDOWS = 255", "dropped", "stale"),
        ("2: threshold = 50400", "2: threshold = 30600", "never_weak", "wrong"),
        ("0: threshold = 30600", "0: threshold = 50400", "clean", "missing"),
        ("if (pulses < 4) pulses", "if (pulses < 3) pulses", "never_four_pulses", "wrong"),
        ("pulses == pulses_before && ", "", "clean", "wrong"),
    ],
)
def test_a_bug_put_into_the_example_fails_its_case(cabsig, old, new, case, kind):
    outcome = cabsig(f"{SMALL} --case {case} --draws 12", edited((old, new)))
    assert results(outcome)[case]["kind"] == kind


@pytest.mark.evidence
def test_our_exported_receiver_conforms(cabsig):
    """In one test, since the file's path is part of what a build is cached by."""
    assert cabsig("export receiver -o receiver.v").status == 0
    for system, cases in [("alsen", 20), ("alsn", 15), ("cdma", 13)]:
        words = f"verify {system}-conformance receiver.v --top cabsig_receiver --draws 1 --json"
        assert [each["passed"] for each in cabsig(words).records] == [True] * cases
