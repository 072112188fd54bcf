import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import Meaning
from cabsig.sim.formats.alsen_table import load_table

TABLE = """format = 1
name = "Дільниця"
[kk]
1 = { aspect = "red-yellow", target_kmh = 0, permitted_kmh = 60 }
2 = { free_blocks = 1, target_kmh = 40, permitted_kmh = 80, long_block = true }
[sg]
1 = { direction = "odd", track = "odd", block = "odd", route = "straight" }
2 = { direction = "odd", track = "odd", block = "even", route = "diverging", next = [3] }
3 = { direction = "odd", track = "even", block = "even", route = "straight" }
"""


@pytest.fixture
def load(tmp_path):
    def from_bytes(data):
        (tmp_path / "t.toml").write_bytes(data)
        return load_table(tmp_path / "t.toml")

    return from_bytes


def test_a_table_is_read(load):
    table = load(TABLE.encode())
    assert (table.name, table.example) == ("Дільниця", False)
    assert table.kk[2] == Meaning(
        aspect="yellow", free_blocks=1, target_kmh=40, permitted_kmh=80, long_block=True
    )
    assert {number: place.next for number, place in table.sg.items()} == {1: {2}, 2: {3}, 3: set()}


def test_the_example_says_what_it_is_and_shows_every_aspect():
    table = load_table()
    assert table.example
    assert {meaning.free_blocks for meaning in table.kk.values()} == set(range(7))
    assert len({meaning.aspect for meaning in table.kk.values()}) == 4


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
def test_however_it_was_saved(load, encoding, newline):
    assert load(TABLE.replace("\n", newline).encode(encoding)) == load(TABLE.encode())


def test_letter_case_matters_only_in_the_name(load):
    shouted = load(TABLE.upper().replace("TRUE", "true").encode())
    plain = load(TABLE.encode())
    assert (shouted.name, shouted.kk, shouted.sg) == ("ДІЛЬНИЦЯ", plain.kk, plain.sg)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "", "needs one line 'format = 1'"),
        ("format = 1", "format = 2\nnew = 1", "reads 1, not 2"),
        ("format = 1", "format = true", "reads 1, not True"),
        ("[kk]", "[kk", "line 3"),
        ("long_block", "long_blok", "kk.2: no key is named 'long_blok'; did you mean long_block?"),
        ("long_block", "Target_kmh", "kk.2: the key target_kmh is given twice"),
        ("target_kmh = 40, ", "", "kk.2.target_kmh: is missing"),
        ("= 80", "= 800", "kk.2.permitted_kmh: should be less than or equal to 250, not 800"),
        ("= 80", "= 30", "kk.2: target_kmh is above"),
        ("= 40", "= true", "kk.2.target_kmh"),
        ("= 0,", "= 20,", "kk.1: red-yellow means a stop"),
        ("free_blocks = 1", "free_blocks = 7", "kk.2.free_blocks"),
        ("free_blocks = 1,", "", "kk.2: needs either"),
        ("2 = { free", "16 = { free", "kk.16: should be a number from 0 to 15"),
        ("2 = { free", "01 = { free", "kk.01"),
        ('"diverging"', '"left"', "sg.2.route: should be 'straight' or 'diverging', not 'left'"),
        ("[3]", "[4]", "sg.2.next: 4 is not another SG"),
        ("[3]", '[3, "1"]', "sg.2.next[2]"),
        ("[3]", "[" * 5000, "nested"),
        ("name", "\0\0\0", "not a text file"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_refused_with_its_place(load, old, new, cause):
    with pytest.raises(CabsigError, match=r"t\.toml: ") as refusal:
        load(TABLE.replace(old, new).encode())
    assert cause in str(refusal.value)
