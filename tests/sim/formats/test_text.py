import json
import re

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.position.files import read_fixes, read_map
from cabsig.sim.formats.text import encoding_of, read_text
from cabsig.sim.formats.toml_schema import TomlTable, read_toml

TEXT = "Ніжин;Ч2\n1,5;2\n"
SAVED = {
    name: TEXT.replace("\n", "\r\n").encode(name)
    for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251")
}


class Named(TomlTable):
    name: str


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("encoding", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(saved, encoding):
    data = SAVED[encoding]
    assert read_text(saved(data)) == read_text(saved(data + bytes(512))) == TEXT
    assert data.decode(encoding_of(data)).lstrip("\ufeff").split() == TEXT.split()


def test_the_first_bytes_may_stop_inside_a_character():
    assert encoding_of("t;Ч".encode()[:-1]) == "utf-8"


def test_a_stray_byte_spoils_only_itself(saved):
    assert read_text(saved(TEXT.encode() + b"# \xe9\n")) == TEXT + "# \ufffd\n"


def test_one_zero_byte_does_not_make_utf_16(saved):
    with pytest.raises(CabsigError, match="line 21 has a NUL"):
        read_text(saved(20 * "1,2\n" + "3\0,4\n\n"))


def test_toml_pasted_from_a_web_page(saved):
    path = saved("Format\xa0=\xa01\n\xa0NAME = 'x'")
    assert read_toml(path, Named, version=1).name == "x"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("name = “x”", "must be the straight ones"),
        ("name = True", "written in lower case"),
        ("name = 1,5", "takes a decimal point"),
        ('name = "C:\\Users"', "between single quotes"),
        ("name = 0x" + 5000 * "f", "too long or too deeply nested"),
        (40_000 * "a." + "a = 1", "line 2: is too deeply nested"),
        (100_001 * "#", "line 2: is over 100000 characters"),
        (2**20 * "#\n", "is over 2 MiB"),
    ],
    ids=lambda value: value[:16],
)
def test_bad_toml_is_refused_with_its_cause(saved, line, cause):
    with pytest.raises(CabsigError, match=re.escape(cause)):
        read_toml(saved(f"format = 1\n{line}\n"), Named, version=1)


def test_geojson_in_any_letter_case(saved):
    point = {"Type": "FEATURE", "Geometry": {"TYPE": "point", "Coordinates": [34.5, 48.25]}}
    assert read_fixes(saved(json.dumps(point))).fixes[0].point == (48.25, 34.5)


def test_a_few_posts_cannot_ask_for_a_huge_map(saved):
    line = {"type": "LineString", "coordinates": [[170 * (n % 2), n] for n in range(50)]}
    with pytest.raises(CabsigError, match="over 20000 km long"):
        read_map(saved(json.dumps(line)))
