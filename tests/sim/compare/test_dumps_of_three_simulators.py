"""One accumulator in Verilog and in VHDL, dumped in every format by Icarus, GHDL and Verilator."""

import gzip
import random
import subprocess
from fractions import Fraction
from itertools import combinations

import pytest
from vcdvcd import VCDVCD

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.dumps import compare_dumps
from cabsig.sim.formats.waveform.dump import read_dump
from tests.support import outside_tool

VERILOG = """
`timescale 1ns/1ns
module tb;
  reg clk = 0, rst = 1;
  reg [3:0] count;
  reg [79:0] total;
  always #5 clk = !clk;
  always @(posedge clk) begin
    count <= rst ? 0 : count + 1;
    total <= rst ? 0 : total - 80'(count) + 80'(count == WRONG_AT);
  end
  EXTRA
  initial begin $dumpfile("FILE"); $dumpvars; #22 rst = 0; #180 $finish; end
endmodule
"""
VHDL = """
library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all;
entity inner is port (low, whole: in unsigned; tick: in std_logic); end;
architecture a of inner is begin end;
library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all;
entity tb is end;
architecture a of tb is
  signal clk: std_logic := '0';
  signal rst: std_logic := '1';
  signal count: unsigned(3 downto 0);
  signal total: unsigned(79 downto 0);
  DECLARATIONS
begin
  clk <= not clk after 5 ns;
  rst <= '0' after 22 ns;
  process (clk) begin
    if rising_edge(clk) then
      count <= count + 1;
      total <= total - count;
      if count = WRONG_AT then total <= total - count + 1; end if;
      if rst = '1' then count <= x"0"; total <= (others => '0'); end if;
    end if;
  end process;
  EXTRA
end;
"""
NEVER = 99


def run(folder, tool, *words):
    subprocess.run([outside_tool(tool), *words], cwd=folder, check=True, capture_output=True)


def write_bench(folder, file, wrong_at, extra=""):
    text = VERILOG.replace("WRONG_AT", str(wrong_at)).replace("FILE", file)
    (folder / "tb.sv").write_text(text.replace("EXTRA", extra))


def icarus(folder, wrong_at=NEVER, extra=""):
    for suffix in ("vcd", "fst"):
        write_bench(folder, f"icarus.{suffix}", wrong_at, extra)
        run(folder, "iverilog", "-g2012", "tb.sv")
        run(folder, "vvp", "a.out", f"-{suffix}")
    return [folder / "icarus.vcd", folder / "icarus.fst"]


def ghdl(folder, wrong_at=NEVER, declarations="", extra=""):
    text = VHDL.replace("WRONG_AT", str(wrong_at)).replace("DECLARATIONS", declarations)
    (folder / "tb.vhd").write_text(text.replace("EXTRA", extra))
    outputs = ["--vcd=ghdl.vcd", "--fst=ghdl.fst", "--wave=ghdl.ghw"]
    run(folder, "ghdl", "-c", "tb.vhd", "-r", "tb", "--stop-time=202ns", *outputs)
    return [folder / f"ghdl.{suffix}" for suffix in ("vcd", "fst", "ghw")]


@pytest.fixture(scope="module")
def dumps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("right")
    return icarus(folder) + ghdl(folder)


def assert_fault_found(right, wrong):
    (found,) = compare_dumps(right, wrong, after_reset="rst").differences
    # The count is 5 at the sixth edge after the reset, and 0 + 1 + … + 5 is 15.
    assert (found.signal_a[-5:], found.time_a) == ("total", Fraction(75, 10**9))
    assert (found.value_a, found.value_b) == (hex(2**80 - 15), hex(2**80 - 14))


def test_all_formats_agree_after_the_reset(dumps):
    for a, b in combinations(dumps, 2):
        result = compare_dumps(a, b, after_reset="rst")
        assert (result.equal, result.compared) == (True, 4), (a, b)


def test_x_against_u_suggests_where_to_start(dumps):
    result = compare_dumps(dumps[1], dumps[4])
    assert (result.equal, result.hint) == (False, "--from 5ns or --after-reset tb.rst")


def test_a_planted_fault_is_found_in_every_format(dumps, tmp_path):
    for right, wrong in zip(dumps[::-1], icarus(tmp_path, 5) + ghdl(tmp_path, 5), strict=True):
        assert_fault_found(right, wrong)


@pytest.mark.evidence
def test_verilator_agrees_after_the_reset(dumps, tmp_path):
    write_bench(tmp_path, "verilator.vcd", NEVER)
    run(tmp_path, "verilator-cli", "--binary", "--trace", "-Wno-fatal", "tb.sv")
    subprocess.run(["obj_dir/Vtb"], cwd=tmp_path, check=True)
    for other in dumps:
        assert not compare_dumps(tmp_path / "verilator.vcd", other).equal
        assert compare_dumps(tmp_path / "verilator.vcd", other, after_reset="rst").equal
    for wrong in icarus(tmp_path, 5) + ghdl(tmp_path, 5):
        assert_fault_found(tmp_path / "verilator.vcd", wrong)


@pytest.mark.parametrize(("binary", "text"), [(1, 0), (3, 2), (4, 2)])
def test_gzipped_files_give_what_another_reader_finds_in_the_vcd(dumps, tmp_path, binary, text):
    changes = VCDVCD(str(dumps[text]))["tb.total[79:0]"].tv
    expected = {time: int(bits, 2) for time, bits in changes if bits[0] in "01"}
    for path in dumps[binary], dumps[text]:
        (tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes()))
        dump = read_dump(tmp_path / "packed")
        (total,) = (trace for name, trace in dump.signals.items() if name.endswith("total"))
        times = [dump.stamps[step] for step in total.steps]
        assert list(zip(times, total.values, strict=True))[1:] == list(expected.items())


def test_what_fst_names_otherwise_is_still_compared(tmp_path):
    extra = r"""
        wire [7:4] high = count; wire \q[0] = count[0], \q[1] = count[1];
        reg [3:0] memory [0:1]; real gain = 1; integer n = -3; event tick;
        always @(posedge clk) begin
          memory[1] <= count; gain <= gain + 0.25; n <= n + 1; -> tick;
        end
        initial #0 $dumpvars(0, memory[1]);
    """
    result = compare_dumps(*icarus(tmp_path, extra=extra))
    assert (result.equal, result.compared, result.only_a, result.only_b) == (True, 10, [], [])
    assert result.span[1] == Fraction(202, 10**9)


def test_values_that_are_lost_or_misread_are_no_match(tmp_path):
    declarations = """
        type mode is (idle, busy); signal state: mode;
        signal n: integer := 6; signal r: real := 0.5;
    """
    extra = """
        state <= busy after 9 ns;
        u: entity work.inner port map (count(1 downto 0), count, count(0));
    """
    vcd, fst, ghw = ghdl(tmp_path, declarations=declarations, extra=extra)
    # Later versions of GHDL or pywellen may do better; then the values must be right.
    for path, lost in (fst, ["n", "r"]), (ghw, ["low", "tick"]):
        result = compare_dumps(vcd, path)
        assert result.differences == []
        assert result.equal or f"{lost[-1]} reliably" in result.problems[0]
        assert compare_dumps(path, path).equal == result.equal
        assert compare_dumps(vcd, path, exclude=lost).equal
    assert compare_dumps(ghw, ghw, include=["total"], clock="tick").equal == result.equal
    assert compare_dumps(fst, ghw, include=["state"]).equal
    assert read_dump(ghw).signals["tb.state"].values == ['"idle"', '"busy"']


@pytest.mark.parametrize("number", [1, 3, 4])
def test_a_binary_file_cut_short_is_refused(dumps, tmp_path, capfd, number):
    data = dumps[number].read_bytes()
    for content in data[:30], data[: len(data) // 2], data[:-20], gzip.compress(data)[:-20]:
        (tmp_path / "cut").write_bytes(content)
        with pytest.raises(CabsigError, match=r"cut: .*damaged"):
            read_dump(tmp_path / "cut")
    assert capfd.readouterr() == ("", "")


@pytest.mark.evidence
@pytest.mark.parametrize("number", [1, 4])
def test_a_damaged_binary_file_gives_an_answer_or_our_error(dumps, tmp_path, capfd, number):
    rng, outcomes = random.Random(number), set()
    for _ in range(60):
        data = bytearray(dumps[number].read_bytes())
        data[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255])
        (tmp_path / "bad").write_bytes(data)
        try:
            outcomes.add(type(compare_dumps(dumps[0], tmp_path / "bad").equal))
        except CabsigError:
            outcomes.add(CabsigError)
    assert (outcomes, capfd.readouterr()) == ({bool, CabsigError}, ("", ""))
