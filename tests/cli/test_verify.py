"""`cabsig verify` on the examples, on designs in other people's styles, and with bugs put in."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from vcdvcd import VCDVCD

from cabsig.hdl.cores import CORES, module_name
from cabsig.verify import simulation
from cabsig.verify.plans import PLANS
from cabsig.verify.plans.streams import BENCHES
from tests.support import outside_tool

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES, DESIGNS = ROOT / "examples/verify", ROOT / "tests/verify/designs"
evidence = pytest.mark.evidence
pytestmark = pytest.mark.slow

# The core, its files, and the options that it needs.
BAUER = "bauer-checker", [EXAMPLES / "bauer_checker.v"], "--top bauer_checker --sim icarus"
COUNTER = "phase-counter", [EXAMPLES / "phase_counter.vhd"], "--top phase_counter"
STOPWATCH = (
    "alsn-stopwatch",
    [DESIGNS / "stopwatch.v"],
    "--top stopwatch --sim icarus --port rst=clear --reset-active low --clocks-per-sample 5",
)
BLANKER = (
    "blanker",
    [DESIGNS / "blanker.sv", DESIGNS / "limits.sv"],
    "--top Blanker --port i__payload=s_tdata",
)
VHDL_VOTER = "voter", [DESIGNS / "voter.vhd"], "--top Voter"
VOTER = "voter", [DESIGNS / "voter.sv"], "--top voter --sim icarus --redundancy 2oo2"
UART = "uart-transmitter", [DESIGNS / "uart_tx.vhd"], "--top uart_tx"


@pytest.fixture
def verify(cabsig):
    """Verifies a copy of a design, in a folder with a space in its name, after an edit."""

    def run(design, options="", edit=None):
        core, files, needed = design
        outside_tool("ghdl" if files[0].suffix == ".vhd" else "iverilog")
        copies = [Path("my designs", file.name) for file in files]
        copies[0].parent.mkdir(exist_ok=True)
        for file, copy in zip(files, copies, strict=True):
            copy.write_text(file.read_text())
        if edit:
            assert edit[0] in files[0].read_text()
            copies[0].write_text(files[0].read_text().replace(*edit))
        return cabsig(f"verify {core} --json {needed} {options}", *copies)

    return run


def failures(outcome):
    assert outcome.status == 1, outcome.err
    records = map(json.loads, outcome.out.splitlines())
    return {record["case"]: record for record in records if not record["passed"]}


@pytest.mark.parametrize(
    "design",
    [BAUER, COUNTER, STOPWATCH]
    + [pytest.param(each, marks=evidence) for each in (VOTER, BLANKER, VHDL_VOTER, UART)],
    ids=lambda design: design[1][0].name,
)
def test_a_sound_design_passes_and_nothing_is_written(verify, design):
    records = verify(design).records
    assert len(records) > 1
    assert all(record["passed"] and record["difference"] is None for record in records)
    assert [path.name for path in Path().iterdir()] == ["my designs"]
    assert len(list(Path("my designs").iterdir())) == len(design[1])


def test_a_failure_names_the_pair_and_leaves_all_that_is_needed(verify, cabsig):
    bug = "is_word(kk) &&", "is_word(kk) && !(kk == 8'h01 && sg == 8'h32) &&"
    options = "--case every_pair_of_words --seed 3 --junit <b>.xml --report page.html"
    core, (file,), needed = BAUER
    Path("<b>&.v").write_text(file.read_text())
    found = failures(verify((core, [Path("<b>&.v")], needed), options, bug))["every_pair_of_words"]
    assert found["difference"] == "kk=0x01 sg=0x32: o is 0x000, expected 0x061"

    waves = VCDVCD(found["waveform"])
    assert int(waves["cabsig_adapter.dut.sg[7:0]"][(found["time_ns"] - 1) * 1000], 2) == 0x32
    assert ElementTree.parse("<b>.xml").find(".//failure").get("message") == found["difference"]
    page = Path("page.html").read_text()
    assert all(text in page for text in (found["difference"], "&lt;b&gt;&amp;.v", "0 of 1 cases"))
    assert "<b>&.v" not in page
    again = cabsig("", *shlex.split(found["repeat"])[1:])
    assert again.status == 1
    assert all(text in again.out for text in (found["difference"], found["repeat"]))


SAMPLE_RATE = "at_the_sample_rate_it_equals_its_twin"
TWIN = "stopwatch_equals_its_twin"
PROOF = "proved_for_every_input"
# The design, the edit, the case that must find it, and what that says.
BUGS = {
    "a later edge counts": (
        COUNTER, (" and not caught", ""), SAMPLE_RATE,
        r"run 1, i\[91\]=0x.: o\[0\] is 0x.., expected 0x..$",
    ),
    "one word in 33 million": (
        VOTER, ("agree ?", "agree && lanes__0 != 25'h1234567 ?"), PROOF,
        "lanes__0=0x1234567 lanes__1=0x1234567 heard=0x3: o is 0x0000000, expected 0x1234567",
    ),
}  # fmt: skip
MORE_BUGS = {
    "nothing comes": (
        STOPWATCH, ("= busy[3]", "= 0"), TWIN,
        r"hang: .* 0 of \d+ outputs given.* o\[0\] is missing",
    ),
    "an X": (
        STOPWATCH, ("{busy, ticks,", "{busy,"), TWIN, "unknown output: o__payload is .XXXXXXX..,",
    ),
    "a constant": (
        STOPWATCH, ("{blurred, ticks, pulse, ended}", "4"), TWIN,
        r"i\[1\]=.*o\[1\] is 0x004, expected 0x008 \(ticks is 1, expected 2\)",
    ),
    "each item twice": (STOPWATCH, ("= busy[3]", "= |busy[3:2]"), TWIN, r"o\[1\] is 0x004, exp"),
    "a late extra item": (
        STOPWATCH,
        ("assign o_valid = busy[3];", "integer idle = 0; always @(posedge clock) "
         "idle <= i_valid ? 0 : idle + 1; assign o_valid = busy[3] || idle == 1500;"),
        TWIN, "expected no item",
    ),
    "no saturation": (STOPWATCH, ("(ticks != 127)", "1"), TWIN, "ticks is 0, expected 127"),
    "the design ends the run": (
        STOPWATCH, ("endmodule", "always @(ticks) if (ticks == 9) $finish; endmodule"), TWIN,
        "the design stopped the simulation",
    ),
    "state outlives a reset": (
        COUNTER, ("      caught    <= false;\n      o_pay", "      o_pay"), "reset_in_mid_stream",
        r"after a reset, .*o\[0\] is",
    ),
    "ready is ignored": (
        COUNTER, ("o_ready = '1'", "true"), "random_stalls", "valid fell before the item was taken",
    ),
    "valid waits for ready": (
        COUNTER, ("'1' when state = offering", "o_ready when state = offering"), "long_stalls",
        "hang: .*valid must not wait for ready",
    ),
    "a plain output": (
        COUNTER, ("phase >= PERIOD / 2", "phase >= PERIOD / 2 + STEP"),
        "shows_its_reference_and_ending", r"i\[45\]=0x.: reference is 0, expected 1",
    ),
    "a threshold": (
        BLANKER, ("< -1024", "<= -1024"), "blanker_equals_its_twin",
        "=-1024: .* is 0, expected -1024",
    ),
    "valid is ignored": (BLANKER, ("if (I__VALID)", ""), "random_stalls", "expected"),
    "a stage without reset": (
        BLANKER, ("foreach (pipe[n])", "foreach (pipe[n]) if (n != 7)"), "reset_in_mid_stream",
        "after a reset",
    ),
    "a bit is not compared": (
        VHDL_VOTER, ("(LANES_1 xor LANES_2)", "(LANES_1(23 downto 0) xor LANES_2(23 downto 0))"),
        "every_bit_of_every_lane", "lanes_1=0x1000000 lanes_2=0x0000000 heard=0x7: ",
    ),
    "one word in VHDL": (
        VHDL_VOTER, ("b when bc", 'b when bc = \'1\' and b /= 25x"0abcdef"'), PROOF,
        "lanes_1=0x0abcdef lanes_2=0x0abcdef",
    ),
    "unequal pipelines": (
        VHDL_VOTER, ("O  <= a when", "O  <= LANES_0 when"), "changes_cleanly", "neither the old",
    ),
    "a short stop bit": (
        UART, ("<= 120;", "<= 109;"), "sends_every_byte/stalls=none", "no start or stop bit",
    ),
}  # fmt: skip


@pytest.mark.parametrize("bug", [*BUGS, *(pytest.param(bug, marks=evidence) for bug in MORE_BUGS)])
def test_a_bug_is_found_at_its_place(verify, bug):
    design, edit, case, said = (BUGS | MORE_BUGS)[bug]
    found = failures(verify(design, f"--case {case}", edit))[case]
    assert re.search(said, found["difference"]), found["difference"]
    assert Path(found["waveform"]).stat().st_size


@pytest.mark.parametrize(
    ("design", "edit"),
    [
        (STOPWATCH, ("endmodule", "always @(ticks) while (ticks == 9) on = !on; endmodule")),
        pytest.param(
            COUNTER, ("'1' when state = waiting", "not i_ready when state = offering else '1' when "
                      "state = waiting"), marks=evidence,
        ),
        pytest.param(
            BLANKER, ("O__READY || !O__VALID", "O__VALID ? !I__READY : 1"), marks=evidence
        ),
    ],
    ids=["icarus", "ghdl", "verilator"],
)  # fmt: skip
def test_a_loop_without_delay_is_one_failure(verify, monkeypatch, design, edit):
    monkeypatch.setattr(simulation, "STANDSTILL_SECONDS", 1)
    outcome = verify(design, "--waves all.vcd", edit)
    (found,) = failures(outcome).values()
    assert "loop without delay" in found["difference"]
    assert "cases were not run" in outcome.err


@pytest.mark.parametrize(
    ("design", "options", "edit", "cause"),
    [
        (BAUER, "", ("sg", "group"), "has no port sg (it has clk, kk, group, o); map one"),
        (BAUER, "", ("[8:0] o", "[7:0] o"), "o has a width of 8, and the core's o of 9"),
        (
            BAUER,
            "--port kk=o --port o=kk",
            None,
            "port o is an output, and the core's kk is an input",
        ),
        (BAUER, "--port kk=k", None, "--port kk=k: bauer_checker has no port k"),
        (BAUER, "--port k=kk", None, "the core has no k"),
        (BAUER, "--port kk", None, "give OURS=YOURS"),
        (BAUER, "--top bauer", None, "--top bauer: the files hold no such module"),
        (BAUER, "--top bauer --sim verilator", None, "(they hold bauer_checker)"),
        (BAUER, "--sim ghdl", None, "ghdl cannot read this language"),
        (BAUER, "--case all", None, "choose from every_pair_of_words, changes_cleanly"),
        (BAUER, "--draws 2", None, "bauer-checker takes no --draws"),
        (BAUER, "--waves all.fst", None, "end the name in .vcd"),
        (BAUER, "--junit nowhere/j.xml", None, "nowhere/j.xml"),
        (COUNTER, "--top counter", None, "no such entity (they hold phase_counter)"),
        (COUNTER, "", ("rst_n", "go"), "has no port rst"),
        (COUNTER, "--clocks-per-sample 9", None, "for a design that has no i__ready"),
        (("bauer", *BAUER[1:]), "", None, "no core named 'bauer'"),
    ],
)
def test_what_cannot_be_bound_is_refused(verify, design, options, edit, cause):
    verify(design, options, edit).assert_refused(cause)


@pytest.mark.parametrize(
    ("design", "options", "edit", "place"),
    [
        (BAUER, "", ("9'd0;", "9'd0 +;"), "bauer_checker.v:21"),
        (BAUER, "--sim verilator", ("9'd0;", "9'd0 +;"), "bauer_checker.v:21"),
        (COUNTER, "", ("previous <= level", "previous <= lever"), "phase_counter.vhd:60"),
    ],
)
def test_a_compile_error_is_named_by_its_place(verify, design, options, edit, place):
    outcome = verify(design, options, edit)
    assert (outcome.status, outcome.out) == (2, "")
    assert "cannot compile the design" in outcome.err
    assert f"my designs/{place}" in outcome.err


@pytest.mark.parametrize(("design", "cause"), [(COUNTER, "apt install ghdl"), (BLANKER, "icarus")])
def test_a_missing_simulator_is_named(cabsig, monkeypatch, design, cause):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    cabsig(f"verify {design[0]} {design[2]}", *design[1]).assert_refused(cause)


def test_a_missing_extra_is_named(tmp_path):
    hidden = "import sys; sys.modules['cocotb'] = None; from cabsig.cli.main import main; "
    command = [sys.executable, "-c", f"{hidden}sys.exit(main())", "verify", "voter", "a.v"]
    done = subprocess.run([*command, "--top", "a"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "cabsig[verify]" in done.stderr


def test_every_core_has_a_plan():
    assert PLANS.keys() == CORES.keys()


def stub(ports, language):
    """Outputs that never change: zeros in VHDL, ones in Verilog."""
    outputs = [port for port in ports if port["direction"] == "output"]
    if language == "v":
        declared = ", ".join(f"{p['direction']} [{p['width'] - 1}:0] {p['name']}" for p in ports)
        driven = "".join(f"assign {p['name']} = -1;" for p in outputs)
        return f"module stub ({declared}); {driven} endmodule"
    declared = "; ".join(
        f"{p['name']} : {p['direction'][:-3]} std_logic_vector({p['width'] - 1} downto 0)"
        for p in ports
    )
    driven = "".join(f"{p['name']} <= (others => '0');" for p in outputs)
    head = f"library ieee; use ieee.std_logic_1164.all;\nentity stub is port ({declared}); end;"
    return f"{head} architecture a of stub is begin {driven} end;".replace("__", "_")


@evidence
@pytest.mark.parametrize("language", ["v", "vhd"])
@pytest.mark.parametrize("core", sorted({*PLANS} - {*BENCHES} - {"lane"} | {"alsen-confirmer"}))
def test_a_constant_passes_no_case_but_one_of_silence(cabsig, verify, core, language):
    ports = cabsig(f"export {core} -o ours.v --json").records[0]["ports"]
    if core == "alsen-confirmer":
        ports = [port for port in ports if not port["name"].endswith("ready")]
    (file := Path(f"stub.{language}")).write_text(stub(ports, language))
    outcome = verify((core, [file], "--top stub" + " --sim icarus" * (language == "v")))
    run = {json.loads(line)["case"] for line in outcome.out.splitlines()}
    assert run - failures(outcome).keys() <= {"samples_before_any_reset_are_ignored"}


# These run for so many clocks that compiling pays.
ON_VERILATOR = {"host-link", "audio", "self-test", "harmonic-canceller", "cdma-correlator"}
ON_VERILATOR |= {"synthesiser", "transmitter-pair", "crest-counter"}
OTHER_DESIGNS = [
    *(f"voter --redundancy {name}" for name in ("1oo1", "2oo2", "2oo4")),
    "receiver --redundancy 2oo4 --channels alsen --alsen-decider classic",
]


@evidence
@pytest.mark.parametrize("core", [*CORES, *OTHER_DESIGNS])
def test_every_exported_core_passes(cabsig, core):
    outside_tool("iverilog")
    name = core.split()[0]
    simulator = "verilator" if name in ON_VERILATOR or PLANS[name].optimised else "icarus"
    assert cabsig(f"export {core} -o core.v").status == 0
    outcome = cabsig(f"verify {core} core.v --top {module_name(name)} --sim {simulator} --json")
    assert outcome.status == 0, outcome.out + outcome.err
    assert outcome.records
    assert outcome.err == ""
