import io
import random
import re
import subprocess
import sys
from fractions import Fraction
from itertools import groupby

import pytest
from vcdvcd import VCDVCD

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.dumps import compare_dumps
from cabsig.sim.formats.waveform.dump import read_dump
from cabsig.sim.formats.waveform.vcd import Rewriter
from tests.support import public_file
from tests.vcds import write_vcd

PUBLIC = [
    "amaranth_up_counter",
    "ghdl_alu",
    "gtkwave_vcd_extensions",
    "icarus_counter_tb",
    "migen_fractional_time_stamp",
    "my-hdl_Simple_Memory",
    "nvc_manytypes2",
    "questa-sim_test",
    "sigrok_libsigrok",
    "vcs_Apb_slave_uvm_new",
    "verilator_vlt_dump",
    "vivado_iladata",
    "yosys_smtbmc_surfer_issue_315",
]
AWKWARD = r"""META samplerate: 1000
$comment $var in a comment $end $timescale
  10 ps
$end
$scope module tb $end
$var wire 4 # bus [3:0] $end $var wire 4 # alias[3:0] $end
$var wire 1 $end \a$scope.b $end
$var wire 1 b twice $end $var wire 1 0 twice $end
$var wire 4 % d [7:4] $end $var wire 4 & d [3:0] $end
$var string 1 s состояние $end $var real 64 r volts $end $var event 1 e go $end
$upscope $end $enddefinitions $end
$dumpvars bX # U$end 0b 10 b10 % bZ1 & sIDLE s r1e-1 r 1e $end
#1.5 b0001 # b0011 # 1e
  H$end
#1.5 1b 0b sRUN s $comment #0 1b $end
#4 $dumpoff $end
#6 $dumpon b0x # - b rNaN r $end 1e
"""


def histories(path):
    dump = read_dump(path)
    return {
        name: [(dump.stamps[step], value) for step, value in zip(t.steps, t.values, strict=True)]
        for name, t in dump.signals.items()
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_dump_equals_itself_but_not_a_copy_with_one_bit_changed(name, tmp_path):
    path = public_file(f"vcd/{name}.vcd")
    same = compare_dumps(path, path)
    assert (same.equal, same.only_a, same.only_b) == (True, [], [])
    text = path.read_text()
    assert same.compared > 0.8 * text.count("$var")  # Some declare a signal several times.

    body = text.index("$enddefinitions")
    changes = re.finditer(r"^b[01]*([01]) (\S+)$|^(?:#\d+ )?([01])(\S+)$", text[body:], re.M)
    last = [c for c in changes if f"event 1 {c[2] or c[4]} " not in text[:body]][-1]
    place = body + last.start(1 if last[1] else 3)
    (tmp_path / "b.vcd").write_text(text[:place] + "10"[int(text[place])] + text[place + 1 :])
    found = compare_dumps(path, tmp_path / "b.vcd").differences
    stamp = Fraction(re.findall(r"^#([\d.]+)", text[:place], re.M)[-1])
    scale = re.search(r"\$timescale\s+1\s*(\w?)s", text)
    power = {"": 0, "n": 9, "p": 12, "f": 15}[scale[1] if scale else ""]
    assert {difference.time_a for difference in found} == {stamp / 10**power}
    declared = re.findall(rf"\$var +\w+ +\d+ {re.escape(last[2] or last[4])} ([^ \[]+)", text)
    assert all(any(leaf in d.signal_a for leaf in declared) for d in found)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_awkward_forms_are_read(tmp_path, encoding, newline):
    path = tmp_path / "a.vcd"
    path.write_text(AWKWARD, encoding, newline=newline)
    bus = [(0, "x"), (1.5, 3), (4, "x"), (6, "0x")]
    assert read_dump(path).timescale == Fraction(1, 10**11)
    assert histories(path) == {
        "tb.bus": bus,
        "tb.alias": bus,
        "tb.a$scope.b": [(0, "u"), (1.5, "h"), (4, "x")],
        "tb.twice#1": [(0, 0), (4, "x"), (6, "-")],
        "tb.twice#2": [(0, 1), (4, "x")],
        "tb.d[7:4]": [(0, 2), (4, "x")],
        "tb.d[3:0]": [(0, "z1"), (4, "x")],
        "tb.состояние": [(0, '"IDLE"'), (1.5, '"RUN"'), (4, "x")],
        "tb.volts": [(0, 0.1), (4, "x"), (6, "nan")],
        "tb.go": [(0, '"0 triggers"'), (1.5, '"1 triggers"'), (6, '"2 triggers"')],
    }


def test_a_rewritten_file_is_plain_enough_for_another_reader():
    rewriter, copy = Rewriter("a.vcd", io.StringIO(AWKWARD), lambda: None), io.StringIO()
    rewriter.rewrite(copy)
    changes = VCDVCD(vcd_string=copy.getvalue())["tb.volts"].tv
    expected = [(0, "r0.1"), (4, "x"), (6, "rnan")]
    assert [(rewriter.stamps[step], value) for step, value in changes] == expected


@pytest.mark.parametrize("tail", ["#1", "b10", "1", "1zz", "$comment never closed\n"])
def test_a_file_cut_short_is_read_as_far_as_it_goes(tmp_path, tail):
    path = write_vcd(tmp_path / "a.vcd", "q:1", "#0 0a #10 1a")
    path.write_text(path.read_text() + tail)
    assert histories(path) == {"q": [(0, 0), (10, 1)]}
    assert "cut short at line 5" in read_dump(path).notes[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("#5 1a #4 0a", "line 4: time goes back"),
        ("#0 1b", "line 4: no .var declares"),
        ("#0 b12 a", "not a binary value"),
        ("#0 r1,5 a", "not a real value"),
        ("#-1", "not a time"),
        ("#0 hello\n?", "no .var declares"),
        ("#0 ?", "neither a time nor a change"),
    ],
)
def test_damage_is_refused_with_its_line(tmp_path, changes, cause):
    with pytest.raises(CabsigError, match=cause):
        read_dump(write_vcd(tmp_path / "a.vcd", "q:1", changes))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a VCD file"),
        (b"RIFF\0\1\xff\xfeWAVE", "not a VCD file"),
        (b"$timescale 1 ns", "ends inside its header"),
        (b"$timescale 0 ns $end", "not a time scale"),
        (b"$var wire 99999999 ! q $end", "wider than"),
        (b"$scope module a $end " * 300, "nested over"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, content, cause):
    (tmp_path / "a.vcd").write_bytes(content)
    with pytest.raises(CabsigError, match=cause):
        read_dump(tmp_path / "a.vcd")


def test_reading_does_not_make_a_broken_pipe_fatal(tmp_path):
    script = (
        "import signal, sys; from cabsig.sim.compare.dump import read_dump; read_dump(sys.argv[1]);"
        "assert signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN"
    )
    path = write_vcd(tmp_path / "a.vcd", "q:1", "#0 0a")
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0


def test_a_damaged_file_gives_an_answer_or_our_error(tmp_path):
    rng = random.Random(1)
    good, bad = tmp_path / "good.vcd", tmp_path / "bad.vcd"
    good.write_text(AWKWARD, "utf-8")
    words = re.split(rb"(\s)", AWKWARD.encode())
    extra = [b"", b"\xff", b"rinf", b"#1e9", b"$upscope", b"bus[0]", b"b" + b"1" * 20000]
    outcomes = set()
    for _ in range(400):
        damaged = list(words)
        for _ in range(rng.randint(1, 2)):
            damaged[rng.randrange(0, len(words), 2)] = rng.choice(rng.choice([words, extra]))
        bad.write_bytes(b"".join(damaged)[: rng.choice([None, None, rng.randrange(700)])])
        options = rng.choice([{}, {"tolerance": 1, "signed": ["*"]}, {"clock": "go"}])
        try:
            outcomes.add(compare_dumps(good, bad, **options).equal)
        except CabsigError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


def long_changes():
    """One statement a line, as the scanner reads them, on each side of its limits of width."""
    rng = random.Random(2)
    lines = []
    for time in range(0, 6000, 3):
        width = rng.choice([1, 8, 55, 56, 57, 63, 64, 70])
        bits = "".join(rng.choices("01xz", [50, 50, 1, 0], k=width))
        lines += [f"#{time**5}", f"{rng.choice('0101z')}a", f"b1{bits} b", f"r{rng.random()} c"]
    return lines


def test_a_long_file_gives_what_another_reader_finds(tmp_path, monkeypatch):
    monkeypatch.setattr("cabsig.sim.formats.waveform.dump._CHANGES_PER_BATCH", 500)
    path = write_vcd(tmp_path / "a.vcd", "t.c:1 t.q:71 t.v:64:real", "\n".join(long_changes()))
    ours, theirs = histories(path), VCDVCD(str(path))
    for name, convert in ("t.c", int), ("t.q", lambda bits: int(bits, 2)), ("t.v", float):
        changes = [(t, v if {"x", "z"} & set(v) else convert(v)) for t, v in theirs[name].tv]
        assert ours[name] == [next(same) for _, same in groupby(changes, lambda change: change[1])]


@pytest.mark.parametrize("bad", ["#5", "#1x", "1d", "1aa", "b12 b", "b b", "r1,5 c", "1a\0", "?"])
def test_damage_deep_in_a_long_file_is_refused_with_its_line(tmp_path, bad):
    lines = long_changes()
    lines.insert(3000, bad)
    with pytest.raises(CabsigError, match="line 3006: "):
        read_dump(write_vcd(tmp_path / "a.vcd", "c:1 q:71 v:64:real", "\n".join(lines)))


def test_a_long_comment_holds_no_changes(tmp_path):
    path = write_vcd(tmp_path / "a.vcd", "q:1", "#0 0a $comment\n" + "1a\n" * 9000 + "$end")
    assert histories(path) == {"q": [(0, 0)]}


def test_fst_without_its_library_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywellen", None)
    (tmp_path / "a.fst").write_bytes(b"\0" + (329).to_bytes(8, "big"))
    with pytest.raises(CabsigError, match="needs pywellen"):
        read_dump(tmp_path / "a.fst")


@pytest.mark.parametrize(
    "library",
    [
        "import os; os.abort()",
        "raise MemoryError",
        pytest.param(
            "import time; Waveform = lambda *a, **k: time.sleep(99)", marks=pytest.mark.evidence
        ),
    ],
)
def test_a_library_that_dies_or_hangs_gives_our_error(tmp_path, monkeypatch, capfd, library):
    (tmp_path / "pywellen.py").write_text(library)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a.ghw").write_bytes(b"GHDLwave\n")
    with pytest.raises(CabsigError, match=r"a.ghw: is damaged"):
        read_dump(tmp_path / "a.ghw")
    assert capfd.readouterr() == ("", "")
