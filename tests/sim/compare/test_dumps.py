from fractions import Fraction

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.dumps import compare_dumps
from tests.vcds import counter, write_vcd

NS = Fraction(1, 10**9)
CLOCKED = "tb.clk:1 tb.q:8"


@pytest.fixture
def compare(tmp_path):
    def run(a, b, **options):
        paths = write_vcd(tmp_path / "a.vcd", *a), write_vcd(tmp_path / "b.vcd", *b)
        return compare_dumps(*paths, **options)

    return run


def first(result):
    assert not result.equal
    found = result.differences[0]
    return found.time_a / NS, found.signal_a, found.value_a, found.value_b


def test_times_are_exact_beyond_a_float(compare):
    a = ("q:1", "#0 0a #100.1 1a #200", "1 s")
    b = "#0 0a #{} 1a #200000000000000000"
    assert compare(a, ("q:1", b.format(1001 * 10**14), "1fs")).equal
    late = compare(a, ("q:1", b.format(1001 * 10**14 + 1), "1fs"))
    assert first(late) == (Fraction("100.1") / NS, "q", "1", "0")


def test_the_earliest_difference_comes_first(compare):
    result = compare(
        ("p:1 q:4", "#0 0a b0 b #9"), ("p:1 q:4", "#0 0a b0 b #2 b11 b #3 b0 b #5 1a b1 b #9")
    )
    assert first(result) == (2, "q", "0", "3")
    assert [(d.signal_a, d.stretches) for d in result.differences] == [("q", 2), ("p", 1)]


@pytest.mark.parametrize(
    ("a", "b", "shown"),
    [
        ("1", "0001", None),
        ("x1", "XXX1", None),
        ("z", "zzzz", None),
        ("0x", "000x", None),
        ("x", "0x", ("xxxx", "000x")),
        ("x", "0", ("xxxx", "0")),
        ("x", "z", ("xxxx", "zzzz")),
        ("1z", "11", ("001z", "3")),
        ("----", "0", ("----", "0")),
        ("UUUU", "x", ("uuuu", "xxxx")),
        ("H", "1", ("000h", "1")),
    ],
)
def test_no_level_is_a_wildcard(compare, a, b, shown):
    result = compare(("q:4", f"#0 b{a} a #1"), ("q:4", f"#0 b{b} a #1"), tolerance=100)
    assert result.equal if shown is None else first(result)[2:] == shown


def test_x_against_x_is_counted_and_fails_if_strict(compare):
    dump = ("p:1 q:1", "#0 0a 0b #3 xa #5")
    assert (compare(dump, dump).equal, compare(dump, dump).unknown_in_both) == (True, 1)
    assert first(compare(dump, dump, strict=True)) == (3, "p", "x", "x")


def test_tolerance_is_decimal_and_spares_single_bits(compare):
    a, b = ("v:1:real q:1", "#0 r1.0 a 0b #5"), ("v:1:real q:1", "#0 r1.1 a 0b #4 1b #5")
    assert first(compare(a, b, tolerance=0.099)) == (0, "v", "1.0", "1.1")
    assert first(compare(a, b, tolerance=0.1)) == (4, "q", "0", "1")
    assert first(compare(a, b, tolerance=5)) == (4, "q", "0", "1")
    assert first(compare(a, b, tolerance={"*": 5, "v": 0}))[1] == "v"


def test_signed_vectors_are_close_across_zero(compare):
    a, b = ("q:4", "#0 b1111 a #1"), ("q:4", "#0 b1 a #1")
    assert first(compare(a, b, tolerance=2))[2:] == ("15", "1")
    assert first(compare(a, b, tolerance=1, signed=["q"]))[2:] == ("-1", "1")
    assert compare(a, b, tolerance=2, signed=["q"]).equal
    assert compare(a, ("q:4:integer", b[1]), tolerance=2).equal
    assert compare(a, ("q:6", "#0 b111111 a #1"), signed=["q"]).equal
    assert compare(a, ("q:64:real", "#0 r-1.25 a #1"), signed=["q"], tolerance=0.25).equal


def test_an_offset_moves_the_second_file(compare):
    a, b = (CLOCKED, counter([1, 2, 3])), (CLOCKED, counter([1, 2, 3], start=20))
    assert not compare(a, b).equal
    assert not compare(a, b, offset="20ns").equal
    assert compare(a, b, offset="-0.02 µs").equal
    assert compare(b, a, offset="20000ps").equal


def test_what_an_offset_pushes_out_is_noted_but_no_failure(compare):
    a = (CLOCKED, counter([1, 2, 3, 4, 5]))
    b = (CLOCKED, counter([0, 0, 1, 2, 3]))
    for options in ({}, {"clock": "clk"}):
        result = compare(a, b, offset="-20ns", **options)
        assert result.equal
        assert "only the common part" in result.notes[0]


@pytest.mark.parametrize("options", [{}, {"clock": "clk"}])
def test_a_dump_that_stops_early_is_no_match(compare, options):
    long, short = (CLOCKED, counter([1, 2, 3, 4])), (CLOCKED, counter([1, 2]))
    for a, b in ((long, short), (short, long)):
        result = compare(a, b, **options)
        assert (result.equal, result.differences) == (False, [])
        assert "goes on changing" in result.problems[0]
        assert compare(a, b, overlap=True, **options).equal


def test_the_ends_of_dumps(compare):
    a = ("q:1", "#0 0a #5 1a #10")
    assert compare(a, ("q:1", "#0 0a #5 1a #99")).equal
    assert first(compare(a, ("q:1", "#0 0a #5 1a #10 0a")))[0] == 10
    assert "before the other file begins" in compare(a, ("q:1", "#7 1a #10")).problems[0]
    assert "no time in common" in compare(a, a, offset="10ns", overlap=True).problems[0]
    assert "holds no values" in compare(a, ("q:1", "")).problems[0]


def test_clocks_of_different_periods_are_compared_edge_by_edge(compare):
    a = (CLOCKED, counter([1, 2, 3, 4]))
    assert compare(a, (CLOCKED, counter([1, 2, 3, 4], period=36)), clock="clk").equal
    b = ("top.ck:1 top.q:8", counter([1, 7, 3, 4], period=36))
    rising = compare(a, b, clock=("clk", "ck"))
    assert first(rising) == (25, "tb.q", "2", "7")
    assert (rising.differences[0].edge, rising.differences[0].time_b) == (3, 90 * NS)
    assert first(compare(a, b, clock="clk", names={"clk": "ck"}, edge="falling"))[0] == 20


def test_sampling_hides_a_glitch_between_edges(compare):
    a = (CLOCKED, "#0 0a b0 b #5 1a #10 0a #15 1a")
    b = (CLOCKED, "#0 0a b0 b #5 1a #7 b1 b #8 b0 b #10 0a #15 1a")
    assert (compare(a, b).equal, compare(a, b, clock="clk").equal) == (False, True)


def test_a_clock_must_tick_and_is_not_enough_alone(compare):
    still = (CLOCKED, "#0 1a b0 b #50")
    assert "no rising edge" in compare(still, still, clock="clk").problems[0]
    ticking = (CLOCKED, counter([1, 2]))
    assert not compare(ticking, ticking, clock="clk", exclude=["q"]).equal


def test_a_missing_time_scale_is_not_guessed(compare):
    a, b = ("q:1", "#0 0a #5 1a"), ("q:1", "#0 0a #5000 1a", None)
    with pytest.raises(CabsigError, match=r"b.vcd: states no time scale.*--timescale"):
        compare(a, b)
    assert compare(a, b, timescale="1ps").equal


@pytest.mark.parametrize(
    "names",
    [
        "top.x.q:1 top.y.q:1",
        "TOP.tb.dut.x.q:1 TOP.tb.dut.y.q:1",
        "x.q:1 y.q:1",
        r"top.\x/q:1 top.y/q:1",
    ],
)
def test_scopes_are_paired_at_any_depth(compare, names):
    a = ("tb.dut.x.q:1 tb.dut.y.q:1", "#0 0a 1b #1")
    assert compare(a, (names, "#0 0a 1b #1")).compared == 2
    assert compare(a, (names, "#0 0a 1b #1")).equal
    assert len(compare(a, (names, "#0 1a 0b #1")).differences) == 2


def test_a_renamed_instance_is_still_compared(compare):
    result = compare(("tb.c:1 tb.dut.q:1", "#0 0a 0b #1"), ("tb.c:1 tb.uut.q:1", "#0 0a 1b #1"))
    assert (first(result)[1], result.scopes) == ("tb.dut.q", [("tb.dut", "tb.uut")])


def test_signals_of_different_instances_are_not_paired(compare):
    changes = "#0 0a 0b 0c #1"
    result = compare(("u.c:1 v.c:1 u.q:1", changes), ("u.c:1 v.c:1 v.q:1", changes))
    assert (result.equal, result.only_a, result.only_b) == (True, ["u.q"], ["v.q"])


def test_an_ambiguous_name_is_not_guessed(compare):
    a, b = ("tb.u.q:1 tb.v.q:1", "#0 0a 1b #1"), ("top.q:1", "#0 0a #1")
    result = compare(a, b)
    assert (result.equal, result.differences, len(result.ambiguous)) == (False, [], 2)
    assert compare(a, b, names={"tb.u": "top"}).equal
    assert compare(a, b, exclude=["v"]).equal
    assert first(compare(a, b, names={"v.q": "q"})) == (0, "tb.v.q", "1", "0")
    assert compare((a[0], "#0 0a 0b #1"), b).equal  # Either choice gives the same answer.
    assert compare(b, (a[0], "#0 0a 0b #1")).compared == 1


def test_a_crowd_of_like_scopes_is_not_searched(tmp_path):
    for stem in "uv":
        crowd = "".join(f"$var wire 1 ! {stem}{n}.q $end\n" for n in range(200))
        (tmp_path / stem).write_text(f"$var wire 1 ! c $end {crowd} $enddefinitions $end #0 0!")
    assert "too many scopes" in compare_dumps(tmp_path / "u", tmp_path / "v").problems[0]
    assert compare_dumps(tmp_path / "u", tmp_path / "v", exclude=["q"]).equal


def test_a_bus_dumped_bit_by_bit_is_joined(compare):
    bits = ("q[1]:1 q[0]:1", "#0 0a xb #1 1a 0b #2")
    assert compare(bits, ("q:2", "#0 b0x a #1 b10 a #2")).equal
    assert first(compare(bits, ("q:2", "#0 b0x a #1 b1 a #2"))) == (1, "q", "2", "1")


@pytest.mark.parametrize(
    ("options", "compared"),
    [
        ({"include": ["d*"]}, ["tb.data"]),
        ({"include": ["top.dut.*"]}, ["tb.dut.m[1]", "tb.dut.q"]),
        ({"include": ["m[1]", "data[7:0]"]}, ["tb.data", "tb.dut.m[1]"]),
        ({"include": ["dut"], "exclude": ["m"]}, ["tb.dut.q"]),
        ({"exclude": ["*.q", "dat?"]}, ["tb.dut.m[1]"]),
    ],
)
def test_filters_take_the_names_of_either_file(compare, options, compared):
    a = ("tb.data:8 tb.dut.m[1]:8 tb.dut.q:1", "#0 0a 0b 0c #1")
    b = ("top.data:8 top.dut.m(1):8 top.dut.q:1", "#0 1a 1b 1c #1")
    assert sorted(d.signal_a for d in compare(a, b, **options).differences) == compared


def test_comparing_nothing_is_a_failure(compare):
    a = ("p:1", "#0 0a #1")
    for result in (compare(a, ("q:1", a[1])), compare(a, a, exclude=["*"])):
        assert not result.equal
        assert "no signal in common" in result.problems[0]
    assert "--include typo" in compare(a, a, include=["p", "typo"]).problems[0]


def with_reset(start="bx", reset="#0 1b #22 0b", name="rst", last="b10"):
    """A counter that is cleared at 5 ns, and counts at 25 and 35 ns."""
    words = f"{reset} #0 0a {start} c #5 1a b0 c #10 0a #25 1a b1 c #30 0a #35 1a {last} c #40 0a"
    stamps = sorted(f"{words} #45 1a".split("#")[1:], key=lambda text: int(text.split()[0]))
    return f"clk:1 {name}:1 q:4", " ".join(f"#{text}" for text in stamps)


@pytest.mark.parametrize("clock", [None, "clk"])
@pytest.mark.parametrize("options", [{"start": "5ns"}, {"after_reset": "rst"}])
def test_the_start_can_be_skipped_as_suggested(compare, options, clock):
    four_state, two_state = with_reset(), with_reset("b0")
    assert compare(four_state, two_state, clock=clock).hint == "--from 5ns or --after-reset rst"
    assert compare(four_state, two_state, clock=clock, **options).equal
    wrong = compare(four_state, with_reset("b0", last="bx"), clock=clock, **options)
    assert (first(wrong)[2:], wrong.hint) == (("2", "xxxx"), None)


def test_from_skips_no_more_than_it_is_told(compare):
    assert first(compare(with_reset(), with_reset("b0"), start="4.999ns"))[0] == Fraction("4.999")
    for late in ("45ns", "1s", "1e30s"):
        assert "no time in common" in compare(with_reset(), with_reset(), start=late).problems[0]
    a, b = ("q:1", "#0 0a #5 1a #10"), ("q:1", "#7 1a #10")
    assert [compare(a, b, start=time).equal for time in ("4ns", "6ns")] == [False, True]


@pytest.mark.parametrize(
    ("name", "reset"),
    [
        ("rst", "#0 xb #1 1b #22 0b"),
        ("rst", "#0 0b #2 1b #22 0b"),
        ("rst", "#0 1b #22 0b #41 1b"),
        ("rst", "#0 1b #22 0b #41 1b #43 0b"),
        ("rst", "#0 0b #22 1b #41 0b #43 1b"),
        ("rst_n", "#0 1b #2 0b #22 1b"),
        ("aresetn", "#0 0b #22 1b #41 0b"),
        ("rst_ni", "#0 0b #22 1b #41 0b"),
        ("nReset", "#0 0b #22 1b #41 0b"),
        ("rst_in", "#0 1b #22 0b #41 1b"),
        ("rst_local", "#0 1b #22 0b #41 1b"),
    ],
)
def test_the_first_release_of_a_reset_is_found(compare, name, reset):
    dump = with_reset(reset=reset, name=name)
    assert compare(dump, dump, after_reset=name).span[0] == 22 * NS


def test_a_reset_that_ends_late_or_never_is_no_match(compare):
    late = with_reset(reset="#0 1b #24 0b")
    assert first(compare(with_reset(), late, after_reset="rst")) == (22, "rst", "0", "1")
    assert compare(with_reset(), late, after_reset="rst", clock="clk").equal
    with pytest.raises(CabsigError, match=r"b.vcd: rst never goes"):
        compare(with_reset(), with_reset(reset="#0 1b"), after_reset="rst")


@pytest.mark.parametrize(
    ("variables", "dialect", "plain", "other"),
    [
        ("q:4 empty:0", "b11 a b b", "b11 a b0 b", "b10 a b b"),
        ("q:4", "b0b0011 a", "b11 a", "b0b0111 a"),
        ("v:1:real", "s0.50 a", "r0.5 a", "s0.51 a"),
        ("v:1:real", "s-1e+03 a", "r-1000 a", "sIDLE a"),
        ("v:1:real", f"s{2**60} a", f"r{2**60} a", f"s{2**60 + 1} a"),
        ("v:1:string", "s0.50 a", "s0.50 a", "s0.5 a"),
    ],
)
def test_dialects_give_the_plain_value(compare, variables, dialect, plain, other):
    a, b, c = ((variables, f"#0 {changes} #9") for changes in (dialect, plain, other))
    assert (compare(a, b).equal, compare(a, c).equal) == (True, False)


def test_stretches_are_counted_across_the_parts_of_a_long_history(compare, monkeypatch):
    monkeypatch.setattr("cabsig.sim.compare.histories._CHANGES_AT_ONCE", 3)
    a, b = counter(range(1, 30)), counter([n + 50 * (n % 10 > 4) for n in range(1, 30)])
    (found,) = compare((CLOCKED, a), (CLOCKED, b)).differences
    assert (found.time_a, found.stretches) == (45 * NS, 3)
