import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.spreadsheet import parse_table


def read(text):
    table = parse_table(text, "t.csv", required={"at_m": [], "lat": ["latitude"]})
    return table.numbers("at_m"), table.numbers("lat")


@pytest.mark.parametrize(
    "text",
    [
        "at_m,lat\n1200,-48.4435",
        'sep=;\nA "title, open\n;;\nLATITUDE;note;At (m)\n\n-48,4435;"two\nlines";1.200\n;;\n',
        "at_m\tlat\n1\xa0200\t−48,4435°\n",
        'at_m, lat,\n# a remark\n"1,200", -48.4435,\nat_m, lat,\n',
        'at_m,lat\n"1200,000","-48,4435"\n',
        "at_m   lat\n 1.2E+03  -48.4435 \n",
    ],
)
def test_one_table_saved_in_many_ways(text):
    assert read(text) == ([1200], [-48.4435])


def test_an_empty_cell_is_not_zero():
    assert read("at_m,lat\n1,\n2\n#N/A,3\n") == ([1, 2, None], [None, None, 3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("1,2", "found no at_m, lat"),
        ("at_m;height\n", "found no lat"),
        ("at_m,lat,LAT\n", "line 1: two columns"),
        ("title\nat_m,lat\n\n1,4x\n", "line 4: lat should be a decimal number, not '4x'"),
        ("at_m,lat\n1e999,4\n", "line 2: at_m"),
        ("at_m,lat\n1,48,44\n", "line 2: has 3 cells"),
        ('at_m,lat,note\n1,2,"open\n3,4,\n', "line 2: a quotation mark"),
    ],
)
def test_faults_are_named_with_their_place(text, cause):
    with pytest.raises(CabsigError, match=f"t.csv: .*{cause}"):
        read(text)


def test_a_row_of_the_expected_units_is_passed_over():
    assert read("at_m;lat\n[м];°\n12;48\n") == read("at_m,lat\nm,deg\n12,48\n") == ([12], [48])
    with pytest.raises(CabsigError, match="line 2: at_m should be a decimal number, not 'km'"):
        read("at_m,lat\nkm,deg\n12,48\n")


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#NAME?", "#ЗНАЧ!"])
def test_a_row_that_begins_with_a_spreadsheets_error_is_no_comment(error):
    with pytest.raises(CabsigError, match="line 3: at_m should be a decimal number"):
        read(f"at_m,lat\n1,2\n{error},3\n")


def test_a_line_may_have_100_000_characters():
    assert read("at_m,lat\n" + "1,2".ljust(100_000)) == ([1], [2])
    with pytest.raises(CabsigError, match="line 2: is over 100000 characters"):
        read("at_m,lat\n" + "1,2".ljust(100_001))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,250;0,125", ([1.25], [0.125])),  # No thousands begin with 0.
        ("1,250;1234,567", ([1.25], [1234.567])),
        ("1.250;48,44°", ([1250], [48.44])),
        ("1,250;1,234.5", ([1250], [1234.5])),
        ("1.250;0,5\n2.;3.", ([1250, 2], [0.5, 3])),  # Numbered as in a list.
        ("1,250;2,500", ([1250], [2500])),
    ],
)
def test_any_cell_that_reads_one_way_only_shows_the_decimal_mark(rows, expected):
    assert read(f"at_m;lat\n{rows}\n") == expected
