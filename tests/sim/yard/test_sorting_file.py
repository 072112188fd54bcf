import csv
import io
from dataclasses import replace

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.records.yard import write_sorting
from tests.sim.report.made_up_yard import made_up_yard

RECORD = made_up_yard(cuts=4)


def written(tmp_path, delimiter=",", **changes):
    wagons = (replace(RECORD.wagons[0], **changes), *RECORD.wagons[1:])
    write_sorting(replace(RECORD, wagons=wagons), tmp_path / "sorted.csv")
    text = (tmp_path / "sorted.csv").read_bytes().decode()
    assert text.startswith("\ufeff")
    return list(csv.reader(io.StringIO(text[1:]), delimiter=delimiter))


def test_each_wagon_has_its_row(tmp_path):
    rows = written(tmp_path, name="цистерна", cut=None, track=None, coupling_speed=None)
    assert [",".join(row) for row in (rows[0], *rows[1::2])] == [
        "train,cut,wagon,axles,planned_track,reported_track,actual_track,result,coupling_m_s,"
        "remark,format",
        "1,,цистерна,4,1,1,,not sorted,,,1",
        "1,2,'00000021,4,1,25,25,misrouted,1.20,the point was jammed,1",
        "1,3,'00000031,4,15,15,15,sorted,2.00,,1",
        "1,4,'00000041,4,22,22,22,sorted,,,1",
    ]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "text",
    ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "a\r=1", "a;=1", 'a;"=1"', "a\t=1", 'a",=1'],
)
def test_no_cell_is_a_formula_whatever_the_separator(tmp_path, text, delimiter):
    rows = written(tmp_path, delimiter, name=text, remark=text)
    assert len(rows) == 9
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("52345678", "52345678"), ("315466001234", "'315466001234"), ("a-1", "a-1"), ("\udcff", " ")],
)
def test_a_name_is_marked_only_where_a_spreadsheet_would_spoil_it(tmp_path, name, cell):
    assert written(tmp_path, name=name)[1][2] == cell


def test_a_missing_folder_is_one_error(tmp_path):
    with pytest.raises(CabsigError, match="cannot be written"):
        write_sorting(RECORD, tmp_path / "none" / "sorted.csv")
