import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import AlsenTable, Interpreter, Meaning, Reading, SyncGroup, can_aspect

GREEN = Meaning(aspect="green", free_blocks=3, target_kmh=120, permitted_kmh=140)


def place(direction, track, block, *following, route="straight"):
    return SyncGroup(
        direction=direction, track=track, block=block, route=route, next=frozenset(following)
    )


TABLE = AlsenTable(
    name="test",
    example=True,
    kk={1: GREEN},
    sg={
        1: place("odd", "odd", "odd", 2),
        2: place("odd", "odd", "even", 1),
        3: place("odd", "even", "even"),
        4: place("even", "odd", "even"),
        5: place("odd", "odd", "even"),
        6: place("odd", "odd", "odd", 3, route="diverging"),
    },
)


def hear(interpreter, sg, kk=1, **options):
    return interpreter.read("alsen", {"kk": kk, "sg": sg}, **options)


@pytest.mark.parametrize(
    ("train_class", "speeds"),
    [
        ("freight", [0, 25, 50, 50, 80, 80, 90, 90, 90, 90, 90, 90, 90, 90]),
        ("passenger", [0, 25, 50, 80, 80, 120, 120, 140, 140, 160, 160, 160, 160, 160]),
        ("high-speed", [0, 25, 50, 80, 80, 120, 120, 140, 140, 160, 180, 200, 220, 250]),
    ],
)
def test_cdma_commands(train_class, speeds):
    interpreter = Interpreter(TABLE, train_class=train_class)
    first, *used, last = (interpreter.read("cdma", {"command": n}).meaning for n in range(16))
    assert first is last is None
    assert [meaning.target_kmh for meaning in used] == speeds
    assert [meaning.permitted_kmh for meaning in used] == [60, *speeds[1:]]
    assert [meaning.aspect for meaning in used] == ["red-yellow"] + 7 * ["yellow"] + 6 * ["green"]


@pytest.mark.parametrize(
    ("code", "expected"),
    [("red-yellow", (0, 0, 60)), ("yellow", (1, 60, None)), ("green", (2, None, None))],
)
def test_alsn_codes(code, expected):
    meaning = Interpreter(TABLE).read("alsn", {"code": code}).meaning
    assert meaning.aspect == code
    assert (meaning.free_blocks, meaning.target_kmh, meaning.permitted_kmh) == expected


def test_aspects_on_the_bus():
    lamps = ["white", "red", "red-yellow", "yellow", "green", "flashing-white"]
    assert [can_aspect("alsn", lamp, 2) for lamp in lamps] == [0, 1, 2, 3, 4, 8]
    assert [can_aspect("alsen", lamp, 1) for lamp in lamps[:4] + lamps[5:]] == [0, 9, 10, 11, 8]
    assert [can_aspect("alsen", "green", free) for free in range(2, 7)] == [12, 13, 14, 15, 15]


def test_a_missing_number_grants_nothing():
    interpreter = Interpreter(TABLE)
    assert hear(interpreter, 1).meaning == GREEN
    assert hear(interpreter, 9) == Reading(refusal="SG 9 is not in the table")
    assert hear(interpreter, 1, kk=2).meaning is None
    assert interpreter.read("alsen", None) == Reading()


@pytest.mark.parametrize(
    ("sg", "cause"), [(3, "other track"), (4, "other direction"), (5, "cannot have been entered")]
)
def test_a_foreign_sg_is_refused_only_with_a_tuning(sg, cause):
    tuned, untuned = Interpreter(TABLE, tuning=1), Interpreter(TABLE)
    reading = hear(tuned, sg)
    assert (reading.meaning, reading.boundary, tuned.tuning) == (None, False, 1)
    assert cause in reading.refusal
    assert [hear(untuned, heard).meaning for heard in (1, sg)] == [GREEN, GREEN]


@pytest.mark.parametrize("tuning", [1, None])
def test_only_an_expected_change_marks_a_boundary(tuning):
    interpreter = Interpreter(TABLE, tuning=tuning)
    readings = [hear(interpreter, sg) for sg in (1, 2, 2, 1, 6, 3)]
    assert [reading.boundary for reading in readings] == [False, True, False, True, False, True]
    assert all(reading.meaning == GREEN for reading in readings)


def test_a_standing_train_enters_no_block():
    assert "cannot have been entered" in hear(Interpreter(TABLE, tuning=1), 2, moved=False).refusal


@pytest.mark.parametrize("options", [{"tuning": 9}, {"train_class": "tram"}])
def test_bad_options(options):
    with pytest.raises(CabsigError, match=r"SG 9|tram"):
        Interpreter(TABLE, **options)
