"""A dump against the columns of a CSV or NumPy file."""

from fractions import Fraction

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.dumps import compare_dumps
from tests.vcds import counter, write_vcd

NS = Fraction(1, 10**9)
# The register is 0 until 15 ns, and then takes one of these every 30 ns.
VALUES = [7, 255, 3, 3, 9]
ROWS = [0, *VALUES[:-1]]


@pytest.fixture
def compare(tmp_path):
    dump = write_vcd(tmp_path / "a.vcd", "tb.clk:1 tb.q:8", counter(VALUES, period=30))

    def run(reference, *, swapped=False, **options):
        if isinstance(reference, str):
            (path := tmp_path / "r.csv").write_text(reference)
        elif isinstance(reference, dict):
            np.savez(path := tmp_path / "r.npz", **reference)
        else:
            np.save(path := tmp_path / "r.npy", reference)
        return compare_dumps(*((path, dump) if swapped else (dump, path)), **options)

    return run


def table(rows, times=range(0, 999, 30)):
    return "time (ns),q\n" + "".join(f"{t},{q}\n" for t, q in zip(times, rows, strict=False))


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("options", [{}, {"clock": "clk"}])
def test_each_wrong_row_is_found(compare, options, swapped):
    assert compare(table(ROWS), swapped=swapped, **options).equal
    for row in range(len(ROWS)):
        wrong = [value + (place == row) for place, value in enumerate(ROWS)]
        (found,) = compare(table(wrong), swapped=swapped, **options).differences
        assert found.time_a == (30 * row + 15 * bool(options)) * NS
        assert {found.value_a, found.value_b} == {str(ROWS[row]), str(wrong[row])}


@pytest.mark.parametrize("options", [{}, {"clock": "clk"}])
@pytest.mark.parametrize("rows", [ROWS[:2], [*ROWS, 9, 1, 2]])
def test_a_reference_of_another_length_is_no_match(compare, rows, options):
    assert "goes on changing" in compare(table(rows), **options).problems[0]
    assert compare(table(rows), overlap=True, **options).equal


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", ">u4", "u8", "f4"])
def test_arrays_keep_their_numbers(compare, dtype):
    rows = np.array(ROWS).astype(dtype)
    assert compare(rows, clock="clk", names={"q": "1"}).equal
    assert compare({"q": rows, "fs": 1e9 / 30}).equal
    assert compare({"q": rows, "t": np.arange(5) * 30e-9}).equal
    assert not compare({"q": rows[::-1]}, clock="clk").equal


def test_the_first_row_stands_beside_the_first_edge_compared(compare):
    assert compare("q\n7\n255\n3\n3\n", clock="clk", start="15ns").equal
    assert not compare("q\n7\n255\n3\n3\n", clock="clk").equal


def test_a_tolerance_and_a_rate(compare):
    near = "q\n" + "".join(f"{value + 0.25}\n" for value in ROWS)
    assert not compare(near, rate=1e9 / 30).equal
    assert compare(near, rate=1e9 / 30, tolerance=0.25).equal


def test_each_row_is_compared_at_its_own_time(compare):
    assert compare(table([0, 7, 255, 3, 9], [1, 15, 45, 75, 135])).equal
    (found,) = compare(table(ROWS, [0, 30, 44.9, 90, 120])).differences
    assert (found.time_a, found.value_a) == (Fraction("44.9") * NS, "7")
    late = table(ROWS, range(30, 999, 30))
    assert not compare(late, overlap=True).equal
    assert compare(late, offset="-30ns").equal
    assert compare(late, clock="clk").equal


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (f"q\n1\n{2**53 + 1}\n0\n", "too large"),
        ("q\n1\ninf\n0\n", "infinities"),
        ("q,q\n1,1\n0,0\n5,5\n", "two columns named q"),
        (np.array([1, np.nan]), "NaN"),
        (np.array([]), "columns of numbers"),
    ],
)
def test_what_cannot_be_read_exactly_is_refused(compare, reference, cause):
    with pytest.raises(CabsigError, match=cause):
        compare(reference, clock="clk")
