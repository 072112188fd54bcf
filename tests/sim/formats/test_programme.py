import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.models.errors import CabsigError
from cabsig.models.railway.programme import Task, Wagon
from cabsig.sim.formats.programme.reader import read_programme

A, B, C = "00123456", "52345678", "61000007"
TRAIN = (
    Task(
        track=5,
        wagons=(
            Wagon(name=A, axles=4, tonnes=61.5, runner="good"),
            Wagon(name=B, axles=6, tonnes=110.25, runner="bad"),
        ),
    ),
    Task(track=25, wagons=(Wagon(name=C, axles=8, tonnes=150),)),
)
RUSSIAN = f"""Сортировочный листок;;;;;;
Поезд;2001;Путь;3;;;
;;;;;;
№ отцепа;"Номер
вагона";Назначение;№ ПУТИ;Кол-во осей;"Вес брутто, т";Бегун
1;{A};Бологое;5;4;61,5;хороший
;{B};;;6;110,25;ОП

2;{C};Тверь;25;8;150,0;
Итого;3;;;18;321,75;
Составил: Иванов;;;;;;
"""
FORMS = {
    "plain": f"""cut,wagon,track,axles,tonnes,runner
1,{A},5,4,61.5,good\n1,{B},5,6,110.25,bad\n2,{C},25,8,150,average""".encode(),
    "Russian Excel": RUSSIAN.replace("\n", "\r\n").encode("cp1251"),
    "UTF-8 with a mark": RUSSIAN.encode("utf-8-sig"),
    "Ukrainian, as Unicode text": f"""Колія\tНомер вагона\tОсі\tМаса, т\tБігун
5\t{A}\t4\t61,5\tдобрий\n5\t{B}\t6\t110,25\tпоганий бігун\n25\t{C}\t8\t150\t-""".encode("utf-16"),
    "merged tracks, numbers kept as text": f'''Wagon No.,To track,Axles,Mass (kg),Runner,Note
"=""{A}""",Track 5,4,"61,500",GOOD,\n'{B},,6.0,110250,Poor,x\n{C}.0,25.0,8,150000,,
,,18,321750,,sum'''.encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, tracks=25):
        path = tmp_path / "list.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_programme(path, tracks)

    return read


def cuts(train, field="name"):
    return [(task.track, [getattr(wagon, field) for wagon in task.wagons]) for task in train]


@pytest.mark.parametrize("form", FORMS)
def test_one_train_however_it_was_saved(read, form):
    assert read(FORMS[form]) == (TRAIN,)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("track,wagons\n3,2\n3,1\n,3", [(3, ["1", "2"]), (3, ["3"])]),
        ("track,wagons\n3,2\n4,1\nTotal,3", [(3, ["1", "2"]), (4, ["3"])]),
        ("track\n3\n3\n4", [(3, ["1", "2"]), (4, ["3"])]),
        ("cut,track\n1,3\n2,3", [(3, ["1"]), (3, ["2"])]),
        (f'track,wagons\n3,"{A}, {B}"\n3,{C}', [(3, [A, B]), (3, [C])]),
        (f"track,wagons,wagon\n3,2,{A}\n,,{B}\n3,1,{C}", [(3, [A, B]), (3, [C])]),
        (f"cut,track,wagons,wagon\n1,3,2,{A}\n1,3,2,{B}", [(3, [A, B])]),
        (f"cut,track,wagons,wagon\n1,3,1,{A}\n1,3,1,{B}", [(3, [A, B])]),
        ("cut,track,wagons,wagon\n1,3,2,07", [(3, ["07 (1 of 2)", "07 (2 of 2)"])]),
        ('wagon,track\n"tank, 52 345",3\n=1+1,\nflat,', [(3, ["tank, 52 345", "=1+1", "flat"])]),
        (f"wagon,track\n{A},3\nSigned by me,", [(3, [A])]),
    ],
)
def test_rows_are_gathered_into_cuts(read, text, expected):
    (train,) = read(text)
    assert cuts(train) == expected


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("track,wagons,axles\n1,2,8\n2,3,18", "axles", [[4, 4], [8, 6, 4]]),
        ("track,wagons,axles\n1,2,8\n2,3,4", "axles", [[8, 8], [4, 4, 4]]),
        ("track,wagons,axles per wagon\n1,2,8", "axles", [[8, 8]]),
        ("track,wagons,total axles\n1,2,8", "axles", [[4, 4]]),
        ("track,wagons,axles\n1,3,4+8+6", "axles", [[4, 8, 6]]),
        ("track,wagon,axles\n1,a,6\n1,b,", "axles", [[6, 4]]),
        ("track,wagon,axles\n1,a,6\n,b,", "axles", [[6, 6]]),
        ("track,wagon,runner\n1,a,bad\n,b,", "runner", [["bad", "bad"]]),
        ("track,wagons,axles,mass\n1,2,4 8,180", "tonnes", [[60, 120]]),
        ("track,wagons,mass\n1,2,80 t\n2,3,22", "tonnes", [[80, 80], [22, 22, 22]]),
        ("track,wagon,mass per cut\n1,a,80\n1,b,80", "tonnes", [[40, 40]]),
        ("track,wagon,axles\n1,a,\n2,b,8", "tonnes", [[60], [120]]),
    ],
)
def test_a_cell_may_speak_for_a_whole_cut(read, text, field, expected):
    (train,) = read(text)
    assert [values for _, values in cuts(train, field)] == expected


def test_a_column_of_trains_divides_the_file(read):
    trains = read(f"train,cut,wagon,track\n2001,1,{A},1\n,2,{B},2\n2003,1,{A},2")
    assert [cuts(train) for train in trains] == [[(1, [A]), (2, [B])], [(2, [A])]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("List\n\nwagon,Путь\na,26", "line 4, column 2 ('Путь'): the yard has tracks 1 to 25"),
        ("wagon,track\na,0", "line 2, column 2 ('track'): the yard has tracks 1 to 25, not '0'"),
        ("wagon,track\na,2.5", "not '2.5'"),
        ("wagon,track\na,#REF!", "should be a number, not '#REF!'"),
        ("wagon,track\na,\nb,2", "line 2, column 2 ('track'): is empty"),
        ("wagon,track\na,1\nb,1\nc,", "line 4, column 2 ('track'): is empty"),
        (f"wagon,track\n{A},1\nsecond half,\n{B},2", "line 3, column 2 ('track'): is empty"),
        (f"note,wagon,track\n,{A},1\n,{B},\nin all,2,", "line 4, column 3 ('track'): is empty"),
        ("cut,wagon,track\n1,a,1\n2,b,", "line 3, column 3 ('track'): is empty"),
        ("track,wagons\n1,2\n,3\n4,1", "line 3, column 1 ('track'): is empty"),
        ("track,wagons\n1,", "line 2, column 2 ('wagons'): is empty"),
        ("cut,track\n1,1\n1,2", "the cut that begins on line 2 goes to track 1"),
        ("cut,track\na,1\nb,2\na,1", "line 4, column 1 ('cut'): cut 'a' comes again"),
        ("cut,track\n10,1\n9,2", "cut 9 follows a later one"),
        ("train,track\n1,1\n2,1\n1,1", "train '1' comes again"),
        (f"wagon,track\n{A},1\n{A},2", f"wagon {A} is on line 2 too"),
        ("wagon,track\n3.15467E+11,1", "the spreadsheet lost this number"),
        (f"wagon,track\n{'x' * 101},1", "is over 100 characters long"),
        (f"track,wagons,wagon\n1,3,{A} {B}", "says 3, but the cut lists 2"),
        ("track,wagons,axles\n1,2,8", "head the column 'axles per wagon' or 'axles per cut'"),
        ("track,wagons,mass\n1,2,80", "80 may be of each wagon or of the whole cut"),
        ("track,wagons,axles\n1,2,8\n2,2,9", "line 3, column 3 ('axles'): '9' does not fit"),
        ("track,wagons,axles\n1,3,4 4", "lists 2 wagons, but the cut has 3"),
        ("track,wagon,mass\n1,a,61500", "a wagon weighs 3 to 30 t an axle"),
        ("track,wagon,runner\n1,a,fast", "should be one of good, average, bad"),
        ("track,Wagenzahl\n1,3", "these headings are not known: 'Wagenzahl'"),
        ("wagon,siding name\na,1", "found no track"),
        ("track,wagons\n", "has no wagons"),
        ("track,wagons\n1,64", "1 to 63, not '64'"),
        pytest.param("track\n" + "1\n" * 64, "a cut of over 63 wagons", id="long cut"),
        pytest.param("track,wagons\n" + "1,50\n" * 401, "line 402: a programme holds", id="many"),
        pytest.param("track\n" + "1\n2\n" * 15_001, "at most 30000 rows", id="many rows"),
        pytest.param("track\n" + "1\n" * (1 << 21), "is over 4 MiB", id="large"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, message):
    with pytest.raises(CabsigError, match=rf"list\.csv: .*{re.escape(message)}"):
        read(text)


CELLS = st.sampled_from(["", "", "1", "1", "2", "4", "8", "60", "4 6", A, f"{B} {C}", "bad", '"'])
HEADINGS = st.sets(
    st.sampled_from(["train", "cut", "wagon", "wagons", "axles", "mass", "total mass", "runner"])
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(HEADINGS, st.lists(st.lists(CELLS, min_size=9, max_size=9), max_size=3))
def test_any_table_gives_sound_trains_or_one_error(tmp_path_factory, headings, rows):
    lines = [["track", *sorted(headings)], *(row[: len(headings) + 1] for row in rows)]
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(",".join, lines)))
    try:
        trains = read_programme(path, 8)
    except CabsigError:
        return
    for task in (task for train in trains for task in train):
        assert 1 <= task.track <= 8
        assert task.wagons
        assert all(wagon.name and wagon.axles in (4, 6, 8) for wagon in task.wagons)
